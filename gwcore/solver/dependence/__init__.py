"""The spatial lag, error and Durbin models, by maximum likelihood."""
