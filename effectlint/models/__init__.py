"""Effects of the standard library and of popular packages, as data."""
