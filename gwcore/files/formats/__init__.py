"""A module for each file format. `registry` lists them, and says what each must offer."""
