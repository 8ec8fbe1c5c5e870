import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp
from support import ANSWERS, log_lik, normal

from psis_core import InputError, loo, loo_expectation, loo_plus, psis

POINTWISE = ["elpd_i", "mcse_i", "k_hat", "ess", "r_eff"]


@pytest.mark.parametrize("name", ANSWERS["loo"])
def test_matches_r(name):
    case = ANSWERS["loo"][name]
    result = loo(case["log_lik"])
    for field in ["elpd", "se", "p_loo", *POINTWISE]:
        assert_allclose(getattr(result, field), case[field], rtol=0, atol=1e-8, err_msg=field)
    assert result.log_weights is None


def test_the_shortcuts_equal_the_definition_on_awkward_columns():
    z = normal(1000)
    outlier = np.append(z[1:], -500.0)
    values = np.column_stack([z, 0 * z, 1e-7 * z, np.maximum(z, -1), 3000 * z, 100 * z, outlier, -np.exp(-z)])
    result, smoothed = loo(values, save_weights=True), psis(-values)
    elpd = logsumexp(smoothed.log_weights + values, axis=0)
    spread = (np.exp(smoothed.log_weights + values - elpd) - smoothed.weights) ** 2
    assert_array_equal(result.log_weights, smoothed.log_weights)
    assert list(result.status) == list(smoothed.status)
    assert_allclose(result.elpd_i, elpd, atol=1e-10)
    assert_allclose(result.lpd_i, logsumexp(values, axis=0) - np.log(1000), atol=1e-10)
    assert_allclose(result.mcse_i, np.sqrt(np.log1p(spread.sum(axis=0))), rtol=1e-6, atol=1e-15)
    assert_allclose(result.ess, smoothed.ess)


@pytest.mark.parametrize("shape", [(4, 301, 70), (2, 10_000, 5), (10, 7), (1, 7)])
@pytest.mark.parametrize(("threads", "block_size"), [(1, 1), (2, 3), (3, 64)])
def test_threads_and_blocks_change_no_digit(shape, threads, block_size):
    values = log_lik(*shape)
    values += np.roll(values, 1, axis=-2) * np.linspace(0, 1, shape[-1])
    expected, blocked = loo(values), loo(values, threads=threads, block_size=block_size)
    for field in POINTWISE:
        assert_array_equal(getattr(blocked, field), getattr(expected, field), err_msg=field)


def test_named_axes_may_stand_anywhere():
    values = log_lik(2, 100, 6)
    named = xr.DataArray(values.reshape(2, 100, 2, 3), dims=["chain", "draw", "a", "b"])
    assert_array_equal(loo(named.transpose("a", "draw", "b", "chain")).elpd_i, loo(values).elpd_i)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_named(bad):
    values = log_lik(2, 100, 6)
    values[1, 7, 4] = bad
    with pytest.raises(InputError, match=r"draw 8 of chain 2, observation 5 \(index \(1, 7, 4\)\)"):
        loo(values)


def test_a_conjugate_model_gives_its_closed_form():
    y = normal(20)
    mu = y.mean() + normal(20_000, 1, seed=1) / np.sqrt(20)
    values, without = stats.norm.logpdf(y, mu), (y.sum() - y) / 19
    assert_allclose(loo(values).elpd_i, stats.norm.logpdf(y, without, np.sqrt(1 + 1 / 19)), atol=0.015)
    mean = loo_expectation(np.broadcast_to(mu, values.shape), values)
    assert (np.abs(mean.value - without) < 4 * mean.mcse).all()
    assert (mean.k_hat < 0.5).all()


def test_loo_plus_replaces_and_marks_only_the_flagged():
    values = log_lik(1000, 5)
    values[:, 2] = 4 * normal(1000)
    before, asked = loo(values), []
    after = loo_plus(before, lambda i: asked.append(i) or -9.0)
    assert asked == [2]
    assert (before.verdict, after.verdict) == ("invalid", "reliable")
    assert after.exact.tolist() == [False, False, True, False, False]
    assert after.elpd == pytest.approx(before.elpd - before.elpd_i[2] - 9)
    assert loo_plus(before, np.full(5, -9.0)).elpd == loo_plus(before, {2: -9.0}).elpd == after.elpd
    assert loo_plus(before, {0: -1.0}).verdict == "invalid"
    with pytest.raises(InputError, match="no observation 5"):
        loo_plus(before, {5: -1.0})
