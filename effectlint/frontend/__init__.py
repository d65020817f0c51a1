"""Source bytes to IR, through LibCST."""
