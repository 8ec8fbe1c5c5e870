"""Compute the smoothed weights that leave out each observation of a block, for leave-one-out means and predictions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats, Ints
from .blocks import small_buffer, sum_of_products
from .selection import largest
from .tails import equal_to_rounding, smooth_tails, width_groups


class LeftOut(NamedTuple):
    """The weights of a block, with a row for each observation."""

    ratios: Floats
    """The raw ratios, scaled so that the largest is 1."""
    weights: Floats
    """The smoothed weights, which sum to 1."""
    k_hat: Floats
    code: NDArray[np.int8]
    """The `Status` of each fit, as an index into `STATUSES`."""


def left_out(log_lik: Floats, lengths: Ints, correction: Floats | None = None, *, overwrite: bool = False) -> LeftOut:
    """Return the leave-one-out weights for a finite (observation, draw) log-likelihood, with tails of these lengths.

    If the draws come from an approximation q to the posterior p, `correction` is log p - log q at each draw.
    With `overwrite`, the ratios are written over `log_lik`.
    """
    rows = np.subtract(0.0 if correction is None else correction, log_lik, out=log_lik if overwrite else None)
    count, draws = rows.shape
    highest, k_hat, code, smoothed = np.empty(count), np.empty(count), np.empty(count, np.int8), []
    for group, width in width_groups(lengths, draws):
        order, top = largest(rows[group], width)
        highest[group], constant = top[:, 0], equal_to_rounding(top[:, 0], top[:, -1]) & (draws > 1)
        constant[constant] = equal_to_rounding(top[constant, 0], rows[group][constant].min(axis=1))
        tails = smooth_tails(top, lengths[group], constant)
        k_hat[group], code[group] = tails.k_hat, tails.code
        smoothed.append((np.arange(count)[group, None], order, tails.log_smoothed))
    with np.errstate(over="ignore"), small_buffer():
        rows -= highest[:, None]
        weights = np.exp(rows, out=rows).copy()
        for row_indices, order, log_smoothed in smoothed:
            weights[row_indices, order] = np.exp(log_smoothed)
        weights *= 1.0 / sum_of_products(weights)[:, None]
    return LeftOut(rows, weights, k_hat, code)
