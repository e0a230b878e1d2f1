"""Rearranging a table that was laid out for the eye, until a row is one place in one period.

`steps` runs the modules in order, on one `Arrangement`.
"""
