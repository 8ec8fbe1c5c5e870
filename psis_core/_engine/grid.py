"""Fit the generalised Pareto distribution to many tails at once, evaluating the grid as one matrix product.

This is the fast form of `textbook.fit_pareto`. The excesses x are divided by the largest one, so that the parameter
b = -k / sigma lies below 1. The grid is then ``b = 1 - c / (3 x_q)``, where x_q is the first quartile and the offsets c
depend only on the length of the tail.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..base.types import Floats, Ints

SHORTEST_TAIL = 6
SMALLEST_EXCESS = 1e-290  # If x_q is below this fraction of the largest excess, the grid overflows.
_FACTORS_PER_LOG = 8  # This many factors are multiplied before one logarithm is taken.
_LARGEST_FACTOR = 1e36  # The product of that many factors of this size is still finite.
_LOGS_PER_BATCH = 1 << 16  # This many logarithms are taken at once for each tail.


def quartile_index(length: int | Ints) -> Ints:
    """Return the index of the first quartile x_q in a tail that is sorted with the largest first."""
    return np.asarray(length - (length + 2) // 4)


def shrink(k: Floats, length: int | Ints) -> Floats:
    """Shrink k towards 0.5 as the paper does, with a prior that is worth ten values of the tail."""
    return (length * k + 5.0) / (length + 10.0)


def fit_tails(excesses: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Return the shape k, before shrinking, and the scale sigma of each row.

    Each row is sorted with the largest first, and padded with zeros beyond its length. The rows share one grid, so
    ``floor(sqrt(length))`` must be the same for all of them.
    """
    largest = excesses[:, 0]
    x = excesses / largest[:, None]
    b, _, log_lik = profile(x, lengths, grid_offsets(lengths[0]))
    weights = np.exp(log_lik - log_lik.max(axis=1, keepdims=True))
    b_hat = (b * weights).sum(axis=1) / weights.sum(axis=1)
    k, sigma = _best_fit_given_b(x, lengths, b_hat)
    return k, sigma * largest


def grid_offsets(length: int) -> Floats:
    """Return the offsets c of the grid for a tail of this length."""
    return _grid(30 + math.isqrt(length))


@lru_cache(maxsize=256)
def _grid(points: int) -> Floats:
    return np.sqrt(points / (np.arange(points) + 0.5)) - 1.0


def _best_fit_given_b(x: Floats, lengths: Ints, b: Floats) -> tuple[Floats, Floats]:
    """Return the most likely k and its sigma, given one b for each row. At b = 0 the tail is exponential."""
    k = np.log1p(x * -b[:, None]).sum(axis=1) / lengths
    if b.all():
        return k, -k / b
    return k, np.divide(-k, b, out=x.sum(axis=1) / lengths, where=b != 0)


def profile(x: Floats, lengths: Ints, offsets: Floats) -> tuple[Floats, Floats, Floats]:
    """Return b, k(b) and the profile log-likelihood as (row, offset) arrays. Each row of x must start with 1."""
    step = 1.0 / (3.0 * x[np.arange(len(x)), quartile_index(lengths)])
    b = 1.0 - step[:, None] * offsets
    with np.errstate(all="ignore"):
        k = _sum_of_logs(x, step, offsets) / lengths[:, None]
        sigma = -k / b
    # The products lose digits where k is nearly zero, and overflow in an extremely spread tail. Those points are
    # computed again by the plain formula.
    inaccurate = ~(np.abs(k) > 1e-3) | (step * max(offsets.max(), 1.0) > _LARGEST_FACTOR)[:, None]
    if inaccurate.any():
        rows, points = np.nonzero(inaccurate)
        batch = max(1, 16 * _LOGS_PER_BATCH // x.shape[1])
        for start in range(0, rows.size, batch):
            at = rows[start : start + batch], points[start : start + batch]
            k[at], sigma[at] = _best_fit_given_b(x[at[0]], lengths[at[0]], np.minimum(b[at], 1 - 2e-16))
    return b, k, lengths[:, None] * (-np.log(sigma) - k - 1.0)


def _sum_of_logs(x: Floats, step: Floats, offsets: Floats) -> Floats:
    """Return ``sum(log(1 - b x))`` at every grid point, with only one logarithm for each group of terms.

    ``1 - b x = (1 - x) + c * step * x``, so a product of such factors is a polynomial in the offset c.
    No coefficient is negative, so nothing cancels, and a matrix product evaluates the whole grid.
    """
    rows, width = x.shape
    groups = -(-width // _FACTORS_PER_LOG)
    padded = np.zeros((rows, groups * _FACTORS_PER_LOG))
    padded[:, :width] = x
    slope = np.ascontiguousarray(padded.reshape(rows, _FACTORS_PER_LOG, groups).transpose(1, 0, 2))
    intercept = 1.0 - slope
    slope *= step[:, None]
    coefficients = np.zeros((_FACTORS_PER_LOG + 1, rows, groups))
    coefficients[0], coefficients[1] = intercept[0], slope[0]
    for degree in range(1, _FACTORS_PER_LOG):
        raised = coefficients[: degree + 1] * slope[degree]
        coefficients[: degree + 1] *= intercept[degree]
        coefficients[1 : degree + 2] += raised
    powers = offsets ** np.arange(_FACTORS_PER_LOG + 1)[:, None]
    total = np.zeros((rows, offsets.size))
    batch = max(1, _LOGS_PER_BATCH // offsets.size)
    for start in range(0, groups, batch):
        by_row = np.ascontiguousarray(coefficients[:, :, start : start + batch].transpose(1, 2, 0))
        products = by_row @ powers
        total += np.log(products, out=products).sum(axis=1)
    return total


def pareto_quantile(p: ArrayLike, k: ArrayLike, sigma: ArrayLike = 1.0) -> Floats:
    """Return quantiles of the generalised Pareto distribution that starts at zero.

    Parameters
    ----------
    p : float or array
        The probabilities, from 0 to 1.
    k : float or array
        The shape. A larger k gives a heavier tail, and 0 gives the exponential distribution.
    sigma : float or array, default 1
        The scale.

    Returns
    -------
    ndarray
        ``sigma / k * ((1 - p) ** -k - 1)``.

    Examples
    --------
    >>> float(pareto_quantile(0.75, k=0.5))
    2.0
    """
    shape = np.where(np.equal(k, 0), 1e-200, k)  # A tiny k gives the exponential case without a branch.
    with np.errstate(over="ignore", divide="ignore"):
        return np.expm1(-shape * np.log1p(np.negative(p))) / shape * sigma
