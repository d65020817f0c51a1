"""Which lookups are closed. `openings` has the answers, from what the finders of replacements report."""
