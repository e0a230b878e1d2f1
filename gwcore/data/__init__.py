"""Files to a clean, located table; districts and boundaries; the project file."""
