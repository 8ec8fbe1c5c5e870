"""The weights of leaving each observation of a block out, for whatever is averaged with them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats, Ints
from .blocks import sum_of_products
from .selection import largest
from .tails import equal_to_rounding, smooth_tails, width_groups


class LeftOut(NamedTuple):
    """One row an observation."""

    ratios: Floats
    """Raw, with the largest at 1."""
    weights: Floats
    """Smoothed and normalised."""
    k_hat: Floats
    code: NDArray[np.int8]


def left_out(log_lik: Floats, lengths: Ints, correction: Floats | None = None, *, overwrite: bool = False) -> LeftOut:
    """`log_lik` is (observation, draw) and finite. `correction` is log p - log q of an approximation's draws.

    With `overwrite`, the ratios take the place of `log_lik`.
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
    with np.errstate(over="ignore"):
        np.setbufsize(1024)  # as in loo_block
        rows -= highest[:, None]
        weights = np.exp(rows, out=rows).copy()
        for at, order, log_smoothed in smoothed:
            weights[at, order] = np.exp(log_smoothed)
        weights *= 1.0 / sum_of_products(weights)[:, None]
    return LeftOut(rows, weights, k_hat, code)
