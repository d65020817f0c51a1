"""Proves that two functions behave the same. `prove.prove` is the door; `docs/equiv.md` has the method."""
