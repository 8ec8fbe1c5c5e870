"""The built-in distributions against SciPy and theory, and distributions of one's own against closed forms."""

import tracemalloc
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from psis_core import Exponential, InputError, Normal, StudentT, expectation, psis, simulate
from psis_core.distributions import PRESETS, Pair, log_ratio_bound, true_k
from psis_core.distributions.adaptation import adapted_proposal, tail_is_too_light
from psis_core.distributions.growing_sample import GrowingSample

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
    draws = ours.sample(np.random.default_rng(0), 2000)
    assert stats.kstest(draws, theirs.cdf).pvalue > 0.001
    assert_allclose([ours.log_density(draws), ours.log_pdf(draws)], [theirs.logpdf(draws)] * 2)


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("target", [Normal(), StudentT(9)])
def test_ratios_average_one_in_several_dimensions(target, joint):
    ratios = np.exp(simulate(target, StudentT(5, 0.1), draws=200_000, dim=5, joint=joint).log_ratios)
    assert ratios.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("proposal", [family for family, _ in FAMILIES])
@pytest.mark.parametrize("joint", [False, True])
def test_a_larger_sample_keeps_the_earlier_draws_and_coordinates(proposal, joint):
    def draw(draws, dim):
        return simulate(Exponential(), proposal, draws=draws, dim=dim, seed=3, joint=joint)

    assert_array_equal(draw(40_000, 3).log_ratios[:17_001], draw(17_001, 3).log_ratios)
    assert_array_equal(draw(100, 7).theta, draw(100, 1).theta)


def test_a_further_dimension_only_adds_its_own_term():
    four, five = (simulate(Exponential(2), Exponential(1), draws=5000, dim=d).log_ratios for d in (4, 5))
    assert stats.kstest(np.log(2) - (five - four), "expon").pvalue > 0.001


def test_no_draws_by_dimensions_array_is_allocated():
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


def test_the_largest_possible_ratio_matches_closed_forms_and_simulation():
    assert log_ratio_bound(Pair(HIGH.target, HIGH.proposal, 1024)) / np.log(10) == pytest.approx(110, abs=0.5)
    assert log_ratio_bound(Pair(Normal(), Normal(1, 2), 3)) == pytest.approx(3 * (np.log(2) + 1 / 6))
    assert log_ratio_bound(Pair(Exponential(2), Exponential(1), 3)) == pytest.approx(3 * np.log(2))
    assert log_ratio_bound(Pair(Normal(), Normal(1))) == np.inf
    largest = simulate(HIGH.target, HIGH.proposal, draws=10_000, dim=64, joint=True).log_ratios.max()
    assert 0 <= log_ratio_bound(Pair(HIGH.target, HIGH.proposal, 64, joint=True)) - largest < 1e-4


@dataclass
class Laplace:
    """A distribution with nothing but the protocol's two methods. It is not even hashable."""

    centre: float
    width: float

    def sample(self, rng, size):
        return rng.laplace(self.centre, self.width, size)

    def log_density(self, theta):
        return -np.abs(theta - self.centre) / self.width - np.log(2 * self.width)


@pytest.mark.parametrize(
    ("target", "proposal", "second_moment"),
    [
        (Laplace(1, 0.5), Laplace(0.8, 1), 1.5),
        (Laplace(1, 0.5), StudentT(4, 0.8, 0.9), 1.5),
        (Normal(1, 2), Laplace(0.5, 2), 5),
    ],
)
@pytest.mark.parametrize(("dim", "joint"), [(1, False), (3, False), (3, True)])
def test_a_distribution_of_ones_own_gives_the_closed_form(target, proposal, second_moment, dim, joint):
    sample = simulate(target, proposal, draws=40_000, dim=dim, joint=joint)
    estimate = expectation(sample.theta**2, sample.log_ratios)
    assert abs(estimate.value - second_moment) < 4 * estimate.mcse < 0.06 * second_moment
    assert np.exp(sample.log_ratios).mean() == pytest.approx(1, abs=0.03)
    if dim == 1:
        assert_allclose(sample.log_ratios, target.log_density(sample.theta) - proposal.log_density(sample.theta))


def test_a_distribution_of_ones_own_has_the_tail_that_theory_gives_it_and_can_grow():
    """The ratios of two Laplace distributions have an exact Pareto tail, with k = 1 - the ratio of their widths."""
    pair = Pair(Laplace(0, 1), Laplace(0, 0.4))
    assert psis(simulate(pair.target, pair.proposal, draws=400_000).log_ratios).k_hat == pytest.approx(0.6, abs=0.08)
    whole = simulate(pair.target, pair.proposal, draws=500, dim=20)
    assert_allclose(GrowingSample(pair, 0).sample(500, 20).log_ratios, whole.log_ratios)


@pytest.mark.parametrize("pair", [Pair(Laplace(0, 1), Normal()), Pair(Normal(), Laplace(0, 1))], ids=str)
def test_theory_does_not_guess_about_a_distribution_of_ones_own(pair):
    assert (true_k(pair), log_ratio_bound(pair), tail_is_too_light(pair)) == (None, None, False)


def test_a_proposal_of_ones_own_is_not_adapted():
    with pytest.raises(InputError, match="Laplace") as refusal:
        adapted_proposal(Laplace(0, 1), np.zeros(2), np.full(2, 0.5))
    assert refusal.value.code == "unknown-family"


@pytest.mark.parametrize(
    ("proposal", "code"),
    [
        (stats.norm(), "invalid-distribution"),
        (Normal, "invalid-distribution"),
        (SimpleNamespace(sample=lambda rng, size: rng.random((size, 2)), log_density=np.negative), "function-shape"),
        (SimpleNamespace(sample=Normal().sample, log_density=np.sum), "function-shape"),
        (SimpleNamespace(sample=Normal().sample, log_density=np.log), "ratios-not-finite"),
    ],
)
def test_an_object_that_breaks_the_protocol_is_refused(proposal, code):
    with pytest.raises(InputError) as refusal:
        simulate(Normal(), proposal, draws=100)
    assert refusal.value.code == code
