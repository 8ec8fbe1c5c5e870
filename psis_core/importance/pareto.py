"""The generalized Pareto distribution, and its fit by the method of Zhang and Stephens (2009)."""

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
    """Shape and scale of a generalized Pareto distribution that starts at zero."""

    k_hat: float
    sigma: float


def fit_pareto(excesses: ArrayLike, *, regularise: bool = True) -> ParetoFit:
    """Fit the excesses over a cutpoint, a vector in any order.

    With `regularise` the shape is shrunk towards 0.5 as if by ten more values; sigma is not changed.

    >>> x = pareto_quantile((np.arange(1000) + 0.5) / 1000, k=0.7, sigma=2.0)
    >>> fit = fit_pareto(x)
    >>> round(fit.k_hat, 1), round(fit.sigma, 1)
    (0.7, 2.0)
    """
    x = descending_excesses(excesses)
    k, sigma = fit_tails(x[None], np.array([x.size]))
    return ParetoFit(float(shrink(k, x.size)[0] if regularise else k[0]), float(sigma[0]))


def descending_excesses(excesses: ArrayLike) -> Floats:
    """Check that a caller's excesses can be fitted, and sort them largest first."""
    x = as_draws(excesses, "excesses", matrix=False)
    require_finite(x, "excesses")
    x = -np.sort(-x)
    if x.size < SHORTEST_TAIL or x[-1] < 0 or x[quartile_index(x.size)] <= x[0] * SMALLEST_EXCESS:
        raise InputError(
            f"A Pareto fit needs at least {SHORTEST_TAIL} excesses, none of them negative and more than "
            "three quarters above zero."
        )
    return x
