"""Peta Lokal. Start it with `streamlit run app.py`."""

from pages.shell import chrome

chrome.run()
