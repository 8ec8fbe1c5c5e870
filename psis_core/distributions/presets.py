"""The example pairs: a gentle one to begin with, and every pair in the paper with the settings of its figures."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from .families import Exponential, Normal, StudentT
from .sampling import Pair


@dataclass(frozen=True)
class Preset:
    """An example pair, with its title in the page's menu and its number of draws."""

    title: str
    pair: Pair
    draws: int = 10_000


_NORMAL, _T20, _T7 = Normal(), StudentT(20), StudentT(7)

PRESETS = {
    "first-look": Preset("A slightly misplaced proposal", Pair(_NORMAL, Normal(0.6, 0.8)), 2000),
    "exponential": Preset("Exponential: an exact Pareto tail", Pair(Exponential(1), Exponential(3))),
    "normal-normal": Preset("Normal target, normal proposal", Pair(_NORMAL, Normal(1.5, 0.8))),
    "t20-normal": Preset("t20 target, normal proposal", Pair(_T20, Normal(2.0, 0.9))),
    "t20-t21": Preset("t20 target, t21 proposal", Pair(_T20, StudentT(21, 1.5, 0.8))),
    "t7-t8": Preset("t7 target, t8 proposal", Pair(_T7, StudentT(8, 1.5, 0.8))),
    "mv-normal-normal": Preset("Normal target, normal proposal, D = 16", Pair(_NORMAL, Normal(0.4, sqrt(0.8)), 16)),
    "mv-t20-normal": Preset("t20 target, normal proposal, D = 16", Pair(_T20, Normal(0.4, sqrt(0.9)), 16)),
    "mv-t20-t21": Preset("t20 target, t21 proposal, D = 16", Pair(_T20, StudentT(21, 0.4, sqrt(0.8)), 16)),
    "mv-t7-t8": Preset("t7 target, t8 proposal, D = 16", Pair(_T7, StudentT(8, 0.4, sqrt(0.8)), 16)),
    "mv-normal-t7": Preset("Normal target, t7 proposal, D = 32", Pair(_NORMAL, StudentT(7, 0.4, sqrt(0.8)), 32)),
    "high-dimensional": Preset("High dimensions: bounded ratios", Pair(_NORMAL, StudentT(7, 0.0, sqrt(5 / 7)), 256)),
}
"""The example pairs, by the names that links use. Each has a ``title``, a ``pair`` and a number of ``draws``."""


def hidden_target(number: int) -> Normal | StudentT:
    """Return a hidden target for a student to find by adapting a proposal. Every third one has heavy tails."""
    rng = np.random.default_rng([7, number])
    loc, scale = round(rng.choice([-1, 1]) * rng.uniform(1.8, 3.0), 1), round(rng.uniform(0.7, 1.6), 1)
    return StudentT(3, float(loc), scale) if number % 3 == 0 else Normal(float(loc), scale)
