"""What is known about the importance ratios of a pair without drawing any."""

import math
from functools import lru_cache

import numpy as np

from ..base.types import Floats
from .families import Exponential, Family, Normal, StudentT
from .sampling import Pair

_KNOWN_FAMILIES = (Normal, StudentT, Exponential)
"""The results below were derived for these families only."""


def true_k(pair: Pair) -> float | None:
    """Return the true Pareto shape k of a pair's ratios, which k-hat approaches as the number of draws grows.

    Parameters
    ----------
    pair : Pair
        The target and the proposal.

    Returns
    -------
    float or None
        None means that k is not known. That is so for any distribution but `Normal`, `StudentT` and `Exponential`,
        for equal distributions, and for bounded ratios whose negative k has no simple form.

    Examples
    --------
    >>> true_k(Pair(Exponential(1), Exponential(4)))
    0.75
    >>> print(true_k(Pair(Normal(), StudentT(4))))
    None
    """
    target, proposal = pair.target, pair.proposal
    if not _has_known_families(pair) or target == proposal:
        return None
    if isinstance(proposal, StudentT):
        if isinstance(target, StudentT) and target.df < proposal.df:
            return 1.0 - target.df / proposal.df
        return None
    if type(target) is not type(proposal):
        return 1.0  # A normal proposal has a lighter tail than this target, so only the mean of the ratios exists.
    power = 2 if isinstance(target, Normal) else 1
    if proposal.scale <= target.scale:
        return 1.0 - (proposal.scale / target.scale) ** power
    return -power / pair.dim


@lru_cache(maxsize=256)
def log_ratio_bound(pair: Pair) -> float | None:
    """Return the log of the largest importance ratio that a pair can give.

    Parameters
    ----------
    pair : Pair
        The target and the proposal.

    Returns
    -------
    float or None
        It is infinite if the ratios are unbounded. None means that the bound is not known. That is so for any
        distribution but `Normal`, `StudentT` and `Exponential`, and for an exponential target with an elliptical t
        proposal.

    Examples
    --------
    >>> round(math.exp(log_ratio_bound(Pair(Normal(), Normal(0, 2)))), 3)
    2.0
    >>> log_ratio_bound(Pair(Normal(), Normal(1)))
    inf
    """
    target, proposal, dim = pair.target, pair.proposal, pair.dim
    if not _has_known_families(pair):
        return None
    if (k := true_k(pair)) is not None and k >= 0:
        return math.inf
    if pair.joint and dim > 1 and isinstance(target, Exponential) and isinstance(proposal, StudentT):
        return None

    # The maximum lies where all the coordinates are equal. Independent coordinates all peak at the same value, and the
    # ratio of two spherical densities peaks on the line through their centres.
    def on_diagonal(side: Family, theta: Floats) -> Floats:
        if pair.joint and isinstance(side, StudentT):
            squares = dim * np.square((theta - side.loc) / side.scale)
            return side.log_constant(dim) + side.joint_log_kernel(squares, dim)
        return dim * side.log_density(theta)

    grid = np.linspace(-16.0, 16.0, 2001)
    for _ in range(4):  # Each pass searches a finer grid around the peak.
        theta = np.maximum(target.loc + target.scale * np.sinh(grid), target.lowest)
        log_ratio = on_diagonal(target, theta) - on_diagonal(proposal, theta)
        peak = log_ratio.size - 1 - int(np.argmax(log_ratio[::-1]))
        grid = np.linspace(grid[max(peak - 1, 0)], grid[min(peak + 1, grid.size - 1)], 201)
    return float(log_ratio[peak])


def bound_is_out_of_reach(log_bound: float, draws: int) -> bool:
    """Return whether a bound on the ratios is too high for a sample of this size to come near it.

    The ratios have a mean of 1, so by Markov's inequality at most one sample in fifty reaches half of such a bound.

    >>> bound_is_out_of_reach(20.0, 1000), bound_is_out_of_reach(5.0, 1000)
    (True, False)
    """
    return bool(log_bound > math.log(100 * draws))


def _has_known_families(pair: Pair) -> bool:
    return type(pair.target) in _KNOWN_FAMILIES and type(pair.proposal) in _KNOWN_FAMILIES
