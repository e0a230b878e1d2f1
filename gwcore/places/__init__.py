"""The built-in places: names, codes, outlines and coordinates."""
