"""Argument parsing, with one thin file a command."""
