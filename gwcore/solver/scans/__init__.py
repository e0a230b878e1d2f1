"""Quick ways to score the candidates of a bandwidth search, which share their distances."""
