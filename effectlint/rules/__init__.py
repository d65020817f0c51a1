"""One file a rule. A rule reads facts and emits findings and edits; it infers nothing."""
