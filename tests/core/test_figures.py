"""The numbers that the paper reports, against means that were measured with an independent implementation."""

import numpy as np
import pytest
from scipy import stats

from psis_core import psis
from psis_core.experiments.paper_values import PAPER_VALUES, measure

# For each value, the independent mean and the number of runs to take here.
INDEPENDENT = {
    "exponential/1/10000": (0.66, 200),
    "normal-normal/1/100": (0.66, 300),
    "t20-t21/1/100": (0.66, 300),
    "t7-t8/1/100": (0.63, 300),
    "normal-normal/1/100000": (0.67, 40),
    "t20-t21/1/100000": (0.47, 40),
    "t7-t8/1/100000": (-0.29, 40),
    "high-dimensional/1/10000": (-1.71, 40),
    "high-dimensional/16/10000": (0.06, 40),
    "high-dimensional/64/10000": (0.28, 30),
    "high-dimensional/128/10000": (0.42, 20),
    "high-dimensional/256/10000": (0.76, 15),
    "high-dimensional/512/10000": (1.24, 10),
    "high-dimensional/1024/10000": (2.06, 10),
    "mv-normal-normal/16/100000": (0.61, 15),
    "mv-t20-normal/16/100000": (0.60, 15),
    "mv-t20-t21/16/100000": (0.56, 15),
    "mv-t7-t8/16/100000": (0.48, 15),
    "mv-normal-t7/32/100000": (0.63, 10),
    "stack-loss/1": (0.47, 20),
    "stack-loss/21": (0.81, 20),
    "stack-loss/elpd": (-58.60, 1),
    "stack-loss/elpd-21": (-6.34, 1),
    "galaxy/split-normal/100": (0.51, 200),
    "galaxy/split-normal/10000": (0.55, 30),
    "galaxy/normal/10000": (0.59, 30),
}
NO_REFERENCE = "galaxy/continuous"  # test_experiments.py checks that proposal's density instead.


@pytest.mark.parametrize(
    "value", [value for value in PAPER_VALUES if not value.key.startswith(NO_REFERENCE)], ids=lambda value: value.key
)
@pytest.mark.slow
def test_a_value_is_within_monte_carlo_error(value):
    expected, runs = INDEPENDENT[value.key]
    mean, error = measure(value, runs)
    # Three standard errors of the difference, and the reference's rounding. The reference has Monte Carlo
    # error too: as much as ours, except in the costly sweep over dimensions, which scatters like ten runs.
    reference_runs = min(runs, 10) if value.key.startswith("high-dimensional") else runs
    assert mean == pytest.approx(expected, abs=3 * error * (1 + runs / reference_runs) ** 0.5 + 0.005)


@pytest.mark.slow
def test_the_sweep_over_dimensions_agrees_with_scipys_sampler_and_densities():
    proposal, rng = stats.t(7, scale=(5 / 7) ** 0.5), np.random.default_rng(0)
    draws = (proposal.rvs((10_000, 16), random_state=rng) for _ in range(200))
    scipy_k_hats = [psis((stats.norm.logpdf(x) - proposal.logpdf(x)).sum(axis=1)).k_hat for x in draws]
    mean, error = measure(next(value for value in PAPER_VALUES if value.key == "high-dimensional/16/10000"), 200)
    assert mean == pytest.approx(np.mean(scipy_k_hats), abs=3 * 2**0.5 * error)
