import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from psis_core import Exponential, InputError, Normal, StudentT, psis, simulate
from psis_core.distributions import PRESETS, Pair, log_ratio_bound, true_k

FAMILIES = [
    (Normal(0.5, 2), stats.norm(0.5, 2)),
    (StudentT(4.5, -1, 0.7), stats.t(4.5, -1, 0.7)),
    (Exponential(3), stats.expon(scale=1 / 3)),
]
HIGH = PRESETS["high-dimensional"].pair


@pytest.mark.parametrize(("ours", "theirs"), FAMILIES)
@pytest.mark.parametrize("joint", [False, True])
def test_draws_densities_and_moments_match_scipy(ours, theirs, joint):
    sample = simulate(Exponential(2), ours, draws=50_000, joint=joint)
    assert stats.kstest(sample.theta, theirs.cdf).pvalue > 0.001
    expected = stats.expon(scale=0.5).logpdf(sample.theta) - theirs.logpdf(sample.theta)
    assert_allclose(sample.log_ratios, expected, atol=1e-10)
    assert_allclose([ours.moment(1), ours.moment(2)], [theirs.moment(1), theirs.moment(2)])


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("target", [Normal(), StudentT(9)])
def test_ratios_average_one_in_several_dimensions(target, joint):
    ratios = np.exp(simulate(target, StudentT(5, 0.1), draws=200_000, dim=5, joint=joint).log_ratios)
    assert ratios.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("proposal", [family for family, _ in FAMILIES])
@pytest.mark.parametrize("joint", [False, True])
def test_one_sample_grows(proposal, joint):
    def draw(draws, dim):
        return simulate(Exponential(), proposal, draws=draws, dim=dim, seed=3, joint=joint)

    assert_array_equal(draw(40_000, 3).log_ratios[:17_001], draw(17_001, 3).log_ratios)
    assert_array_equal(draw(100, 7).theta, draw(100, 1).theta)


def test_a_further_dimension_only_adds_its_own_term():
    four, five = (simulate(Exponential(2), Exponential(1), draws=5000, dim=d).log_ratios for d in (4, 5))
    assert stats.kstest(np.log(2) - (five - four), "expon").pvalue > 0.001


def test_no_draws_by_dimensions_array_is_held():
    tracemalloc.start()
    simulate(HIGH.target, HIGH.proposal, draws=20_000, dim=256)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 20_000 * 8


def test_bad_pairs_are_refused():
    with pytest.raises(InputError, match="does not cover the support"):
        simulate(Normal(), Exponential(), draws=100)
    with pytest.raises(InputError, match="scale must be positive"):
        Normal(0, -1)
    with pytest.raises(InputError, match="draws must be a whole number"):
        simulate(Normal(), Normal(), draws=0)


@pytest.mark.parametrize(
    "pair",
    [
        Pair(Exponential(1), Exponential(2)),
        Pair(Normal(), Normal(0, 0.8)),
        Pair(StudentT(1), StudentT(2)),
        Pair(Normal(), Normal(0, 1.5), 2),
        Pair(Exponential(2), Exponential(1)),
    ],
)
def test_k_hat_approaches_the_true_k(pair):
    sample = simulate(pair.target, pair.proposal, draws=1_000_000, dim=pair.dim)
    assert psis(sample.log_ratios).k_hat == pytest.approx(true_k(pair), abs=0.08)


def test_bounds():
    assert log_ratio_bound(Pair(HIGH.target, HIGH.proposal, 1024)) / np.log(10) == pytest.approx(110, abs=0.5)
    assert log_ratio_bound(Pair(Normal(), Normal(1, 2), 3)) == pytest.approx(3 * (np.log(2) + 1 / 6))
    assert log_ratio_bound(Pair(Exponential(2), Exponential(1), 3)) == pytest.approx(3 * np.log(2))
    assert log_ratio_bound(Pair(Normal(), Normal(1))) == np.inf
    largest = simulate(HIGH.target, HIGH.proposal, draws=10_000, dim=64, joint=True).log_ratios.max()
    assert 0 <= log_ratio_bound(Pair(HIGH.target, HIGH.proposal, 64, joint=True)) - largest < 1e-4
