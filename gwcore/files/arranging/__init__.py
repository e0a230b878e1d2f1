"""Rearranging a table that was laid out for the eye, until a row is one place in one period.

`period_headers` helps to find the header, and `block_lines` works on the cells as typed. Once the cells are
numbers and the totals are gone, `steps` runs the other modules in order, on one `Arrangement`.
"""
