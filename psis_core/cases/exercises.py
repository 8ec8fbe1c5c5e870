"""Five files for a student to diagnose, each made from a seed."""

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


def _slight_but_heavy() -> Columns:
    """Nearly equal ratios with a Pareto tail on top, as an almost perfect approximation can give."""
    return {"log_weight": np.log1p(0.002 * np.random.default_rng(1).pareto(1 / 0.9, 4000))}


def _stuck_chains() -> Columns:
    """Two of four chains sit in another place."""
    rng, chain = np.random.default_rng(0), np.repeat(np.arange(1.0, 5), 500)
    mu = rng.normal(np.where(chain > 2, 0.25, -0.25), 0.2)
    return {"chain": chain, "mu": mu, **_pointwise(Normal().log_pdf(rng.normal(size=25) - mu[:, None]))}


EXERCISES: dict[str, Callable[[], Columns]] = {
    "healthy": lambda: _weights(Normal(0.5, 1.0), 4000, 0),
    "few": lambda: _weights(Normal(0.5, 0.7), 150, 11),
    "heavy": _slight_but_heavy,
    "outlier": lambda: _pointwise(stack_loss(draws=4000).log_lik),
    "stuck": _stuck_chains,
}
