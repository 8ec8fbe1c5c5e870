"""Estimates and their MCSE, k-hat for any draws, and the relative efficiency of chains."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from support import ANSWERS, normal

from psis_core import InputError, expectation, normalising_constant, pareto_khat, psis, relative_efficiency

THETA = normal(4000)


@pytest.mark.parametrize("name", ANSWERS["draws"])
@pytest.mark.parametrize("tail", ["left", "right", "both"])
def test_pareto_khat_matches_r(name, tail):
    case = ANSWERS["draws"][name]
    assert pareto_khat(case["x"], tail=tail) == pytest.approx(case[tail], abs=1e-8)


def test_the_estimate_follows_the_papers_equations():
    w = psis(THETA, r_eff=0.5).weights
    mean = w @ THETA
    variance = w**2 @ (THETA - mean) ** 2 / 0.5
    estimate = expectation(THETA, THETA, r_eff=0.5)
    assert_allclose([estimate.value, estimate.mcse**2, estimate.ess], [mean, variance, THETA.var() / variance])
    assert estimate.k_hat == pytest.approx(pareto_khat(THETA * np.exp(THETA), r_eff=0.5))


@pytest.mark.parametrize("method", ["is", "tis", "psis"])
def test_the_mcse_matches_the_rmse_when_the_tail_is_light(method):
    theta = normal(2000, 500)
    log_ratios = 0.5 * theta - 0.125  # normal(0.5, 1) over normal(0, 1)
    for estimate, truth in [
        (expectation(theta, log_ratios, method=method), 0.5),
        (normalising_constant(log_ratios, method=method), 1.0),
    ]:
        assert np.sqrt(np.mean((estimate.value - truth) ** 2)) == pytest.approx(estimate.mcse.mean(), rel=0.1)


def test_an_indicator_is_judged_by_the_tail_that_varies():
    h = (THETA > 0).astype(float)
    assert expectation(h, THETA).k_hat == pytest.approx(psis(THETA).k_hat)


def test_degenerate_input_gives_defined_answers():
    assert np.isnan(pareto_khat(np.ones(100)))
    assert np.isnan(pareto_khat([1.0, 2.0]))
    assert expectation(np.ones(4000), THETA).ess == pytest.approx(psis(THETA).ess)
    assert expectation(THETA, 3000 * THETA).k_hat == np.inf


@pytest.mark.parametrize(
    ("h", "method", "code", "facts"),
    [
        (THETA[:5], "psis", "shape-mismatch", r"\(5,\).*\(4000,\)"),
        (THETA * np.inf, "psis", "not-finite", "finite"),
        (THETA, "wis", "unknown-choice", "method.*wis"),
    ],
)
def test_refusals_name_the_cause(h, method, code, facts):
    with pytest.raises(InputError, match=facts) as error:
        expectation(h, THETA, method=method)
    assert error.value.code == code


@pytest.mark.parametrize("rho", [0.0, 0.6, 0.97])
def test_r_eff_of_an_autoregression_is_its_closed_form(rho):
    chains = lfilter([1], [1, -rho], normal(4, 50_001))
    assert relative_efficiency(chains) == pytest.approx((1 - rho) / (1 + rho), rel=0.12)


def test_r_eff_is_one_where_it_cannot_be_estimated():
    assert relative_efficiency(np.full((4, 100), 0.1)) == relative_efficiency(normal(2, 8)) == 1
