"""How sure k-hat is: the exact posterior of k with its interval, and the paper's profile curve."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._engine.grid import profile, shrink
from ..base.errors import InputError
from ..base.types import Floats
from .pareto import descending_excesses, fit_pareto

_SEARCH = np.linspace(-30.0, 30.0, 61)  # log offsets at which to look for the posterior's mass
_NEGLIGIBLE = 14.0  # log density below the peak


@dataclass(frozen=True)
class KPosterior:
    """A density for k on an ascending grid, with the point estimate and a central interval."""

    k: Floats
    density: Floats
    k_hat: float
    interval: tuple[float, float]

    def __repr__(self) -> str:
        return f"KPosterior: k-hat {self.k_hat:.2f}, interval {self.interval[0]:.2f} to {self.interval[1]:.2f}"


def k_posterior(
    excesses: ArrayLike, *, level: float = 0.9, regularise: bool = True, exact: bool = False, flat: bool = False
) -> KPosterior:
    """The posterior of k given a tail's excesses, such as ``psis(x).tail.excesses``.

    The interval is always that of the exact posterior that is flat in k and in log sigma, which covers the
    true k as often as `level` says. It is widened, if need be, to hold k-hat. With `flat`, the curve is that
    posterior too.

    Otherwise the curve is one of the paper's, under the prior of Zhang and Stephens: the profile
    posterior, or with `exact` the marginal that it approximates. `regularise` shrinks it as it shrinks k-hat.
    """
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}.")
    x = descending_excesses(excesses)
    k_hat = fit_pareto(x, regularise=regularise).k_hat
    x = x / x[0]
    k, density = _flat_posterior(x)
    mass = _mass(k, density)
    low, high = np.interp([0.5 - level / 2, 0.5 + level / 2], mass / mass[-1], k)
    if not flat:
        k, density = _papers_posterior(x, exact)
        k = shrink(k, x.size) if regularise else k
    return KPosterior(k, density / _mass(k, density)[-1], k_hat, (min(float(low), k_hat), max(float(high), k_hat)))


def _mass(k: Floats, density: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.diff(k) * (density[1:] + density[:-1]) / 2)])


def _flat_posterior(x: Floats) -> tuple[Floats, Floats]:
    """Given b = -k / sigma, t = k(b) / k is Gamma(M - 1) / M. So only b needs a grid, and t a quadrature."""
    length = x.size
    _, k_of_b, log_density = _where_the_mass_is(partial(_on_grid_flat, x), (32, 64))
    # Rounding can leave k(b) level at an end of the grid, where there is no mass to lose.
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


def _on_grid_flat(x: Floats, log_c: Floats) -> tuple[Floats, Floats]:
    """k(b), and the log density of log c, which is log(1 - b) plus a constant: the profile times c sigma(b)."""
    _, k, log_lik = profile(x[None], np.array([x.size]), np.exp(log_c))
    log_sigma = -log_lik[0] / x.size - k[0] - 1.0
    return k[0], log_lik[0] + log_c + log_sigma


def _papers_posterior(x: Floats, exact: bool) -> tuple[Floats, Floats]:
    log_c, k, log_density = _where_the_mass_is(partial(_on_grid, x), (40, 160))
    if exact:
        return _integrate_out_b(k, log_density, x.size)
    return k, np.exp(log_density - log_density.max()) / np.gradient(k, log_c)


def _where_the_mass_is(
    on_grid: Callable[[Floats], tuple[Floats, Floats]], refinements: tuple[int, ...]
) -> tuple[Floats, Floats, Floats]:
    """A grid of log offsets that is narrowed onto the density, with k(b) and the log density on it."""
    log_c = _SEARCH
    for points in refinements:
        _, log_density = on_grid(log_c)
        held = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)
        log_c = np.linspace(log_c[max(held[0] - 1, 0)], log_c[min(held[-1] + 1, log_c.size - 1)], points)
    return log_c, *on_grid(log_c)


def _on_grid(x: Floats, log_c: Floats) -> tuple[Floats, Floats]:
    """k(b), and the log profile posterior of log c. The prior density of the offset c is 2 / (1 + c)^3."""
    c = np.exp(log_c)
    _, k, log_lik = profile(x[None], np.array([x.size]), c)
    return k[0], log_lik[0] + log_c - 3.0 * np.log1p(c)


def _integrate_out_b(k_of_b: Floats, log_profile: Floats, length: int) -> tuple[Floats, Floats]:
    """At a fixed b the likelihood is its profile value times (t exp(1 - t))^M, with t = k(b) / k."""
    spread = 1.0 + 4.0 / np.sqrt(length)
    k = np.linspace(min(k_of_b[0] * spread, k_of_b[0]), max(k_of_b[-1] * spread, k_of_b[-1]), 240)
    # Near k = 0 that factor is narrower than the grid of b, so integrate over t and interpolate.
    t = np.exp(np.linspace(-6.0, 6.0, 121) / np.sqrt(length))
    in_k = log_profile - np.log(np.gradient(k_of_b))
    log_joint = np.interp(k[:, None] * t, k_of_b, in_k, left=-np.inf, right=-np.inf)
    log_joint += length * (np.log(t) + 1.0 - t)
    return k, np.abs(k) * (np.exp(log_joint - log_joint.max()) * t).sum(axis=1)
