"""Families, the local solver, bandwidth search and results."""
