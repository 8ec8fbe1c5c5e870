"""Mend the observations that PSIS fails on: by moment matching, or with exact values from refits."""

from .entry import repair
from .exact import loo_plus
from .moment_matching import moment_match

__all__ = ["loo_plus", "moment_match", "repair"]
