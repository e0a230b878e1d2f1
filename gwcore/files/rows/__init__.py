"""Undoing the habits of printed tables: rows that are not data, and names that are written only once.

A function here that takes `notes` appends to that list what it changed.
"""
