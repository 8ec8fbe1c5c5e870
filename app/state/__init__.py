"""param classes: inputs in, results out, no widgets."""
