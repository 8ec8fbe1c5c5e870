"""The Pareto fit from the inside: its likelihood over theta = k / sigma and k, and the points that it averages."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.grid import offsets_of, profile
from ..base.types import Floats
from .pareto import descending_excesses, fit_pareto

FALLS = (0.25, 1.0, 2.25)
"""Of the log density from its peak, at each contour."""


def surface(excesses: ArrayLike) -> dict[str, Floats]:
    """Each is the two rows theta and k, with theta in units of one over the mean excess. NaN parts the contours.

    The "posterior" is flat in k, with the prior of Zhang and Stephens on theta. The "estimate" is not regularised.
    """
    x = descending_excesses(excesses)
    fit, unit, scaled = fit_pareto(x, regularise=False), x.mean() / x[0], (x / x[0])[None]
    offsets, length = np.geomspace(1e-4, 1e3, 1500), np.array([x.size])
    b, k, log_lik = (each[0] for each in profile(scaled, length, offsets))
    theta, points = -b * unit, profile(scaled, length, offsets_of(x.size))
    near = (log_lik > log_lik.max() - 1.3 * FALLS[-1]) | (b > points[0].min())
    return {
        "likelihood": _contours(theta, k, log_lik, x.size),
        "posterior": _contours(theta, k, log_lik - 3 * np.log1p(offsets), x.size),
        "profile": np.array([theta[near], k[near]]),
        "quadrature points": np.array([-points[0][0] * unit, points[1][0]]),
        "estimate": np.array([[fit.k_hat / fit.sigma * x.mean()], [fit.k_hat]]),
    }


def _contours(theta: Floats, k: Floats, ridge: Floats, length: int) -> Floats:
    """Off the profile the log density falls by M (t - 1 - log t), where t is k(theta) / k: Lambert's W inverts that."""
    from scipy.special import lambertw

    rings = []
    for fall in FALLS:
        inside = (room := ridge - ridge.max() + fall) > 0
        lower, upper = (k[inside] / -lambertw(-np.exp(-1 - room[inside] / length), branch).real for branch in (-1, 0))
        ring = np.hstack([[theta[inside], lower], np.array([theta[inside], upper])[:, ::-1]])
        rings += [ring, ring[:, :1], np.full((2, 1), np.nan)]
    return np.hstack(rings)
