"""Tables joined into one dataset whose rows have places."""
