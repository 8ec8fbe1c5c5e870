"""A result in, a file's text out. The page and the command write the same files."""
