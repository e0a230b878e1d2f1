"""One script per step of the dashboard."""
