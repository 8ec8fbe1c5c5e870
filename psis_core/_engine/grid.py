"""The Pareto fit of many tails at once, with its grid evaluated as one matrix product.

Excesses x are divided by the largest, so that the parameter b = -k / sigma lies below 1. The method's
grid is then ``b = 1 - c / (3 x_q)``, where the offsets c depend on the tail length alone.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..base.types import Floats, Ints

SHORTEST_TAIL = 6
SMALLEST_EXCESS = 1e-290  # relative to the largest; below it the grid would overflow
_GROUP = 8  # factors multiplied before one logarithm is taken
_LARGEST_FACTOR = 1e36  # _GROUP of them still multiply to a finite number
_WORK = 1 << 16  # logarithms taken at once for each tail


def quartile_index(length: int | Ints) -> Ints:
    """Where the first quartile x_q stands in a tail sorted largest first."""
    return np.asarray(length - (length + 2) // 4)


def shrink(k: Floats, length: int | Ints) -> Floats:
    """The paper's regularisation: a prior at 0.5 with the weight of ten tail values."""
    return (length * k + 5.0) / (length + 10.0)


def fit_tails(excesses: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    """Shape (not yet shrunk) and scale of each row: sorted largest first, zero from its length on.

    The rows share one grid, so ``floor(sqrt(length))`` must be the same for all of them.
    """
    largest = excesses[:, 0]
    x = excesses / largest[:, None]
    b, _, log_lik = profile(x, lengths, offsets_of(lengths[0]))
    weights = np.exp(log_lik - log_lik.max(axis=1, keepdims=True))
    b_hat = (b * weights).sum(axis=1) / weights.sum(axis=1)
    k, sigma = _along_profile(x, lengths, b_hat)
    return k, sigma * largest


def offsets_of(length: int) -> Floats:
    return _grid(30 + math.isqrt(length))


@lru_cache(maxsize=256)
def _grid(points: int) -> Floats:
    return np.sqrt(points / (np.arange(points) + 0.5)) - 1.0


def _along_profile(x: Floats, lengths: Ints, b: Floats) -> tuple[Floats, Floats]:
    """The most likely k, and its sigma, given one b a row. At b = 0 the tail is exponential."""
    k = np.log1p(x * -b[:, None]).sum(axis=1) / lengths
    if b.all():
        return k, -k / b
    return k, np.divide(-k, b, out=x.sum(axis=1) / lengths, where=b != 0)


def profile(x: Floats, lengths: Ints, offsets: Floats) -> tuple[Floats, Floats, Floats]:
    """b, k(b) and the profile log-likelihood, each (rows, offsets), for rows whose first value is 1."""
    step = 1.0 / (3.0 * x[np.arange(len(x)), quartile_index(lengths)])
    b = 1.0 - step[:, None] * offsets
    with np.errstate(all="ignore"):
        k = _sum_of_logs(x, step, offsets) / lengths[:, None]
        sigma = -k / b
    # The products lose digits where k is nearly zero, and overflow in an extremely spread tail.
    redo = ~(np.abs(k) > 1e-3) | (step * max(offsets.max(), 1.0) > _LARGEST_FACTOR)[:, None]
    if redo.any():
        rows, points = np.nonzero(redo)
        batch = max(1, 16 * _WORK // x.shape[1])
        for start in range(0, rows.size, batch):
            at = rows[start : start + batch], points[start : start + batch]
            k[at], sigma[at] = _along_profile(x[at[0]], lengths[at[0]], np.minimum(b[at], 1 - 2e-16))
    return b, k, lengths[:, None] * (-np.log(sigma) - k - 1.0)


def _sum_of_logs(x: Floats, step: Floats, offsets: Floats) -> Floats:
    """``sum(log(1 - b x))`` at every grid point, with one logarithm for each `_GROUP` of terms.

    ``1 - b x = (1 - x) + c * step * x``, so a product of such factors is a polynomial in the offset c.
    No coefficient is negative, so nothing cancels, and a matrix product evaluates the whole grid.
    """
    rows, width = x.shape
    groups = -(-width // _GROUP)
    padded = np.zeros((rows, groups * _GROUP))
    padded[:, :width] = x
    slope = np.ascontiguousarray(padded.reshape(rows, _GROUP, groups).transpose(1, 0, 2))
    intercept = 1.0 - slope
    slope *= step[:, None]
    coefficients = np.zeros((_GROUP + 1, rows, groups))
    coefficients[0], coefficients[1] = intercept[0], slope[0]
    for degree in range(1, _GROUP):
        raised = coefficients[: degree + 1] * slope[degree]
        coefficients[: degree + 1] *= intercept[degree]
        coefficients[1 : degree + 2] += raised
    powers = offsets ** np.arange(_GROUP + 1)[:, None]
    total = np.zeros((rows, offsets.size))
    batch = max(1, _WORK // offsets.size)
    for start in range(0, groups, batch):
        by_row = np.ascontiguousarray(coefficients[:, :, start : start + batch].transpose(1, 2, 0))
        products = by_row @ powers
        total += np.log(products, out=products).sum(axis=1)
    return total


def pareto_quantile(p: ArrayLike, k: ArrayLike, sigma: ArrayLike = 1.0) -> Floats:
    """The excess below which a share `p` of the tail lies.

    >>> float(pareto_quantile(0.75, k=0.5))
    2.0
    """
    shape = np.where(np.equal(k, 0), 1e-200, k)  # the limit at k = 0 needs no branch of its own
    with np.errstate(over="ignore", divide="ignore"):
        return np.expm1(-shape * np.log1p(np.negative(p))) / shape * sigma
