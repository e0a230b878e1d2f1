"""The Word files: what they say, and how their pages are written."""
