import numpy as np
import pytest
from numpy.testing import assert_allclose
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
    found = expectation(THETA, THETA, r_eff=0.5)
    assert_allclose([found.value, found.mcse**2, found.ess], [mean, variance, THETA.var() / variance])
    assert found.k_hat == pytest.approx(pareto_khat(THETA * np.exp(THETA), r_eff=0.5))


@pytest.mark.parametrize("method", ["is", "tis", "psis"])
def test_the_mcse_is_the_real_error_when_the_tail_is_light(method):
    theta = normal(2000, 500)
    log_ratios = 0.5 * theta - 0.125  # normal(0.5, 1) over normal(0, 1)
    for found, truth in [
        (expectation(theta, log_ratios, method=method), 0.5),
        (normalising_constant(log_ratios, method=method), 1.0),
    ]:
        assert np.sqrt(np.mean((found.value - truth) ** 2)) == pytest.approx(found.mcse.mean(), rel=0.1)


def test_an_indicator_is_judged_by_the_tail_that_varies():
    h = (THETA > 0).astype(float)
    assert expectation(h, THETA).k_hat == pytest.approx(psis(THETA).k_hat)


def test_degenerate_input_gives_defined_answers():
    assert np.isnan(pareto_khat(np.ones(100)))
    assert np.isnan(pareto_khat([1.0, 2.0]))
    assert expectation(np.ones(4000), THETA).ess == pytest.approx(psis(THETA).ess)
    assert expectation(THETA, 3000 * THETA).k_hat == np.inf


@pytest.mark.parametrize(
    ("h", "method", "message"),
    [(THETA[:5], "psis", "must agree"), (THETA * np.inf, "psis", "finite"), (THETA, "wis", "Unknown method")],
)
def test_refusals(h, method, message):
    with pytest.raises(InputError, match=message):
        expectation(h, THETA, method=method)


@pytest.mark.parametrize("rho", [0.0, 0.6, 0.97])
def test_r_eff_of_an_autoregression_is_its_closed_form(rho):
    from scipy.signal import lfilter

    chains = lfilter([1], [1, -rho], normal(4, 50_001))
    assert relative_efficiency(chains) == pytest.approx((1 - rho) / (1 + rho), rel=0.12)


def test_r_eff_is_one_where_it_cannot_be_estimated():
    assert relative_efficiency(np.full((4, 100), 0.1)) == relative_efficiency(normal(2, 8)) == 1
