"""Synthetic targets and proposals, whose right answers are known."""

from .families import Exponential, Normal, StudentT
from .presets import PRESETS
from .sampling import Pair, Sample, simulate
from .theory import log_ratio_bound, true_k

__all__ = ["PRESETS", "Exponential", "Normal", "Pair", "Sample", "StudentT", "log_ratio_bound", "simulate", "true_k"]
