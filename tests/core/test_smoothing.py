"""Smoothed, truncated and plain weights: R's answers, awkward input, and properties that must always hold."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp
from support import ANSWERS, normal

from psis_core import InputError, fit_pareto, plain_is, psis, psisa, tis

Z = normal(1000)


@pytest.mark.parametrize("name", ANSWERS["weights"])
def test_matches_r(name):
    case = ANSWERS["weights"][name]
    result = psis(case["log_ratios"], r_eff=case["r_eff"])
    assert result.tail_length == case["tail_length"]
    assert_allclose([result.k_hat, result.ess], [case["k_hat"], case["ess"]], rtol=0, atol=1e-8)
    assert_allclose(result.log_weights, case["log_weights"], rtol=0, atol=1e-8)
    assert_allclose(tis(case["log_ratios"]).log_weights, case["tis_log_weights"], rtol=0, atol=1e-8)


AWKWARD = {
    "equal": (np.full(1000, -3.0), "constant", "reliable"),
    "equal to rounding": ((Z + 700.0) - Z, "constant", "reliable"),
    "capped": (np.minimum(Z, 1), "tied_tail", "withheld"),
    "repeated": (np.repeat(Z[:10], 100), "tied_tail", "withheld"),
    "rounded": (np.round(Z), "tied_tail", "withheld"),
    "short": (Z[:29], "too_few_draws", "withheld"),
    "one draw": (Z[:1], "too_few_draws", "withheld"),
    "mostly zero": (np.where(np.arange(1000) < 94, Z, -np.inf), "too_few_draws", "withheld"),
    "underflow": (3000 * Z, "dominated", "invalid"),
    "overflow": (Z * 4e307, "dominated", "invalid"),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_without_a_fit_the_weights_stay_raw(name):
    values, status, verdict = AWKWARD[name]
    result = psis(values, r_eff=1.0)
    assert (result.status, result.verdict) == (status, verdict)
    assert result.k_hat == np.inf if status == "dominated" else np.isnan(result.k_hat)
    assert_allclose(result.weights, plain_is(values).weights, atol=1e-14)
    assert "_" not in repr(result) and "nan" not in repr(result)


def test_equal_weights_have_full_ess():
    assert psis(np.zeros(400), r_eff=0.5).ess == pytest.approx(200)


def test_zero_weights_stay_zero():
    values = np.where(Z < -1, -np.inf, Z)
    result = psis(values)
    assert result.status == "fitted"
    assert result.k_hat == psis(Z).k_hat
    assert_array_equal(result.weights == 0, Z < -1)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "values",
    [Z.astype("f4"), (normal(1000) * 100).astype(int), Z.tolist(), read_only(Z), np.asfortranarray(normal(500, 3))],
)
def test_any_container_gives_the_float64_result_and_is_not_modified(values):
    before = np.array(values)
    assert_array_equal(psis(values).log_weights, psis(np.array(values, dtype=float, order="C")).log_weights)
    assert_array_equal(values, before)


@pytest.mark.parametrize(
    ("values", "options", "code", "facts"),
    [
        ([0.0, np.nan, np.inf], {}, "not-finite", r"NaN at index 1, \+inf at index 2"),
        ([[0.0, 1.0], [2.0, np.nan]], {}, "not-finite", r"index \(1, 1\)"),
        (np.ma.masked_array([1.0, 2.0], [False, True]), {}, "not-finite", "NaN at index 1"),
        ([-np.inf] * 50, {}, "all-weights-zero", "every weight is zero"),
        ([], {}, "empty", "empty"),
        (["a"], {}, "not-numbers", "real numbers"),
        (np.zeros((2, 2, 2)), {}, "wrong-shape", r"shape.*\(2, 2, 2\)"),
        (Z, {"r_eff": 0}, "out-of-range", "r_eff must be positive"),
        (Z, {"r_eff": [1, 1]}, "wrong-shape", "r_eff has 2 values"),
        (Z, {"tail_length": 1000}, "out-of-range", "from 1 to 999"),
    ],
)
def test_refusals_name_the_cause(values, options, code, facts):
    with pytest.raises(InputError, match=facts) as error:
        psis(values, **options)
    assert error.value.code == code


def test_an_odd_column_changes_no_other():
    columns = [values for values, _, _ in AWKWARD.values() if len(values) == 1000] + [Z, 2 * Z, Z**2]
    r_eff = np.linspace(0.3, 1.0, len(columns))
    together = psis(np.column_stack(columns), r_eff=r_eff)
    for i, column in enumerate(columns):
        alone = psis(column, r_eff=r_eff[i])
        assert_array_equal(together.log_weights[:, i], alone.log_weights)
        assert_array_equal(together.tail.excesses[: alone.tail_length, i], alone.tail.excesses)
        assert (together.status[i], together.verdict[i]) == (alone.status, alone.verdict)


@pytest.mark.parametrize("draws", [2000, 50_000])
def test_the_tail_is_scipys_pareto_quantiles_in_stable_order(draws):
    values = np.round(normal(draws), 2)
    result = psis(values)
    length, tail = result.tail_length, result.tail
    quantiles = stats.genpareto.ppf((np.arange(length) + 0.5) / length, result.k_hat, tail.cutpoint, tail.sigma)
    expected = np.exp(values - values.max())
    expected[np.argsort(values, kind="stable")[-length:]] = np.minimum(quantiles, 1)
    assert_allclose(result.weights, expected / expected.sum(), rtol=1e-10)
    assert result.log_mean == pytest.approx(np.log(expected.mean()) + values.max())
    assert result.largest_share == pytest.approx(expected.max() / expected.sum())


def test_psisa_fits_every_ratio_above_the_smallest():
    ratios = np.exp(Z)
    assert psisa(Z).k_hat == pytest.approx(fit_pareto(np.sort(ratios)[1:] - ratios.min()).k_hat)
    assert psisa(np.append(Z, -np.inf)).k_hat == pytest.approx(psisa(Z).k_hat)


def test_truncation_keeps_the_scale_of_the_ratios():
    ratios = np.exp(3 * Z)
    assert np.exp(tis(3 * Z).log_mean) == pytest.approx(np.minimum(ratios, ratios.mean() * 1000**0.5).mean())


samples = st.builds(
    lambda draws, spread, seed: spread * normal(draws, seed=seed),
    st.integers(30, 3000),
    st.floats(1e-3, 60),
    st.integers(0, 10_000),
)


@given(samples, st.floats(-1e4, 1e4))
def test_a_shift_changes_nothing(values, shift):
    assert_allclose(psis(values + shift).log_weights, psis(values).log_weights, atol=1e-6)


@given(samples)
def test_a_permutation_only_permutes(values):
    order = np.random.default_rng(0).permutation(values.size)
    assert_allclose(psis(values[order]).log_weights, psis(values).log_weights[order], atol=1e-11)


@given(samples)
def test_order_is_kept_the_bulk_untouched_and_the_cap_respected(values):
    result = psis(values)
    order = np.argsort(values)
    restored = (result.log_weights + result.log_mean + np.log(values.size))[order]
    assert logsumexp(result.log_weights) == pytest.approx(0, abs=1e-12)
    assert (np.diff(restored) >= -1e-12).all()
    assert_allclose(restored[: -result.tail_length], values[order][: -result.tail_length], atol=1e-10)
    assert restored[-1] <= values.max() + 1e-10


def test_importing_the_core_loads_nothing_heavy():
    heavy = "{'panel', 'bokeh', 'pandas', 'h5py', 'zarr', 'dask', 'rdata', 'openpyxl', 'xarray'}"
    code = f"import sys, psis_core, psis_core.readers; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("method", [psis, tis, plain_is])
def test_threads_that_share_a_long_vector_change_no_digit(method, monkeypatch):
    values, results = 3 * np.random.default_rng(0).normal(size=900_001), []
    for threads in (1, 3):
        monkeypatch.setattr("psis_core._engine.weights.thread_count", lambda _, threads=threads: threads)
        results.append(method(values))
    alone, shared = results
    assert_array_equal(shared.log_weights, alone.log_weights)
    assert (shared.ess, shared.log_mean) == (alone.ess, alone.log_mean)
    assert_allclose([logsumexp(shared.log_weights), shared.ess], [0, 1 / np.sum(shared.weights**2)], atol=1e-10)
