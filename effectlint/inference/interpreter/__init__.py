"""The abstract interpreter: runs one function over types and aliases, and records what it does."""
