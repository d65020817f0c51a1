"""The formats of `check`, one to a module."""
