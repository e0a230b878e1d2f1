"""Models with a bandwidth for each term: η_i = Σ_k β_ki·x_ki, where each β_k is a surface of its own."""
