"""Quick ways to score the candidates of a search, which share their distances."""
