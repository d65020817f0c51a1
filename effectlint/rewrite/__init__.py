"""Edits to verified bytes, and those to disk."""
