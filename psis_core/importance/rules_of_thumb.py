"""Rules of thumb for what a k-hat implies, and for the error of a refit. A k-hat of NaN gives NaN."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.types import Floats

BORDERLINE_K_HAT, INFLUENTIAL_P_LOO = 0.5, 0.2
"""The k-hat and the p_loo above which an observation may have passed by luck, where others have failed."""
MIN_REFIT_ESS = 30
"""With fewer effective draws than this, a refit's error exceeds its MCSE, and its elpd tends to be too low."""


def minimum_draws(k_hat: ArrayLike) -> Floats:
    """Return the number of draws needed for an error of about 10%.

    Parameters
    ----------
    k_hat : float or array
        The estimated Pareto shape. Negative values are treated as 0.

    Returns
    -------
    float or ndarray
        ``10 ** (1 / (1 - k_hat))``, which is infinite from ``k_hat = 1``.

    Examples
    --------
    >>> minimum_draws([0.5, 0.7, 0.9]).round().tolist()
    [100.0, 2154.0, 10000000000.0]
    """
    with np.errstate(divide="ignore", over="ignore"):
        return 10.0 ** (1.0 / (1.0 - np.clip(k_hat, 0.0, 1.0)))


def ess_from_k(k_hat: ArrayLike, draws: ArrayLike) -> Floats:
    """Return the effective sample size that can be expected from ratios with this Pareto shape.

    The usual ESS uses only the weights that have been drawn so far, and so can be too high when the tail is heavy.

    Parameters
    ----------
    k_hat : float or array
        The estimated Pareto shape. Negative values are treated as 0.
    draws : int or array
        The number of draws, S.

    Returns
    -------
    float or ndarray
        ``S / 10 ** (k_hat / (1 - k_hat))``, which is 0 from ``k_hat = 1``.

    Examples
    --------
    >>> float(ess_from_k(0.5, 1000))
    100.0
    """
    return np.multiply(draws, 10.0) / minimum_draws(k_hat)


def convergence_rate(k_hat: ArrayLike, draws: ArrayLike) -> Floats:
    """Return how fast the error of PSIS falls as draws are added, relative to ordinary Monte Carlo.

    Parameters
    ----------
    k_hat : float or array
        The estimated Pareto shape. Negative values are treated as 0.
    draws : int or array
        The number of draws, S.

    Returns
    -------
    float or ndarray
        The rate alpha, such that the error is proportional to ``S ** (-alpha / 2)``. It is 1 up to ``k_hat = 0``, as
        for ordinary Monte Carlo, and falls smoothly to 0 at ``k_hat = 1``.

    Examples
    --------
    >>> round(float(convergence_rate(0.7, 10_000)), 2)
    0.59
    """
    k = np.clip(k_hat, 0.0, 1.0)
    s = np.maximum(draws, 2.0)
    # The paper's formula is 0 / 0 at k = 0.5. It is rearranged here in terms of z, which is zero at that point.
    z = (2.0 * k - 1.0) * np.log(s)
    near_half = np.abs(z) < 1e-8
    z = np.where(near_half, 1.0, z)
    growth = np.where(near_half, 1.0, z / -np.expm1(-z)) / np.log(s)
    rate = np.clip(s / (s - 1.0) - growth, 0.0, 1.0)
    return np.where(k == 0.0, 1.0, np.where(k == 1.0, 0.0, rate))[()]


def piecewise_convergence_rate(k_hat: ArrayLike, draws: int) -> Floats:
    """Return the paper's piecewise linear approximation to `convergence_rate`, for more than 10 draws."""
    half_width = 0.5 / np.log10(draws)
    knots = [0.5 - half_width, 0.5, 0.5 + half_width, 1.0]
    rates = [1.0, 1.0 - 1.0 / np.log(draws), 1.0 - 2.0 * half_width, 0.0]
    return np.interp(np.asarray(k_hat, dtype=float), knots, rates)


def draws_to_halve_error(k_hat: ArrayLike, draws: ArrayLike) -> Floats:
    """Return the total number of draws at which the error would be half of what it is now.

    Parameters
    ----------
    k_hat : float or array
        The estimated Pareto shape. Negative values are treated as 0.
    draws : int or array
        The number of draws so far, S.

    Returns
    -------
    float or ndarray
        ``S * 4 ** (1 / alpha)``, where alpha is the `convergence_rate`. A light tail needs four times the draws.

    Examples
    --------
    >>> float(draws_to_halve_error(0.0, 1000))
    4000.0
    >>> round(draws_to_halve_error(0.7, 1000), -3).item()
    11000.0
    """
    with np.errstate(divide="ignore", over="ignore"):
        return np.multiply(draws, 4.0 ** (1.0 / convergence_rate(k_hat, draws)))


def is_imprecise_refit(refit_mcse: Floats) -> NDArray[np.bool_]:
    """Return whether a refit with this MCSE rests on too few effective draws."""
    return np.asarray(refit_mcse**2 > np.log1p(1 / MIN_REFIT_ESS))


def refit_mcse(p_loo: ArrayLike, draws: int) -> Floats:
    """Return the MCSE of an elpd that averages an observation's likelihood over the draws of a refit without it.

    Weighting those draws by the likelihood gives the full posterior, so the likelihood's relative variance is
    ``exp(p_loo) - 1``, and the mean rests on ``draws / exp(p_loo)`` effective draws.

    >>> round(float(refit_mcse(np.log(41), 4000)), 2)
    0.1
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(np.logaddexp(np.log1p(-1 / draws), np.maximum(p_loo, 0.0) - np.log(draws)).clip(0.0))
