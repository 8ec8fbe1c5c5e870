"""The textbook gives R's answers, and the engine gives the textbook's."""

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
def test_the_engine_smooths_and_estimates_as_the_textbook_does(problem):
    log_ratios, r_eff = problem
    h = np.cos(np.arange(len(log_ratios)))
    result, estimate = psis(log_ratios, r_eff=r_eff), expectation(h, log_ratios, r_eff=r_eff)
    assert result.threshold == pytest.approx(textbook.k_threshold(len(h))) == k_threshold(len(h))
    for i, column in enumerate(log_ratios.T):
        weights, k_hat = textbook.psis(column, r_eff[i])
        assert result.tail_length[i] == textbook.tail_length(len(h), r_eff[i])
        assert_allclose(result.weights[:, i], weights, rtol=1e-8)
        assert_allclose(
            [result.k_hat[i], result.ess[i]], [k_hat, textbook.effective_sample_size(weights, r_eff[i])], 1e-8
        )
        assert_allclose([estimate.value[i], estimate.mcse[i]], textbook.estimate(h, weights, r_eff[i]), atol=1e-9)


@given(problems())
def test_the_engine_fits_as_the_textbook_does(problem):
    excesses = np.sort(np.exp(problem[0][:, 0]))
    fit = fit_pareto(excesses, regularise=False)
    assert_allclose([fit.k_hat, fit.sigma], textbook.fit_pareto(excesses), rtol=1e-8)


@given(problems())
def test_the_engine_cross_validates_as_the_textbook_does(problem):
    log_lik, r_eff = -problem[0], problem[1]
    result = loo(log_lik, r_eff=r_eff)
    expected = [textbook.loo(column, efficiency) for column, efficiency in zip(log_lik.T, r_eff, strict=True)]
    assert_allclose(np.transpose([result.elpd_i, result.mcse_i, result.k_hat]), expected, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("name", ANSWERS["weights"])
def test_the_weights_are_those_of_r(name):
    case = ANSWERS["weights"][name]
    weights, k_hat = textbook.psis(np.array(case["log_ratios"]), case["r_eff"])
    assert_allclose([k_hat, *np.log(weights)], [case["k_hat"], *case["log_weights"]], rtol=0, atol=1e-8)


def test_cross_validation_is_that_of_r():
    case = ANSWERS["loo"]["mixing_slowly"]
    columns = np.concatenate(case["log_lik"]).T
    results = [textbook.loo(column, r_eff) for column, r_eff in zip(columns, case["r_eff"], strict=True)]
    assert_allclose(np.transpose(results), [case["elpd_i"], case["mcse_i"], case["k_hat"]], rtol=0, atol=1e-8)
