"""`gwcore.fit` from top to bottom, and the `Fit` that it returns."""
