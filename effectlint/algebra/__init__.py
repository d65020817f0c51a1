"""Values and laws of effects. No I/O, and no knowledge of Python's syntax."""
