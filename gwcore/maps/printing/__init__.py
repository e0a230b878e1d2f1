"""A picture drawn on paper: as PNG, SVG or PDF."""
