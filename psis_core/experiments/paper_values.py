"""The numbers that the paper reports, and how to recompute them. `psis-explorer figures` prints the comparison."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..cases import galaxy, stack_loss
from ..distributions import PRESETS, simulate
from ..importance.smoothing import psis


@dataclass(frozen=True)
class PaperValue:
    """A number from the paper, with the setting that it belongs to."""

    key: str
    setting: str
    paper: str
    runs: int
    compute: Callable[[int], float]
    """Returns the value of one run, given its seed."""


def measure(value: PaperValue, runs: int, seed: int = 0) -> tuple[float, float]:
    """Return the mean over runs, and its standard error."""
    values = np.array([value.compute(seed * 100_000 + run) for run in range(runs)])
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(runs)) if runs > 1 else 0.0


def _pair_value(preset: str, draws: int, paper: str, runs: int, dim: int | None = None) -> PaperValue:
    pair = PRESETS[preset].pair
    pair = replace(pair, dim=dim or pair.dim)

    def k_hat(seed: int) -> float:
        sample = simulate(pair.target, pair.proposal, draws=draws, dim=pair.dim, seed=seed, joint=pair.joint)
        return float(psis(sample.log_ratios).k_hat)

    return PaperValue(f"{preset}/{pair.dim}/{draws}", f"k-hat, {pair}, S = {draws:,}", paper, runs, k_hat)


def _stack_loss_value(day: int, paper: str) -> PaperValue:
    def k_hat(seed: int) -> float:
        return float(psis(-stack_loss(draws=100_000, seed=seed).log_lik[:, day - 1]).k_hat)

    setting = f"k-hat, stack loss, observation {day}, S = 100,000"
    return PaperValue(f"stack-loss/{day}", setting, paper, 100, k_hat)


def _exact_value(key: str, name: str, days: slice) -> PaperValue:
    setting = f"exact elpd, stack loss, {name}"
    return PaperValue(key, setting, "", 1, lambda seed: float(stack_loss(draws=1).exact_elpd_i[days].sum()))


def _galaxy_value(proposal: str, draws: int, paper: str, runs: int) -> PaperValue:
    def k_hat(seed: int) -> float:
        return float(psis(galaxy(draws=draws, seed=seed, proposal=proposal).log_ratios).k_hat)

    return PaperValue(f"galaxy/{proposal}/{draws}", f"k-hat, galaxy, {proposal}, S = {draws:,}", paper, runs, k_hat)


_UNIVARIATE = {"normal-normal": ("0.66", "0.66"), "t20-t21": ("0.66", "0.47"), "t7-t8": ("0.64", "-0.28")}
_SPLIT_NORMALS = ("split-normal", "continuous-split-normal")

PAPER_VALUES = [
    _pair_value("exponential", 10_000, "0.66", 1000),
    *(_pair_value(name, 100, paper[0], 1000) for name, paper in _UNIVARIATE.items()),
    *(_pair_value(name, 100_000, paper[1], 200) for name, paper in _UNIVARIATE.items()),
    *(_pair_value("high-dimensional", 10_000, "only plotted", 100, dim) for dim in (1, 16, 64, 128, 256, 512, 1024)),
    *(_pair_value(name, 100_000, "0.5 to 0.7", 100) for name in PRESETS if name.startswith("mv-")),
    _stack_loss_value(1, "0.46"),
    _stack_loss_value(21, "0.79"),
    _exact_value("stack-loss/elpd", "total", slice(None)),
    _exact_value("stack-loss/elpd-21", "observation 21", slice(20, None)),
    *(_galaxy_value(name, 100, "0.43", 1000) for name in _SPLIT_NORMALS),
    *(_galaxy_value(name, 10_000, "0.55", 200) for name in _SPLIT_NORMALS),
    _galaxy_value("normal", 10_000, "0.60", 200),
]
