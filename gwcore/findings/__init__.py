"""What the results say, in words and tables."""
