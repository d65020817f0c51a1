"""Compares what functions do at a git revision and now. `compare.py` is the way in."""
