"""The PowerPoint deck: what its slides say, and how they are written."""
