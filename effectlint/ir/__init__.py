"""A small printable form of a module, with scopes resolved and exits explicit."""
