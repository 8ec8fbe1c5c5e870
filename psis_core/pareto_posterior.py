"""How sure k-hat is: the profile posterior of k, and the exact marginal that it approximates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._engine.grid import profile, shrink
from .errors import InputError
from .pareto import descending_excesses, fit_pareto
from .typedefs import Floats

_SEARCH = np.linspace(-30.0, 30.0, 61)  # log offsets at which to look for the posterior's mass
_NEGLIGIBLE = 14.0  # log density below the peak


@dataclass(frozen=True)
class KPosterior:
    """A density for k on an ascending grid, with the point estimate and a central interval."""

    k: Floats
    density: Floats
    k_hat: float
    interval: tuple[float, float]


def k_posterior(excesses: ArrayLike, *, level: float = 0.9, regularise: bool = True, exact: bool = False) -> KPosterior:
    """The posterior of k given a tail's excesses, such as ``psis(x).tail.excesses``.

    By default this is the profile posterior. With `exact`, the joint posterior of (b, k), flat in k,
    is integrated over b instead. `regularise` shrinks the curve just as it shrinks k-hat.

    The interval always holds k-hat: below about -1.5 and above about 4 the estimator's own coarse grid
    stops short of the posterior's mass, and the interval is widened to reach it.
    """
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, not {level}.")
    x = descending_excesses(excesses)
    k_hat = fit_pareto(x, regularise=regularise).k_hat
    x = x / x[0]
    log_c = _SEARCH
    for points in (40, 160):
        _, log_density = _on_grid(x, log_c)
        held = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE)
        log_c = np.linspace(log_c[max(held[0] - 1, 0)], log_c[min(held[-1] + 1, log_c.size - 1)], points)
    k, log_density = _on_grid(x, log_c)
    if exact:
        k, density = _integrate_out_b(k, log_density, x.size)
    else:
        density = np.exp(log_density - log_density.max()) / np.gradient(k, log_c)
    if regularise:
        k = shrink(k, x.size)
    mass = np.concatenate([[0.0], np.cumsum(np.diff(k) * (density[1:] + density[:-1]) / 2)])
    low, high = np.interp([0.5 - level / 2, 0.5 + level / 2], mass / mass[-1], k)
    return KPosterior(k, density / mass[-1], k_hat, (min(float(low), k_hat), max(float(high), k_hat)))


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
