"""Every pair of the paper, at the setting of its figures, and a gentle one to begin with."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from .families import Exponential, Normal, StudentT
from .sampling import Pair


@dataclass(frozen=True)
class Preset:
    title: str
    pair: Pair
    draws: int = 10_000


_N, _T20, _T7 = Normal(), StudentT(20), StudentT(7)

PRESETS = {
    "first-look": Preset("A first look: slightly off", Pair(_N, Normal(0.6, 0.8)), 2000),
    "exponential": Preset("Exponential: an exact Pareto tail", Pair(Exponential(1), Exponential(3))),
    "normal-normal": Preset("Normal from normal", Pair(_N, Normal(1.5, 0.8))),
    "t20-normal": Preset("t20 from normal", Pair(_T20, Normal(2.0, 0.9))),
    "t20-t21": Preset("t20 from t21", Pair(_T20, StudentT(21, 1.5, 0.8))),
    "t7-t8": Preset("t7 from t8", Pair(_T7, StudentT(8, 1.5, 0.8))),
    "mv-normal-normal": Preset("Normal from normal, D = 16", Pair(_N, Normal(0.4, sqrt(0.8)), 16)),
    "mv-t20-normal": Preset("t20 from normal, D = 16", Pair(_T20, Normal(0.4, sqrt(0.9)), 16)),
    "mv-t20-t21": Preset("t20 from t21, D = 16", Pair(_T20, StudentT(21, 0.4, sqrt(0.8)), 16)),
    "mv-t7-t8": Preset("t7 from t8, D = 16", Pair(_T7, StudentT(8, 0.4, sqrt(0.8)), 16)),
    "mv-normal-t7": Preset("Normal from t7, D = 32", Pair(_N, StudentT(7, 0.4, sqrt(0.8)), 32)),
    "high-dimensional": Preset("High dimensions: bounded ratios", Pair(_N, StudentT(7, 0.0, sqrt(5 / 7)), 256)),
}


def riddle(number: int) -> Normal | StudentT:
    """A target for a student to find. Every third has heavy tails."""
    rng = np.random.default_rng([7, number])
    loc, scale = round(rng.choice([-1, 1]) * rng.uniform(1.8, 3.0), 1), round(rng.uniform(0.7, 1.6), 1)
    return StudentT(3, float(loc), scale) if number % 3 == 0 else Normal(float(loc), scale)
