"""The numbers that the paper reports, and how to recompute them. `psis-explorer figures` prints the comparison."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..cases import galaxy, stack_loss
from ..distributions import PRESETS, Pair, simulate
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


def _pair_k(pair: Pair, draws: int, seed: int) -> float:
    sample = simulate(pair.target, pair.proposal, draws=draws, dim=pair.dim, seed=seed, joint=pair.joint)
    return float(psis(sample.log_ratios).k_hat)


def _pair_value(preset: str, draws: int, paper: str, runs: int, dim: int | None = None) -> PaperValue:
    pair = PRESETS[preset].pair
    pair = replace(pair, dim=dim or pair.dim)
    return PaperValue(
        f"{preset}/{pair.dim}/{draws}", f"k-hat, {pair}, S = {draws:,}", paper, runs, partial(_pair_k, pair, draws)
    )


def _stack_loss_k(day: int, seed: int) -> float:
    return float(psis(-stack_loss(draws=100_000, seed=seed).log_lik[:, day - 1]).k_hat)


def _exact_elpd(days: slice, seed: int) -> float:
    return float(stack_loss(draws=1).exact_elpd_i[days].sum())


def _galaxy_k(proposal: str, draws: int, seed: int) -> float:
    return float(psis(galaxy(draws=draws, seed=seed, proposal=proposal).log_ratios).k_hat)


_UNIVARIATE = {"normal-normal": ("0.66", "0.66"), "t20-t21": ("0.66", "0.47"), "t7-t8": ("0.64", "-0.28")}
_GALAXY = [
    *((name, 100, "0.43", 1000) for name in ("split-normal", "continuous-split-normal")),
    *((name, 10_000, "0.55", 200) for name in ("split-normal", "continuous-split-normal")),
    ("normal", 10_000, "0.60", 200),
]

PAPER_VALUES = [
    _pair_value("exponential", 10_000, "0.66", 1000),
    *(_pair_value(name, 100, paper[0], 1000) for name, paper in _UNIVARIATE.items()),
    *(_pair_value(name, 100_000, paper[1], 200) for name, paper in _UNIVARIATE.items()),
    *(_pair_value("high-dimensional", 10_000, "only plotted", 100, dim) for dim in (1, 16, 64, 128, 256, 512, 1024)),
    *(_pair_value(name, 100_000, "0.5 to 0.7", 100) for name in PRESETS if name.startswith("mv-")),
    *(
        PaperValue(
            f"stack-loss/{day}",
            f"k-hat, stack loss, observation {day}, S = 100,000",
            paper,
            100,
            partial(_stack_loss_k, day),
        )
        for day, paper in ((1, "0.46"), (21, "0.79"))
    ),
    PaperValue("stack-loss/elpd", "exact elpd, stack loss, total", "", 1, partial(_exact_elpd, slice(None))),
    PaperValue(
        "stack-loss/elpd-21", "exact elpd, stack loss, observation 21", "", 1, partial(_exact_elpd, slice(20, None))
    ),
    *(
        PaperValue(
            f"galaxy/{proposal}/{draws}",
            f"k-hat, galaxy, {proposal}, S = {draws:,}",
            paper,
            runs,
            partial(_galaxy_k, proposal, draws),
        )
        for proposal, draws, paper, runs in _GALAXY
    ),
]
