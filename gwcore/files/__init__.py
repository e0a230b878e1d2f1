"""An office's file to a clean table, or to outlines."""
