"""From the user's files and choices (a `Recipe`) to one table whose rows have places (a `Dataset`).

`assembly` runs these steps. Each file first becomes a `Part`:

1. `dating` gives a year to a file that has it only in its name or title.
2. `placing` links each row to a place, by one of the modules whose names end in `links`.
3. `shaping` leaves one row for each place and period.

Then `building` makes the dataset from all the parts:

4. `joining` stacks them or sets them side by side, and `years` settles their differing periods.
5. `locations` gives each row its coordinates and its outline.
6. `labels`, `credits`, `rates` and `derived` describe the columns, and add the user's own.
7. `other_provinces` gives the same columns to the rows of the provinces that the user did not keep.
"""
