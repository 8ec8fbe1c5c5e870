"""The generalised Pareto fit, and the posterior of its shape."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from psis_core import InputError, fit_pareto, k_posterior, textbook
from psis_core.importance.pareto import pareto_quantile


def tail(k, size, seed=0):
    return stats.genpareto.rvs(k, scale=2.0, size=size, random_state=seed)


def log_likelihood(excesses, k, sigma):
    """The generalised Pareto log-likelihood on a grid, for which SciPy's is too slow."""
    theta = k / sigma
    with np.errstate(invalid="ignore", divide="ignore"):
        sum_of_logs = sum(np.log1p(theta * excess) for excess in excesses)
    in_support = theta * excesses.max() > -1
    return np.where(in_support, -excesses.size * np.log(sigma) - (1 + 1 / k) * sum_of_logs, -np.inf)


def test_the_log_likelihood_of_these_tests_is_scipys():
    x, k, sigma = tail(0.3, 20), np.array([[-0.9], [-0.1], [0.7]]), np.array([0.5, 2.0, 20.0])
    assert_allclose(log_likelihood(x, k, sigma), stats.genpareto.logpdf(x[:, None, None], k, scale=sigma).sum(axis=0))


@pytest.mark.parametrize("k", [-3, -0.5, 0, 0.01, 0.7, 5, 40])
@pytest.mark.parametrize("size", [6, 37, 20_000])
def test_the_grouped_products_equal_the_plain_formulas(k, size):
    x = tail(k, size)
    fit = fit_pareto(x, regularise=False)
    assert_allclose([fit.k_hat, fit.sigma], textbook.fit_pareto(np.sort(x)), rtol=1e-9)


def test_a_long_tail_gives_the_maximum_likelihood_fit():
    x = tail(0.6, 5000)
    k, _, sigma = stats.genpareto.fit(x, floc=0)
    fit = fit_pareto(x)
    assert_allclose([fit.k_hat, fit.sigma], [k, sigma], rtol=0.01)


@pytest.mark.parametrize("k", [-0.5, 0.0, 0.7])
def test_quantiles_match_scipy(k):
    p = np.linspace(0, 0.999, 20)
    assert_allclose(pareto_quantile(p, k, 2.0), stats.genpareto.ppf(p, k, scale=2.0))


@pytest.mark.parametrize("k", [-0.5, 0.0, 0.5, 0.9, 1.5])
@pytest.mark.parametrize("size", [20, 100, 1000])
@pytest.mark.slow
def test_the_90_percent_interval_covers_the_truth(k, size):
    intervals = np.array([k_posterior(x, flat=True).interval for x in tail(k, (600, size))])
    assert 0.85 <= np.mean((intervals[:, 0] < k) & (k < intervals[:, 1])) <= 0.97


@pytest.mark.parametrize(("k", "size"), [(0.7, 20), (0.0, 100), (-0.3, 50)])
def test_the_flat_posterior_and_its_interval_match_a_two_dimensional_grid(k, size):
    x, shapes = tail(k, size, seed=2), np.linspace(-1, 4, 700)
    log_lik = log_likelihood(x, shapes[:, None], np.geomspace(0.2, 20, 300))
    density = np.exp(log_lik - log_lik.max()).sum(axis=1)
    density /= np.trapezoid(density, shapes)
    posterior = k_posterior(x, flat=True)
    assert_allclose(np.interp(shapes, posterior.k, posterior.density), density, atol=0.02 * density.max())
    ends = np.interp([0.05, 0.95], (np.cumsum(density) - density / 2) / density.sum(), shapes)
    assert_allclose(posterior.interval, ends, atol=0.01)
    assert k_posterior(x).interval == k_posterior(x, exact=True, regularise=False).interval == posterior.interval


@pytest.mark.parametrize("k", [-4, -1, 0.5, 8, 60])
@pytest.mark.parametrize("flat", [False, True])
def test_the_posterior_is_a_density_whose_interval_contains_k_hat(k, flat):
    posterior = k_posterior(tail(k, 200), flat=flat)
    assert np.trapezoid(posterior.density, posterior.k) == pytest.approx(1)
    assert posterior.interval[0] <= posterior.k_hat <= posterior.interval[1]


def test_the_exact_marginal_matches_a_two_dimensional_grid():
    x = np.sort(tail(0.7, 100))
    posterior = k_posterior(x, regularise=False, exact=True)
    k = posterior.k[posterior.k > 0.05]
    minus_b = np.geomspace(1e-3, 20, 1500)
    log_lik = log_likelihood(x, k[:, None], k[:, None] / minus_b)
    prior = (1 + 3 * x[24] * (1 / x[-1] + minus_b)) ** -3
    density = np.trapezoid(np.exp(log_lik - log_lik.max()) * prior, minus_b)
    assert_allclose(posterior.density[-k.size :], density / np.trapezoid(density, k), atol=0.01)


def test_excesses_that_cannot_be_fitted_are_refused():
    with pytest.raises(InputError, match="at least 6") as error:
        fit_pareto([0, 0, 0, 0, 1, 2])
    assert error.value.code == "cannot-fit-tail"
