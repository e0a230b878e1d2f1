"""Widgets, state, maps and charts that the pages share."""
