"""Estimates at one bandwidth, and the search for the best."""
