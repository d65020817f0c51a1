"""Findings and summaries, for people and for other tools."""
