"""A sample that is kept in pieces is the same, whichever sizes and dimensions were asked for before."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from psis_core import Exponential, Normal, StudentT, simulate
from psis_core.distributions import Pair
from psis_core.distributions.growing_sample import GROUP_SIZE, GrowingSample
from psis_core.distributions.sampling import RatioTerms

PAIRS = [
    Pair(Normal(), Normal(0.2, 0.9)),
    Pair(Normal(), StudentT(7, 0, 0.85)),
    Pair(StudentT(5), StudentT(3, 0.1), joint=True),
    Pair(StudentT(5), Normal(0.1), joint=True),
    Pair(Exponential(), Normal(3)),
    Pair(Exponential(), Exponential(1.1)),
]


@pytest.mark.parametrize("room", [np.inf, 100_000])
@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_any_sequence_of_requests_gives_exactly_the_fresh_sample(pair, room):
    rng, growing = np.random.default_rng(0), GrowingSample(pair, 3)
    for draws, dim in np.exp(rng.uniform(0, np.log([12_000, 90]), (25, 2))).astype(int).tolist():
        grown, fresh = growing.sample(draws, dim, room=room), GrowingSample(pair, 3).sample(draws, dim)
        assert_array_equal([grown.log_ratios, grown.theta], [fresh.log_ratios, fresh.theta])
        plain = simulate(pair.target, pair.proposal, draws=draws, dim=dim, seed=3, joint=pair.joint)
        assert_allclose([grown.log_ratios, grown.theta], [plain.log_ratios, plain.theta], rtol=1e-10, atol=1e-10)
        assert growing.size <= room


def test_an_interrupted_draw_resumes_where_it_stopped():
    growing, steps = GrowingSample(PAIRS[1], 0), iter(range(3))
    with pytest.raises(StopIteration):
        growing.sample(60_000, 70, lambda share: next(steps))
    assert 0 < growing.values_to_draw(60_000, 70) < 60_000 * 70
    assert_array_equal(growing.sample(60_000, 70).log_ratios, GrowingSample(PAIRS[1], 0).sample(60_000, 70).log_ratios)


def test_a_change_of_size_or_dimension_draws_little_more_than_the_new_values():
    growing = GrowingSample(PAIRS[1], 0)
    growing.sample(200, 990)
    assert [growing.values_to_draw(*request) for request in [(100, 990), (210, 990), (200, 980)]] == [0, 10 * 990, 0]
    assert growing.values_to_draw(200, 1024) == 200 * 34
    assert growing.values_to_draw(200, 500) < 200 * GROUP_SIZE


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_a_group_that_was_begun_as_single_coordinates_is_not_drawn_again(pair, monkeypatch):
    requests = [(300, 5), (300, 21), (400, 40), (500, 40), (500, 47), (600, 48), (700, 3), (700, 50)]
    fresh = [GrowingSample(pair, 3).sample(*request) for request in requests]
    drawn, draw = [], RatioTerms.draw
    monkeypatch.setattr(
        RatioTerms, "draw", lambda self, rng, size, *rest: drawn.append(size) or draw(self, rng, size, *rest)
    )
    growing = GrowingSample(pair, 3)
    for (draws, dim), expected in zip(requests, fresh, strict=True):
        missing, before = growing.values_to_draw(draws, dim), sum(drawn)
        grown = growing.sample(draws, dim)
        assert_array_equal([grown.log_ratios, grown.theta], [expected.log_ratios, expected.theta])
        assert sum(drawn) - before == missing
        if draws <= 600:
            assert sum(drawn) == draws * dim
