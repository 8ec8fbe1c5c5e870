"""The generalised Pareto distribution, and its fit by the method of Zhang and Stephens (2009)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine.grid import SHORTEST_TAIL, SMALLEST_EXCESS, fit_tails, pareto_quantile, quartile_index, shrink
from ..base.arguments import as_draws, require_finite
from ..base.errors import InputError
from ..base.types import Floats

__all__ = ["ParetoFit", "fit_pareto", "pareto_quantile"]


@dataclass(frozen=True)
class ParetoFit:
    """A fitted generalised Pareto distribution that starts at zero, as `fit_pareto` returns it.

    Attributes
    ----------
    k_hat : float
        The shape. The variance is finite if it is below 0.5, and the mean is finite if it is below 1.
    sigma : float
        The scale, in the units of the excesses.

    Examples
    --------
    >>> fit = fit_pareto([0.1, 0.3, 0.4, 0.9, 1.6, 2.8, 7.5])
    >>> median = pareto_quantile(0.5, fit.k_hat, fit.sigma)
    >>> round(float(median), 1)
    0.8
    """

    k_hat: float
    sigma: float


def fit_pareto(excesses: ArrayLike, *, regularise: bool = True) -> ParetoFit:
    """Fit a generalised Pareto distribution to the amounts by which some values exceed a cutpoint.

    This is the fit that PSIS applies to the largest ratios.

    Parameters
    ----------
    excesses : array of shape (M,)
        The values minus the cutpoint, in any order. There must be at least 6. None may be negative, and more than three
        quarters must be above zero.
    regularise : bool, default True
        Whether to shrink the shape towards 0.5, as if there were ten more values of that shape. Sigma is not changed.

    Returns
    -------
    ParetoFit
        The shape ``k_hat`` and the scale ``sigma``.

    Examples
    --------
    >>> from scipy import stats
    >>> x = stats.genpareto.rvs(0.7, scale=2.0, size=50_000, random_state=0)
    >>> fit = fit_pareto(x)
    >>> round(fit.k_hat, 1), round(fit.sigma, 1)
    (0.7, 2.0)
    """
    x = descending_excesses(excesses)
    k, sigma = fit_tails(x[None], np.array([x.size]))
    return ParetoFit(float(shrink(k, x.size)[0] if regularise else k[0]), float(sigma[0]))


def descending_excesses(excesses: ArrayLike) -> Floats:
    """Check that a caller's excesses can be fitted, and return them with the largest first."""
    x = as_draws(excesses, "excesses", matrix=False)
    require_finite(x, "excesses")
    x = -np.sort(-x)
    if x.size < SHORTEST_TAIL or x[-1] < 0 or x[quartile_index(x.size)] <= x[0] * SMALLEST_EXCESS:
        raise InputError(
            f"A generalised Pareto distribution cannot be fitted to these excesses. "
            f"Pass at least {SHORTEST_TAIL} values, of which none is negative and more than three quarters "
            "are above zero.",
            code="cannot-fit-tail",
        )
    return x
