"""What exists only for speed or size. It gives the answers of `textbook`, and trusts its arguments."""
