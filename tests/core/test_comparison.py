import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from support import CASES, arviz_fit, log_lik, normal

from psis_core import InputError, compare, diagnose, loo
from psis_core.base.label_matching import match_observations
from psis_core.cross_validation.stacking import stacking_weights

CUBE, Y = log_lik(2, 400, 12) / 2, np.exp(normal(12))
NAMES = list("abcdefghijkl")


def fit(values=CUBE, labels=NAMES, y=Y):
    return diagnose(arviz_fit(labels, log_likelihood={"y": values}, observed_data={"y": y}))


def test_comparison_follows_its_definitions():
    a, b = loo(log_lik(500, 40)), loo(log_lik(500, 40, seed=5) * 3 + 2.2)
    best, other = compare({"a": a, "b": b}).models
    first, second = (a, b) if best.name == "a" else (b, a)
    diff = second.elpd_i - first.elpd_i
    assert best.elpd_diff == 0 > other.elpd_diff == pytest.approx(diff.sum())
    assert other.se_diff == pytest.approx(np.sqrt(40) * diff.std(ddof=1))
    assert other.p_worse == pytest.approx(stats.norm.cdf(0, other.elpd_diff, other.se_diff))
    w = np.linspace(0, 1, 10_001)[:, None]
    score = np.log(w * np.exp(first.elpd_i) + (1 - w) * np.exp(second.elpd_i)).sum(axis=1)
    assert best.weight == pytest.approx(w[score.argmax(), 0], abs=1e-3)


def test_comparison_cautions_and_refusal():
    values = log_lik(1000, 20)
    wild = values.copy()
    wild[:, 0] = 4 * normal(1000)
    cautions = " ".join(compare({"a": loo(values), "b": loo(values - 0.01), "c": loo(wild)}).cautions)
    assert "fewer than 100" in cautions
    assert "b is within 4" in cautions
    assert "c has a high" in cautions
    many = log_lik(4000, 150) / 4
    assert compare({"a": loo(many), "b": loo(many - 1)}).cautions == ()
    with pytest.raises(InputError, match="a has 20, b has 19"):
        compare({"a": loo(values), "b": loo(values[:, 1:])})


def test_observations_are_matched_by_label():
    order = np.random.default_rng(0).permutation(12)
    labels, shifted = np.array(NAMES), CUBE - np.arange(12)
    arrays = [
        xr.DataArray(values, {"n": names}, ("chain", "draw", "n"))
        for values, names in ((CUBE, labels), (shifted[..., order], labels[order]))
    ]
    frames = [pd.DataFrame(array.to_numpy().reshape(-1, 12), columns=array["n"]) for array in arrays]
    for pair in (map(loo, arrays), map(loo, frames), (fit(), fit(shifted[..., order], labels[order], Y[order]))):
        compared = compare(dict(zip("ab", pair, strict=True)))
        assert compared.concerns == ()
        assert_allclose(compared.models[1].diff_i, -np.arange(12), atol=1e-9)


@pytest.mark.parametrize(
    ("first", "second", "order"),
    [
        (["0", "1", "2"], ["log_lik[1]", "log_lik[2]", "log_lik[3]"], [0, 1, 2]),
        (["V1", "V2", "V3"], ["x", "y", "z"], [0, 1, 2]),
        (None, ["x", "y", "z"], [0, 1, 2]),
        (["0", "1", "2"], ["1990", "1991", "1992"], [0, 1, 2]),
        (["0", "1", "2"], ["2", "0", "1"], [1, 2, 0]),
        (["0, 0", "0, 1", "1, 0", "1, 1"], ["ll[1,1]", "ll[2,1]", "ll[1,2]", "ll[2,2]"], [0, 2, 1, 3]),
        (["a, x", "a, y", "b, x", "b, y"], ["x, a", "x, b", "y, a", "y, b"], [0, 2, 1, 3]),
        (["a", "a", "b"], ["a", "a", "b"], [0, 1, 2]),
        (["a", "a", "b"], ["b", "a", "a"], None),
        (["0", "1", "2"], ["2", "3", "4"], None),
        (["2", "3", "4"], ["0", "1", "2"], None),
        (["p0", "p1", "p2"], ["q0", "q1", "q2"], None),
    ],
)
def test_labels_that_only_count_match_by_position(first, second, order):
    orders = match_observations([first, second], len(second))
    assert orders[0].tolist() == list(range(len(second)))
    assert (orders[1] if order is None else orders[1].tolist()) == order


