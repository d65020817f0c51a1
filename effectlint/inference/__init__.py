"""Types, aliases and call targets, and the effects that follow from them."""
