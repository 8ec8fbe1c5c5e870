"""Which array, which axes and which scale: decided in the same way for every format."""
