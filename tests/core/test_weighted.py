"""Weighted means, variances and quantiles agree with NumPy's, in each layout of values and weights."""

import numpy as np
from numpy.testing import assert_allclose
from support import normal

from psis_core import plain_is
from psis_core.importance import weighted

VALUES = normal(200, 3) + np.array([0.0, 1.0, -2.0])
WEIGHT_SETS = plain_is(normal(200, 3, seed=1)).weights
WEIGHTS = WEIGHT_SETS[:, 0]


def test_one_set_of_weights_applies_to_every_column():
    unbiased, biased = (np.cov(VALUES.T, aweights=WEIGHTS, ddof=ddof) for ddof in (1, 0))
    assert_allclose(weighted.mean(VALUES, WEIGHTS), np.average(VALUES, axis=0, weights=WEIGHTS))
    assert_allclose(weighted.variance(VALUES, WEIGHTS), biased.diagonal())
    assert_allclose(weighted.sd(VALUES, WEIGHTS, unbiased=True) ** 2, unbiased.diagonal())
    assert_allclose(weighted.variance(VALUES, WEIGHTS, centre=0.0), np.average(VALUES**2, axis=0, weights=WEIGHTS))
    assert_allclose(weighted.covariance(VALUES, WEIGHTS), unbiased)


def test_a_matrix_of_weights_gives_each_column_its_own():
    for summary in (weighted.mean, weighted.sd, lambda *arrays: weighted.quantiles(*arrays, [0.1, 0.5])):
        by_column = [summary(values, weights) for values, weights in zip(VALUES.T, WEIGHT_SETS.T, strict=True)]
        assert_allclose(summary(VALUES, WEIGHT_SETS), np.transpose(by_column))


def test_every_column_under_every_set_of_weights():
    means, sds = weighted.means_and_sds(VALUES[:, :2], WEIGHT_SETS)
    assert_allclose(means.T, [weighted.mean(VALUES[:, :2], weights) for weights in WEIGHT_SETS.T])
    assert_allclose(sds.T, [weighted.sd(VALUES[:, :2], weights) for weights in WEIGHT_SETS.T])


def test_equal_weights_give_the_interpolated_empirical_quantiles():
    probs = [0.001, 0.333, 0.5, 0.999]
    expected = np.quantile(VALUES, probs, axis=0, method="interpolated_inverted_cdf")
    assert_allclose(weighted.quantiles(VALUES, np.full(200, 1 / 200), probs), expected)
