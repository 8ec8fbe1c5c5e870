"""Move a proposal to where its own weighted draws say that the target is."""

from dataclasses import replace

import numpy as np

from ..base.types import Floats
from .families import Distribution, Exponential, StudentT
from .sampling import Pair
from .theory import true_k

_MOST_ROUNDS = 30


def matched(proposal: Distribution, theta: Floats, weights: Floats) -> Distribution:
    """The one of its family that fits the weighted draws best: for a normal, at their mean and standard deviation."""
    mean = float(weights @ theta)
    if isinstance(proposal, Exponential):
        return Exponential(1 / mean)
    spread = _spread(theta - mean, weights)
    if isinstance(proposal, StudentT):
        # Far draws count for less, as in the EM algorithm. The plain spread would never settle where it is infinite.
        for _ in range(_MOST_ROUNDS):
            damped = weights / (proposal.df + ((theta - mean) / spread) ** 2)
            damped /= damped.sum()
            before, mean = (mean, spread), float(damped @ theta)
            spread = _spread(theta - mean, damped)
            if np.allclose((mean, spread), before, rtol=0, atol=1e-3 * spread):
                break
    return replace(proposal, loc=mean, scale=spread)


def _spread(deviations: Floats, weights: Floats) -> float:
    return max(float(np.sqrt(weights @ deviations**2)), 1e-6)


def has_settled(ess_before: float, ess: float, draws: int) -> bool:
    """Whether another step would change little: hardly a draw is wasted, or most count and the last step gained few."""
    return ess > 0.95 * draws or (ess > 0.5 * draws and ess - ess_before < 0.05 * draws)


def is_too_light(pair: Pair) -> bool:
    """Whether the target's tail outweighs the proposal's at every location and scale."""
    same_family = type(pair.target) is type(pair.proposal) and not isinstance(pair.target, StudentT)
    return not same_family and (true_k(pair) or 0.0) > 0.7
