"""Text to a table of numbers: encodings, dialects and cells."""
