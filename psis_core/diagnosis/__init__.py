"""From draws to a verdict: the frozen results, the checks on them, and their words and curves."""

from .entry import diagnose
from .results import Diagnosis

__all__ = ["Diagnosis", "diagnose"]
