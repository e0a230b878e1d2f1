"""Files that hold details of persons.

1. `screening` sets apart the `personal_columns` of any table: names, numbers, addresses and the like.
2. `recognition` tells whether each row is a person.
3. `person_list` reads such a list, with its `dates` as months and its `homes` as the places that they lie in.
4. `extract` is what a saved project holds in place of such a file.
"""
