"""The curves for a plot of how the Pareto fit works, in the plane of theta = k / sigma and k."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.grid import grid_offsets, profile
from ..base.types import Floats
from .pareto import descending_excesses, fit_pareto

CONTOUR_DROPS = (0.25, 1.0, 2.25)
"""How far the log density is below its peak at each contour."""


def surface(excesses: ArrayLike) -> dict[str, Floats]:
    """Return the contours of the likelihood and the posterior, the profile, the fit's grid points and its estimate.

    Each has two rows, theta and k, with theta in units of one over the mean excess. NaN separates the contours. The
    posterior is flat in k and has the prior of Zhang and Stephens on theta. The estimate is not regularised.
    """
    x = descending_excesses(excesses)
    fit = fit_pareto(x, regularise=False)
    scaled, length, mean_excess = (x / x[0])[None], np.array([x.size]), x.mean() / x[0]
    offsets = np.geomspace(1e-4, 1e3, 1500)
    (b,), (k,), (log_lik,) = profile(scaled, length, offsets)
    (grid_b,), (grid_k,), _ = profile(scaled, length, grid_offsets(x.size))
    theta = -b * mean_excess
    shown = (log_lik > log_lik.max() - 1.3 * CONTOUR_DROPS[-1]) | (b > grid_b.min())
    return {
        "likelihood": _contours(theta, k, log_lik, x.size),
        "posterior": _contours(theta, k, log_lik - 3 * np.log1p(offsets), x.size),
        "profile": np.array([theta[shown], k[shown]]),
        "quadrature points": np.array([-grid_b * mean_excess, grid_k]),
        "estimate": np.array([[fit.k_hat / fit.sigma * x.mean()], [fit.k_hat]]),
    }


def _contours(theta: Floats, k: Floats, ridge: Floats, length: int) -> Floats:
    """Return closed contours around the profile, along which the log density is `ridge`.

    Away from the profile the log density falls by M (t - 1 - log t), where t = k(theta) / k. The two branches of
    Lambert's W function invert that, and give the lower and the upper half of a contour.
    """
    from scipy.special import lambertw

    rings = []
    for fall in CONTOUR_DROPS:
        height = ridge - ridge.max() + fall
        inside = height > 0
        argument = -np.exp(-1 - height[inside] / length)
        lower, upper = (k[inside] / -lambertw(argument, branch).real for branch in (-1, 0))
        ring = np.hstack([[theta[inside], lower], np.array([theta[inside], upper])[:, ::-1]])
        rings += [ring, ring[:, :1], np.full((2, 1), np.nan)]
    return np.hstack(rings)
