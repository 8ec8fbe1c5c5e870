"""The thresholds, the verdicts and the rules of thumb are the paper's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from psis_core import convergence_rate, draws_to_halve_error, ess_from_k, k_threshold, minimum_draws
from psis_core.base.verdicts import judge, worst
from psis_core.importance.rules_of_thumb import piecewise_convergence_rate


def test_thresholds_are_the_papers():
    assert_allclose(k_threshold([100, 1000, 4000, 10**6]), [0.5, 2 / 3, 0.7, 0.7])


def test_negative_k_counts_as_zero_and_k_of_one_is_hopeless():
    assert_allclose(minimum_draws([-2, 0, 0.75, 1, 3, np.nan]), [10, 10, 1e4, np.inf, np.inf, np.nan])
    assert_allclose(ess_from_k([-2, 0.75, 1], 5000), [5000, 5, 0])


@pytest.mark.parametrize("s", [100.0, 1e4])
def test_the_rate_is_the_papers_ratio_with_its_limits(s):
    k = np.array([0.1, 0.3, 0.49, 0.51, 0.7, 0.95])
    printed = (2 * (k - 1) * s ** (2 * k + 1) + (1 - 2 * k) * s ** (2 * k) + s**2) / ((s - 1) * (s - s ** (2 * k)))
    assert_allclose(convergence_rate(k, s), printed)
    middle = 1 - 1 / np.log(s) + 1 / (s - 1)
    assert_allclose(convergence_rate([-1, 0.5, 0.5 + 1e-12, 1, np.inf], s), [1, middle, middle, 0, 0])
    assert_allclose(piecewise_convergence_rate([0.1, 0.5, 0.8], s), [1, 1 - 1 / np.log(s), 0.4])


def test_halving_the_error_at_k_07_takes_about_ten_times_the_draws():
    assert draws_to_halve_error(0.7, 1e6) / 1e6 == pytest.approx(10, rel=0.03)


def test_verdict_bands_include_their_upper_edge():
    verdicts = judge([0.5, 0.51, 0.7, 0.71, 1.0, 1.01, np.inf, np.nan], 100)
    expected = "reliable more_draws more_draws unreliable unreliable invalid invalid withheld"
    assert " ".join(verdicts) == expected
    assert (worst(verdicts), worst(verdicts[[0, 1, 7]])) == ("invalid", "withheld")
