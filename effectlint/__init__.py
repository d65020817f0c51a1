"""A static effect analyser for Python."""

__version__ = "0.1.0"
