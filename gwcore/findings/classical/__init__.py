"""The classical tests and tables, as published studies report them."""
