"""Distances, kernels and neighbours."""
