"""Move a proposal to where its own weighted draws say that the target is."""

from dataclasses import replace

import numpy as np

from ..typedefs import Floats
from .distributions import Distribution, Exponential, StudentT
from .sampling import Pair
from .theory import true_k


def matched(proposal: Distribution, theta: Floats, weights: Floats) -> Distribution:
    """Of the same family, with the weighted mean and standard deviation, as far as that family has them."""
    mean = float(weights @ theta)
    if isinstance(proposal, Exponential):
        return Exponential(1 / mean)
    spread = max(float(np.sqrt(weights @ (theta - mean) ** 2)), 1e-6)
    if isinstance(proposal, StudentT) and proposal.df > 2:
        spread *= np.sqrt(1 - 2 / proposal.df)
    return replace(proposal, loc=mean, scale=spread)


def is_too_light(pair: Pair) -> bool:
    """Whether the target's tail outweighs the proposal's at every location and scale."""
    same_family = type(pair.target) is type(pair.proposal) and not isinstance(pair.target, StudentT)
    return not same_family and (true_k(pair) or 0.0) > 0.7
