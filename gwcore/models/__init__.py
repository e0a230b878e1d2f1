"""What to fit: the settings, the families and the design."""
