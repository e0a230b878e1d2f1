"""Scripts for developers: they rebuild the assets, measure them, lock the libraries and pack the app."""
