"""The uncertainty of k-hat: the exact posterior of k with its interval, and the paper's profile posterior.

The notation is that of `_engine.grid`. There are M excesses x, scaled so that the largest is 1. The parameter
b = -k / sigma is laid out on a grid of offsets c, which are proportional to 1 - b. k(b) is the most likely k given b.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._engine.grid import profile, shrink
from ..base.errors import InputError
from ..base.types import Floats
from .pareto import descending_excesses, fit_pareto

_FIRST_GRID = np.linspace(-30.0, 30.0, 61)  # The search for the posterior's mass starts from these values of log c.
_NEGLIGIBLE = 14.0  # A log density this far below the peak is treated as zero.


@dataclass(frozen=True)
class KPosterior:
    """The posterior distribution of the Pareto shape k, as `k_posterior` returns it.

    Attributes
    ----------
    k : ndarray
        An ascending grid of values of k.
    density : ndarray
        The posterior density at each of those values.
    k_hat : float
        The point estimate, which is that of `fit_pareto`.
    interval : tuple of two floats
        The ends of the central posterior interval.

    Examples
    --------
    >>> import numpy as np
    >>> posterior = k_posterior(np.random.default_rng(0).pareto(2, size=200))
    >>> posterior
    KPosterior: k-hat 0.44, interval 0.29 to 0.64
    >>> round(float(np.trapezoid(posterior.density, posterior.k)), 3)
    1.0
    """

    k: Floats
    density: Floats
    k_hat: float
    interval: tuple[float, float]

    def __repr__(self) -> str:
        return f"KPosterior: k-hat {self.k_hat:.2f}, interval {self.interval[0]:.2f} to {self.interval[1]:.2f}"


def k_posterior(
    excesses: ArrayLike, *, level: float = 0.9, regularise: bool = True, exact: bool = False, flat: bool = False
) -> KPosterior:
    """Compute the posterior distribution of the Pareto shape k, which shows how uncertain k-hat is.

    The interval always comes from the exact posterior under a prior that is flat in k and in log sigma, because that
    interval covers the true k about as often as `level` says. It is widened if necessary to contain k-hat. The
    arguments `exact` and `flat` choose only the density that is returned.

    Parameters
    ----------
    excesses : array of shape (M,)
        The excesses of a tail over its cutpoint, such as ``psis(log_ratios).tail.excesses``. See `fit_pareto`.
    level : float, default 0.9
        The probability of the interval.
    regularise : bool, default True
        Whether to shrink k-hat towards 0.5. Unless `flat` is set, the density is shrunk in the same way.
    exact : bool, default False
        Whether to return the exact marginal posterior under the prior of Zhang and Stephens (2009). The default is
        the paper's profile posterior, which approximates it.
    flat : bool, default False
        Whether to return the posterior that the interval comes from. This overrides `exact`.

    Returns
    -------
    KPosterior
        The density on a grid, with k-hat and the interval.

    Examples
    --------
    >>> import numpy as np
    >>> excesses = np.random.default_rng(0).pareto(2, size=200)  # The true k is 0.5.
    >>> low, high = k_posterior(excesses).interval
    >>> low < 0.5 < high
    True
    """
    if not 0 < level < 1:
        raise InputError(f"level must be a probability between 0 and 1, such as 0.9, not {level}.", code="out-of-range")
    x = descending_excesses(excesses)
    k_hat = fit_pareto(x, regularise=regularise).k_hat
    x = x / x[0]
    k, density = _flat_posterior(x)
    mass = _cumulative_mass(k, density)
    low, high = np.interp([0.5 - level / 2, 0.5 + level / 2], mass / mass[-1], k)
    if not flat:
        k, density = _zhang_stephens_posterior(x, exact)
        k = shrink(k, x.size) if regularise else k
    interval = min(float(low), k_hat), max(float(high), k_hat)
    return KPosterior(k, density / _cumulative_mass(k, density)[-1], k_hat, interval)


def _cumulative_mass(k: Floats, density: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.diff(k) * (density[1:] + density[:-1]) / 2)])


def _flat_posterior(x: Floats) -> tuple[Floats, Floats]:
    """Return a grid of k and the unnormalised posterior density on it, for a prior that is flat in k and log sigma.

    Given b, t = k(b) / k is distributed as Gamma(M - 1) / M. So only b needs a grid, and t needs only a quadrature.
    """
    length = x.size
    _, k_of_b, log_density = _refined_grid(partial(_flat_log_density, x), (32, 64))
    # Rounding can make k(b) constant at an end of the grid, where there is no mass to lose.
    log_density -= np.log(np.maximum(np.gradient(k_of_b), 1e-300))
    log_t = np.linspace(-5.0, 4.0, 37) / np.sqrt(length - 1) + np.log1p(-1 / length)
    t = np.exp(log_t)
    # The grid of k is fine at the peak, and reaches far into the long tails that a small M leaves.
    peak = k_of_b[log_density.argmax()]
    step = (1.0 + abs(peak)) / np.sqrt(length)
    ends = np.outer(k_of_b[[0, -1]], 1 / t[[0, -1]])
    first, last = np.arcsinh((np.array([ends.min(), ends.max()]) - peak) / step)
    k = peak + step * np.sinh(np.linspace(first, last, 160))
    log_joint = np.interp(k[:, None] * t, k_of_b, log_density, left=-np.inf, right=-np.inf) + length * (log_t - t)
    return k, np.exp(log_joint - log_joint.max()).sum(axis=1)


def _flat_log_density(x: Floats, log_c: Floats) -> tuple[Floats, Floats]:
    """Return k(b) and the log density of log c under the flat prior. The density is the profile times c sigma(b)."""
    _, k, log_lik = profile(x[None], np.array([x.size]), np.exp(log_c))
    log_sigma = -log_lik[0] / x.size - k[0] - 1.0
    return k[0], log_lik[0] + log_c + log_sigma


def _zhang_stephens_posterior(x: Floats, exact: bool) -> tuple[Floats, Floats]:
    """Return a grid of k and the unnormalised posterior density on it, for the prior of Zhang and Stephens."""
    log_c, k, log_density = _refined_grid(partial(_profile_log_density, x), (40, 160))
    if exact:
        return _integrate_out_b(k, log_density, x.size)
    return k, np.exp(log_density - log_density.max()) / np.gradient(k, log_c)


def _refined_grid(
    evaluate: Callable[[Floats], tuple[Floats, Floats]], refinements: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """Narrow a grid of log c down to where the density is not negligible. Return it with k(b) and the log density."""
    log_c = _FIRST_GRID
    for points in refinements:
        _, log_density = evaluate(log_c)
        with_mass = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)
        log_c = np.linspace(log_c[max(with_mass[0] - 1, 0)], log_c[min(with_mass[-1] + 1, log_c.size - 1)], points)
    return log_c, *evaluate(log_c)


def _profile_log_density(x: Floats, log_c: Floats) -> tuple[Floats, Floats]:
    """Return k(b) and the log profile posterior of log c. The prior density of the offset c is 2 / (1 + c)^3."""
    c = np.exp(log_c)
    _, k, log_lik = profile(x[None], np.array([x.size]), c)
    return k[0], log_lik[0] + log_c - 3.0 * np.log1p(c)


def _integrate_out_b(k_of_b: Floats, log_profile: Floats, length: int) -> tuple[Floats, Floats]:
    """Return a grid of k and the unnormalised marginal density on it.

    At a fixed b, the likelihood is its profile value times (t exp(1 - t))^M, where t = k(b) / k.
    """
    spread = 1.0 + 4.0 / np.sqrt(length)
    k = np.linspace(min(k_of_b[0] * spread, k_of_b[0]), max(k_of_b[-1] * spread, k_of_b[-1]), 240)
    # Near k = 0 that factor is narrower than the grid of b, so integrate over t and interpolate.
    t = np.exp(np.linspace(-6.0, 6.0, 121) / np.sqrt(length))
    log_density_of_k = log_profile - np.log(np.gradient(k_of_b))
    log_joint = np.interp(k[:, None] * t, k_of_b, log_density_of_k, left=-np.inf, right=-np.inf)
    log_joint += length * (np.log(t) + 1.0 - t)
    return k, np.abs(k) * (np.exp(log_joint - log_joint.max()) * t).sum(axis=1)
