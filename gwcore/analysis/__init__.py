"""One analyst's choices and results; the project file; kept work."""
