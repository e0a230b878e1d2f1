"""Distances, kernels, neighbours and periods."""
