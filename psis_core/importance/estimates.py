"""Self-normalised estimates with their Monte Carlo error, and k-hat for any Monte Carlo draws."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import sum_of_squares
from .._engine.tails import outer_k_hats
from ..base.arguments import as_draws, as_r_eff, require_finite
from ..base.errors import InputError
from ..base.formatting import brief
from ..base.thresholds import default_tail_length
from ..base.types import Floats, Ints, PerColumn
from .h_tails import h_specific_khat
from .smoothing import Weights, plain_is, psis, psisa, tis

METHODS: dict[str, Callable[..., Weights]] = {"is": plain_is, "tis": tis, "psis": psis, "psisa": psisa}


@dataclass(frozen=True)
class Estimate:
    """An estimate. Trust it and its MCSE as far as the larger of this `k_hat` and the ratios' own allows."""

    value: PerColumn
    mcse: PerColumn
    ess: PerColumn
    """ESS_h: the variance of h over the draws, divided by the squared MCSE."""
    k_hat: PerColumn
    """The heavier of the two tails of h times the raw ratio; NaN if there is no tail to worry about."""

    def __repr__(self) -> str:
        return (
            f"Estimate: {brief(self.value, 5)}, MCSE {brief(self.mcse, 2)}, ESS {brief(np.round(self.ess), 7)}, "
            f"k-hat {brief(self.k_hat, 2)}"
        )


def expectation(h: ArrayLike, log_ratios: ArrayLike, *, method: str = "psis", r_eff: ArrayLike = 1.0) -> Estimate:
    """The target's mean of `h`, given at each draw in the shape of `log_ratios`.

    `method` is "psis", "tis", "is" or "psisa".

    >>> theta = np.random.default_rng(0).normal(size=10_000)
    >>> round(expectation(theta, 0.5 * theta).value, 1)  # the target is normal(0.5, 1)
    0.5
    """
    return estimate(h, log_ratios, method, r_eff)


def estimate(
    h: ArrayLike, log_ratios: ArrayLike, method: str, r_eff: ArrayLike, chains: Ints | None = None
) -> Estimate:
    """`expectation`, for draws that may lie in `chains`, as for `weighted_mean`."""
    ratios = as_draws(log_ratios, "log ratios")
    values = as_draws(h, "values of h")
    if values.shape == ratios.shape[:1] and ratios.ndim == 2:
        values = np.broadcast_to(values[:, None], ratios.shape)
    if values.shape != ratios.shape:
        raise InputError(f"h has shape {values.shape} and the log ratios {ratios.shape}: they must agree.")
    require_finite(values, "values of h")
    weights = weigh(ratios, method, r_eff)
    value, mcse = weighted_mean(values, weights, chains)
    return Estimate(value, mcse, h_specific_ess(values, mcse, weights), _plain(h_specific_khat(values, ratios, r_eff)))


def normalising_constant(log_ratios: ArrayLike, *, method: str = "psis", r_eff: ArrayLike = 1.0) -> Estimate:
    """The mean ratio: the target's normalising constant over the proposal's.

    Where that overflows, use the `log_mean` of the weights.
    """
    weights = weigh(log_ratios, method, r_eff)
    k_hat = (weights if method == "psis" else psis(log_ratios, r_eff=r_eff)).k_hat  # type: ignore[attr-defined]
    return Estimate(*mean_weight(weights), weights.ess, k_hat)


def require_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}: use one of {', '.join(METHODS)}.")


def weigh(log_ratios: ArrayLike, method: str, r_eff: ArrayLike = 1.0) -> Weights:
    require_method(method)
    return METHODS[method](log_ratios, r_eff=r_eff)


def weighted_mean(h: Floats, weights: Weights, chains: Ints | None = None) -> tuple[PerColumn, PerColumn]:
    """The self-normalised estimate and its MCSE, ``sqrt(sum(w^2 (h - estimate)^2) / r_eff)``.

    `chains` gives the place of each (chain, draw). With it, r_eff is that of the terms ``w (h - estimate)``
    themselves, since h may mix far more slowly than the ratios do.
    """
    terms, rows = weights.weights.T, np.ascontiguousarray(h.T)
    value = (terms * rows).sum(axis=-1)
    terms *= rows - value[..., None]
    r_eff = weights.r_eff
    if chains is not None:
        r_eff = efficiency_of_rows(np.atleast_2d(terms)[:, chains], log=False).reshape(value.shape)
    return _plain(value), _plain(np.sqrt(sum_of_squares(terms) / r_eff))


def mean_weight(weights: Weights) -> tuple[PerColumn, PerColumn]:
    """The estimate of the normalising constant, and its MCSE."""
    relative_variance = np.maximum(1.0 / weights.ess - 1.0 / (weights.draws * weights.r_eff), 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        value = np.exp(weights.log_mean)
        return _plain(value), _plain(value * np.sqrt(relative_variance))


def h_specific_ess(h: Floats, mcse: PerColumn, weights: Weights) -> PerColumn:
    """Where h does not vary, or one draw has nearly all the weight, it is 0 / 0: the weights' ESS stands in."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ess = h.var(axis=0) / np.square(mcse)
    meaningful = np.isfinite(ess) & (np.ptp(h, axis=0) > 0) & (weights.ess >= 2 * weights.r_eff)
    return _plain(np.where(meaningful, ess, weights.ess))


def pareto_khat(x: ArrayLike, *, tail: str = "both", r_eff: ArrayLike = 1.0) -> PerColumn:
    """k-hat of any Monte Carlo draws (S,), or of each column of (S, N), for the "left" or "right" tail.

    "both" gives the larger of the two. A tail that is too short or tied gives NaN, and is passed over
    if the other can be fitted.

    >>> 0.9 < pareto_khat(np.random.default_rng(0).standard_cauchy(100_000)) < 1.1  # the true k is 1
    True
    """
    if tail not in ("left", "right", "both"):
        raise InputError(f"Unknown tail {tail!r}: use 'left', 'right' or 'both'.")
    values = as_draws(x, "draws")
    require_finite(values, "draws")
    rows = values.reshape(len(values), -1).T
    lengths = default_tail_length(len(values), as_r_eff(r_eff, len(rows)))
    left, right = outer_k_hats(np.ascontiguousarray(rows), lengths)
    k_hat = {"left": left, "right": right, "both": np.fmax(left, right)}[tail]
    return k_hat if values.ndim == 2 else float(k_hat[0])


def _plain(values: ArrayLike) -> PerColumn:
    array = np.asarray(values)
    return array if array.ndim else float(array)
