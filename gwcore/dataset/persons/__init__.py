"""From lists of persons to figures of places.

1. `homes` links each person to a place, and `periods` gives each a month or a year.
2. `counting` makes the `figures` that the user's `Tally` asks for, with `zeros` where nobody is listed.
3. `small_counts` finds the counts of 1 to 4 persons, in these or any other figures, and masks them.
4. `keeping` gives what a saved project holds of a file with details of persons.
"""
