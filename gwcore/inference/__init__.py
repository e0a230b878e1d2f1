"""Tests, corrections and evidence."""
