"""What is known of a pair's ratios without drawing any."""

import math
from functools import lru_cache

import numpy as np

from ..base.types import Floats
from .families import Distribution, Exponential, Normal, StudentT
from .sampling import Pair


def true_k(pair: Pair) -> float | None:
    """The limit of k-hat as S grows without end, or None where it is not known.

    Bounded ratios have some k < 0, which is given where it has a simple form.

    >>> true_k(Pair(Exponential(1), Exponential(4)))
    0.75
    """
    target, proposal = pair.target, pair.proposal
    if target == proposal:
        return None
    if isinstance(proposal, StudentT):
        if isinstance(target, StudentT) and target.df < proposal.df:
            return 1.0 - target.df / proposal.df
        return None
    if type(target) is not type(proposal):
        return 1.0  # a normal proposal under a heavier tail: only the mean of the ratios exists
    power = 2 if isinstance(target, Normal) else 1
    if proposal.scale <= target.scale:
        return 1.0 - (proposal.scale / target.scale) ** power
    return -power / pair.dim


@lru_cache(maxsize=256)
def log_ratio_bound(pair: Pair) -> float | None:
    """The log of the largest possible ratio: infinite if there is none, None where it is not known."""
    target, proposal, dim = pair.target, pair.proposal, pair.dim
    k = true_k(pair)
    if k is not None and k >= 0:
        return math.inf
    if pair.joint and dim > 1 and isinstance(target, Exponential) and isinstance(proposal, StudentT):
        return None

    # Independent coordinates peak together, and spherical densities on the line through their centres:
    # either way the maximum lies where all coordinates are equal.
    def on_diagonal(distribution: Distribution, x: Floats) -> Floats:
        if pair.joint and isinstance(distribution, StudentT):
            squares = dim * np.square((x - distribution.loc) / distribution.scale)
            return distribution.log_constant(dim) + distribution.joint_log_kernel(squares, dim)
        return dim * distribution.log_pdf(x)

    u = np.linspace(-16.0, 16.0, 2001)
    for _ in range(4):
        x = np.maximum(target.loc + target.scale * np.sinh(u), target.lowest)
        log_ratio = on_diagonal(target, x) - on_diagonal(proposal, x)
        peak = log_ratio.size - 1 - int(np.argmax(log_ratio[::-1]))
        u = np.linspace(u[max(peak - 1, 0)], u[min(peak + 1, u.size - 1)], 201)
    return float(log_ratio[peak])


def out_of_reach(log_bound: float, draws: int) -> bool:
    """Ratios average 1, so by Markov's inequality a sample comes within half of such a bound at most once in fifty.

    >>> out_of_reach(20.0, 1000), out_of_reach(5.0, 1000)
    (True, False)
    """
    return bool(log_bound > math.log(100 * draws))
