"""The textbook gives R's answers, and the engine the textbook's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ANSWERS

from psis_core import expectation, fit_pareto, k_threshold, loo, psis, textbook

SHAPES = {
    "lognormal": lambda rng, size: rng.normal(size=size),
    "Pareto": lambda rng, size: rng.exponential(size=size) / 2,
    "bounded": lambda rng, size: np.log(rng.beta(2, 3, size=size)),
    "heavier than Pareto": lambda rng, size: rng.normal(size=size) ** 2 / 3,
}


@st.composite
def problems(draw):
    """Log ratios (S, N), and an r_eff for each column."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    size = draw(st.integers(30, 5000)), draw(st.integers(1, 5))
    values = SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, size)
    return values * draw(st.floats(0.05, 4)) + draw(st.floats(-50, 50)), rng.uniform(0.05, 1.5, size[1])


@given(problems())
def test_smoothing_and_estimates(problem):
    log_ratios, r_eff = problem
    h = np.cos(np.arange(len(log_ratios)))
    found, estimate = psis(log_ratios, r_eff=r_eff), expectation(h, log_ratios, r_eff=r_eff)
    assert found.threshold == pytest.approx(textbook.k_threshold(len(h))) == k_threshold(len(h))
    for i, column in enumerate(log_ratios.T):
        weights, k_hat = textbook.psis(column, r_eff[i])
        assert found.tail_length[i] == textbook.tail_length(len(h), r_eff[i])
        assert_allclose(found.weights[:, i], weights, rtol=1e-8)
        assert_allclose(
            [found.k_hat[i], found.ess[i]], [k_hat, textbook.effective_sample_size(weights, r_eff[i])], 1e-8
        )
        assert_allclose([estimate.value[i], estimate.mcse[i]], textbook.estimate(h, weights, r_eff[i]), atol=1e-9)


@given(problems())
def test_the_fit(problem):
    excesses = np.sort(np.exp(problem[0][:, 0]))
    fit = fit_pareto(excesses, regularise=False)
    assert_allclose([fit.k_hat, fit.sigma], textbook.fit_pareto(excesses), rtol=1e-8)


@given(problems())
def test_cross_validation(problem):
    log_lik, r_eff = -problem[0], problem[1]
    found = loo(log_lik, r_eff=r_eff)
    expected = [textbook.loo(column, each) for column, each in zip(log_lik.T, r_eff, strict=True)]
    assert_allclose(np.transpose([found.elpd_i, found.mcse_i, found.k_hat]), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ANSWERS["weights"])
def test_the_weights_are_those_of_r(name):
    case = ANSWERS["weights"][name]
    weights, k_hat = textbook.psis(np.array(case["log_ratios"]), case["r_eff"])
    assert_allclose([k_hat, *np.log(weights)], [case["k_hat"], *case["log_weights"]], rtol=0, atol=1e-8)


def test_cross_validation_is_that_of_r():
    case = ANSWERS["loo"]["mixing_slowly"]
    columns = np.concatenate(case["log_lik"]).T
    found = [textbook.loo(column, r_eff) for column, r_eff in zip(columns, case["r_eff"], strict=True)]
    assert_allclose(np.transpose(found), [case["elpd_i"], case["mcse_i"], case["k_hat"]], rtol=0, atol=1e-8)
