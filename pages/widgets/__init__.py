"""State, text and the small parts that pages are made of."""
