"""Translates a function into pure, state-passing form. `translate.py` is the way in."""