def test_dates_match_whatever_day_a_file_counts_from(tmp_path):
    dates = pd.date_range("2024-03-01", periods=12, freq="7D")
    arviz_fit(dates, log_likelihood={"y": CUBE}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    arviz_fit(dates[::-1], log_likelihood={"y": CUBE[..., ::-1]}).to_zarr(tmp_path / "b", consolidated=False)
    fits = {"a": diagnose(tmp_path / "a.nc"), "b": diagnose(tmp_path / "b"), "c": fit(labels=dates)}
    assert fits["a"].labels[0] == "2024-03-01"
    assert_allclose([model.se_diff for model in compare(fits).models], 0, atol=1e-12)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"y": np.log(Y)}, "subtract log y"),
        ({"y": (Y - Y.mean()) / Y.std()}, "Jacobian"),
        ({"y": np.append(Y[:-1], 99)}, "at 1 of 12"),
        ({"y": Y[::-1]}, "only in their order"),
        ({"labels": [*NAMES[1:], "m"]}, "“a”"),
    ],
)
def test_models_of_different_data_are_not_ranked(other, words):
    compared = compare({"first": fit(), "second": fit(CUBE + 5, **other)})
    assert [(item.code, words in item.text) for item in compared.concerns] == [("different-data", True)]
    assert (compared.ranked, compared.trusted, compared.models[0].name) == (False, False, "first")
    assert np.isnan([[item.elpd_diff, item.p_worse, item.weight] for item in compared.models]).all()
    assert "highest" not in str(compared)


def test_data_saved_in_32_bits_are_the_same_data():
    assert compare({"a": fit(), "b": fit(CUBE - 1, y=Y.astype("f4"))}).trusted


def test_the_best_of_many_equals_may_be_chance():
    base = log_lik(500, 200) / 4
    equals = {f"m{i}": loo(base + normal(200, seed=i) / 3) for i in range(15)}
    assert [concern.code for concern in compare(equals).concerns] == ["many-models"]
    assert (
        compare(equals | {"better": loo(base + 1)}).concerns
        == compare({n: equals[n] for n in ("m0", "m1", "m2")}).concerns
        == ()
    )


def test_a_models_concerns_put_the_ranking_in_doubt():
    compared = compare({"stuck": fit(CUBE + np.array([3, 1])[:, None, None]), "sound": fit()})
    assert [(model.verdict, model.trusted) for model in compared.models] == [("withheld", False), ("reliable", True)]
    assert "\nRanking in doubt" in str(compared)


@given(st.integers(0, 10**6), st.integers(1, 300), st.integers(2, 12), st.floats(-3, 3), st.booleans())
def test_stacking_reaches_the_optimum(seed, count, models, spread, twins):
    elpd_i = np.random.default_rng(seed).standard_t(2, size=(count, models)) * 10**spread
    elpd_i[:, 0] = elpd_i[:, int(twins)]
    weights = stacking_weights(elpd_i)
    density = np.exp(elpd_i - elpd_i.max(axis=1, keepdims=True))
    assert (weights.min() >= 0, weights.sum()) == (True, pytest.approx(1))
    # The score is concave, so no mixture beats these weights by more than its steepest slope exceeds 1.
    assert (density / (density @ weights)[:, None]).mean(axis=0).max() < 1 + 1e-8


@pytest.mark.shared
def test_stacking_where_a_general_optimiser_fails():
    weights = stacking_weights(np.load(CASES / "stacking_elpd_i.npz")["elpd_i"])
    assert_allclose(weights, [0.982, 0.007, 0, 0.011], atol=1e-3)


def test_the_outcome_is_found_among_other_data_and_its_absence_is_said():
    def stan_like(y):
        return arviz_fit(log_likelihood={"log_lik": CUBE}, observed_data={"x": normal(12, seed=4), "Y": y})

    assert not compare({"a": stan_like(Y), "b": stan_like(np.log(Y))}).ranked
    rounded = np.array([float(f"{value:g}") for value in Y])
    assert "observed data" not in str(compare({"a": stan_like(Y), "b": stan_like(rounded)}))
    assert "Not every fit contains its observed data" in " ".join(str(compare({"a": stan_like(Y), "b": CUBE})).split())
    assert compare({"a": fit(labels=np.arange(1800, 1812)), "b": fit(labels=np.arange(1800.0, 1812))}).ranked


def test_groups_are_compared_only_if_they_hold_the_same_observations(tmp_path):
    rng, pairs = np.random.default_rng(0), np.arange(20) // 2
    values, y, order = 0.1 * rng.normal(size=(1000, 20)) - 1, rng.uniform(1, 2, 20), rng.permutation(20)

    def ranked(other):
        other.save(tmp_path / "other.json")
        first = loo({"log_lik": values, "y": y}, groups=pairs)
        direct, saved = (compare({"a": first, "b": given}).ranked for given in (other, tmp_path / "other.json"))
        assert direct == saved
        return direct

    assert ranked(loo(values, groups=pairs))
    assert ranked(loo({"log_lik": values, "y": y}, groups=pairs))
    assert not ranked(loo({"log_lik": values, "y": np.log(y)}, groups=pairs))
    assert not ranked(loo(values, groups=np.arange(20) % 10))
    assert not ranked(loo(values[:, :19], groups=pairs[:19]))
    table = pd.DataFrame(values, columns=[f"log_lik[{name}]" for name in "abcdefghijklmnopqrst"])
    assert compare({"a": loo(table, groups=pairs), "b": loo(table.iloc[:, order], groups=pairs[order])}).ranked
    assert not compare({"a": loo(table, groups=pairs), "b": loo(table.iloc[:, order], groups=pairs)}).ranked
