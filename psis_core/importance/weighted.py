"""Means, variances and quantiles of weighted draws.

The draws lie along the first axis, so `values` has shape (S,) or (S, N). The weights sum to 1. Weights of shape (S,)
apply to every column, and weights of shape (S, N) give each column its own.

>>> from psis_core.importance import weighted
>>> values, weights = np.array([0.0, 1.0, 2.0]), np.array([0.25, 0.5, 0.25])
>>> float(weighted.mean(values, weights)), float(weighted.variance(values, weights))
(1.0, 0.5)
"""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.blocks import sum_of_squares
from ..base.types import Floats, PerColumn


def mean(values: np.ndarray, weights: Floats) -> PerColumn:
    """Return the weighted mean of each column. The mean of a condition is its probability."""
    return weights @ values if weights.ndim == 1 else np.vecdot(weights.T, values.T)


def variance(values: Floats, weights: Floats, *, centre: PerColumn = None, unbiased: bool = False) -> PerColumn:
    """Return the weighted variance of each column, about `centre` if that is given and otherwise about the mean.

    With `unbiased`, it is divided by ``1 - sum(w ** 2)``, which for equal weights is the usual ``(S - 1) / S``.
    """
    deviations = values - (mean(values, weights) if centre is None else centre)
    mean_square = mean(np.square(deviations, out=deviations), weights)
    return mean_square / (1.0 - sum_of_squares(weights.T)) if unbiased else mean_square


def sd(values: Floats, weights: Floats, *, centre: PerColumn = None, unbiased: bool = False) -> PerColumn:
    """Return the square root of `variance`."""
    return np.sqrt(variance(values, weights, centre=centre, unbiased=unbiased))


def covariance(values: Floats, weights: Floats) -> Floats:
    """Return the unbiased covariance matrix of the columns, under one set of weights that is not all on one draw."""
    deviations = values - mean(values, weights)
    return (deviations.T * weights) @ deviations / (1.0 - weights @ weights)


def means_and_sds(values: Floats, weight_sets: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the sd of each of N columns under each of K sets of weights (S, K), as (N, K) arrays.

    Centre the values first. The variance is a difference of two means here, which loses digits far from zero.
    """
    means = values.T @ weight_sets
    return means, np.sqrt(np.maximum(values.T**2 @ weight_sets - means**2, 0.0))


def quantiles(values: Floats, weights: Floats, probs: ArrayLike) -> Floats:
    """Return the weighted quantiles of each column, with a row for each of `probs`.

    A quantile is interpolated between the draw at which the cumulative weight reaches it and the draw before.

    >>> quantiles(np.array([30.0, 10.0, 20.0]), np.array([0.5, 0.25, 0.25]), [0.5, 0.75]).tolist()
    [20.0, 25.0]
    """
    rows, weight_rows = np.atleast_2d(values.T, weights.T)
    order, row = np.argsort(rows, axis=1), np.arange(len(rows))
    cumulative = np.take_along_axis(weight_rows, order, axis=1).cumsum(axis=1)
    table = []
    for prob in np.asarray(probs):
        after = np.minimum(np.count_nonzero(cumulative < prob, axis=1), len(values) - 1)
        before = np.maximum(after - 1, 0)
        low, high = rows[row, order[row, before]], rows[row, order[row, after]]
        step = cumulative[row, after] - cumulative[row, before]
        fraction = np.divide(prob - cumulative[row, before], step, out=np.zeros(step.size), where=step > 0)
        table.append(low + (high - low) * fraction)
    return np.reshape(table, (len(table), *values.shape[1:]))
