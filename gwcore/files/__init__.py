"""From an office's file to a clean table (`reader`), or to outlines (`boundaries`).

A table is read in these steps:

1. `formats` turns the bytes into a `Grid` of text cells.
2. `layout` finds the titles, the header, the body and the footnotes.
3. `column_types` turns columns of text into numbers.
4. `roles` finds the columns of places, periods and coordinates.
5. `rows` sets totals aside, and fills in what a printed table writes only once.
6. `audit` lists what is missing or doubled.
"""
