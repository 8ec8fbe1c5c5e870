"""Five files for a student to diagnose, all made from fixed seeds."""

from collections.abc import Callable

import numpy as np

from ..base.types import Floats
from ..distributions import Normal, simulate
from .stack_loss_regression import stack_loss

Columns = dict[str, Floats]


def _weights(proposal: Normal, draws: int, seed: int) -> Columns:
    return {"log_weight": simulate(Normal(), proposal, draws=draws, seed=seed).log_ratios}


def _pointwise(log_lik: Floats) -> Columns:
    return {f"log_lik[{i}]": column for i, column in enumerate(log_lik.T, 1)}


def _nearly_equal_with_heavy_tail() -> Columns:
    """Return nearly equal ratios that have a Pareto tail, as an almost perfect approximation can give."""
    return {"log_weight": np.log1p(0.002 * np.random.default_rng(1).pareto(1 / 0.9, 4000))}


def _stuck_chains() -> Columns:
    """Return four chains, of which two are centred on a different value than the others."""
    rng, chain = np.random.default_rng(0), np.repeat(np.arange(1.0, 5), 500)
    mu = rng.normal(np.where(chain > 2, 0.25, -0.25), 0.2)
    return {"chain": chain, "mu": mu, **_pointwise(Normal().log_pdf(rng.normal(size=25) - mu[:, None]))}


EXERCISES: dict[str, Callable[[], Columns]] = {
    "healthy": lambda: _weights(Normal(0.5, 1.0), 4000, 0),
    "few": lambda: _weights(Normal(0.5, 0.7), 150, 11),
    "heavy": _nearly_equal_with_heavy_tail,
    "outlier": lambda: _pointwise(stack_loss(draws=4000).log_lik),
    "stuck": _stuck_chains,
}
