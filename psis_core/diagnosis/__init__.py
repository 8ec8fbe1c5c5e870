"""From draws to a verdict: the frozen results, the checks on them, and their words and curves."""
