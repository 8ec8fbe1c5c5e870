"""The paper's rules of thumb, as functions of k-hat and the number of draws S. NaN gives NaN."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.types import Floats

BORDERLINE_K_HAT, INFLUENTIAL_P_LOO = 0.5, 0.2
"""The k-hat and the p_loo above which an observation may have passed by luck, where others have failed."""
MIN_REFIT_ESS = 30
"""With fewer effective draws a refit's error outgrows its MCSE, and its elpd tends to be too low."""


def minimum_draws(k_hat: ArrayLike) -> Floats:
    """Draws needed for about 10% error: ``10 ** (1 / (1 - k))``, infinite from k = 1.

    >>> float(minimum_draws(0.5))
    100.0
    """
    with np.errstate(divide="ignore", over="ignore"):
        return 10.0 ** (1.0 / (1.0 - np.clip(k_hat, 0.0, 1.0)))


def ess_from_k(k_hat: ArrayLike, draws: ArrayLike) -> Floats:
    """The effective sample size that the tail's shape allows: ``S / 10 ** (k / (1 - k))``.

    >>> float(ess_from_k(0.5, 1000))
    100.0
    """
    return np.multiply(draws, 10.0) / minimum_draws(k_hat)


def convergence_rate(k_hat: ArrayLike, draws: ArrayLike) -> Floats:
    """The alpha in ``error ~ S ** (-alpha / 2)``: 1 for k <= 0, falling smoothly to 0 at k = 1.

    >>> round(float(convergence_rate(0.7, 10_000)), 2)
    0.59
    """
    k = np.clip(k_hat, 0.0, 1.0)
    s = np.maximum(draws, 2.0)
    # The paper's ratio, rearranged around z = (2k - 1) log S, at whose zero it is 0 / 0.
    z = (2.0 * k - 1.0) * np.log(s)
    near = np.abs(z) < 1e-8
    z = np.where(near, 1.0, z)
    growth = np.where(near, 1.0, z / -np.expm1(-z)) / np.log(s)
    rate = np.clip(s / (s - 1.0) - growth, 0.0, 1.0)
    return np.where(k == 0.0, 1.0, np.where(k == 1.0, 0.0, rate))[()]


def piecewise_convergence_rate(k_hat: ArrayLike, draws: int) -> Floats:
    """The paper's straight-line sketch of `convergence_rate`, for more than 10 draws."""
    reach = 0.5 / np.log10(draws)
    knots = [0.5 - reach, 0.5, 0.5 + reach, 1.0]
    rates = [1.0, 1.0 - 1.0 / np.log(draws), 1.0 - 2.0 * reach, 0.0]
    return np.interp(np.asarray(k_hat, dtype=float), knots, rates)


def draws_to_halve_error(k_hat: ArrayLike, draws: ArrayLike) -> Floats:
    """The total number of draws at which the error is half of what it is at S: ``S * 4 ** (1 / alpha)``.

    >>> float(draws_to_halve_error(0.0, 1000))
    4000.0
    """
    with np.errstate(divide="ignore", over="ignore"):
        return np.multiply(draws, 4.0 ** (1.0 / convergence_rate(k_hat, draws)))


def is_rough(refit_mcse: Floats) -> NDArray[np.bool_]:
    """Whether a refit with this MCSE rests on too few effective draws."""
    return np.asarray(refit_mcse**2 > np.log1p(1 / MIN_REFIT_ESS))


def refit_mcse(p_loo: ArrayLike, draws: int) -> Floats:
    """Of the log of an observation's mean likelihood over the draws of a refit that left it out.

    Weighting those draws by the likelihood gives the full posterior, so the likelihood's relative variance is
    ``exp(p_loo) - 1``, and the mean rests on ``draws / exp(p_loo)`` of them.

    >>> round(float(refit_mcse(np.log(41), 4000)), 2)
    0.1
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(np.logaddexp(np.log1p(-1 / draws), np.maximum(p_loo, 0.0) - np.log(draws)).clip(0.0))
