"""Adapts a proposal to the target, using only the proposal's own weighted draws."""

from dataclasses import replace

import numpy as np

from ..base.errors import InputError
from ..base.thresholds import BIAS_THRESHOLD
from ..base.types import Distribution, Floats
from ..importance import weighted
from .families import Exponential, Normal, StudentT
from .sampling import Pair
from .theory import true_k

_MAX_EM_STEPS = 30


def adapted_proposal(proposal: Distribution, theta: Floats, weights: Floats) -> Normal | StudentT | Exponential:
    """Return the member of the proposal's family that fits the weighted draws best."""
    loc = float(weighted.mean(theta, weights))
    if isinstance(proposal, Exponential):
        return Exponential(1 / loc)
    if not isinstance(proposal, Normal | StudentT):
        raise InputError(
            f"There is no rule for adapting a {type(proposal).__name__} proposal. "
            "Use a normal, Student-t or exponential proposal.",
            code="unknown-family",
        )
    scale = _scale(theta, weights, loc)
    if isinstance(proposal, StudentT):
        # The EM algorithm gives distant draws less weight. A plain standard deviation may be infinite and never settle.
        for _ in range(_MAX_EM_STEPS):
            damped = weights / (proposal.df + ((theta - loc) / scale) ** 2)
            damped /= damped.sum()
            previous, loc = (loc, scale), float(weighted.mean(theta, damped))
            scale = _scale(theta, damped, loc)
            if np.allclose((loc, scale), previous, rtol=0, atol=1e-3 * scale):
                break
    return replace(proposal, loc=loc, scale=scale)


def _scale(theta: Floats, weights: Floats, loc: float) -> float:
    return max(float(weighted.sd(theta, weights, centre=loc)), 1e-6)


def has_settled(ess_before: float, ess: float, draws: int) -> bool:
    """Return whether another step would change little: the ESS is nearly S, or is over S / 2 and has stopped rising."""
    return ess > 0.95 * draws or (ess > 0.5 * draws and ess - ess_before < 0.05 * draws)


def tail_is_too_light(pair: Pair) -> bool:
    """Return whether the proposal's tail is known to be too light for the target, whatever its location and scale."""
    scale_sets_the_tail = type(pair.target) is type(pair.proposal) and not isinstance(pair.target, StudentT)
    return not scale_sets_the_tail and (true_k(pair) or 0.0) > BIAS_THRESHOLD
