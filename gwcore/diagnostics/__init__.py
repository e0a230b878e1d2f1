"""Checks of the global model, and the recommendation."""
