"""`loo`, `psis`, `compare` and `diagnose` accept objects in memory as well as files."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import arviz_fit, log_lik, normal

from psis_core import InputError, compare, diagnose, loo, loo_expectation, psis

CUBE, LABELS = log_lik(2, 150, 4), list("abcd")
MATRIX, EXPECTED = CUBE.reshape(-1, 4), loo(CUBE)
TREE = arviz_fit(LABELS, posterior={"mu": normal(2, 150)}, log_likelihood={"y": CUBE})
ARRAY = TREE["log_likelihood"]["y"].assign_coords(chain=[0, 1], draw=np.arange(150))
OBJECTS = {
    "tree": TREE,
    "group": TREE["log_likelihood"],
    "dataset": TREE["log_likelihood"].to_dataset(),
    "array": ARRAY,
    "transposed": ARRAY.transpose("n", "draw", "chain"),
    "stacked": ARRAY.stack(sample=("chain", "draw")),
    "stacked in turn": ARRAY.stack(s=("draw", "chain")),
    "shuffled": ARRAY.stack(sample=("chain", "draw")).isel(sample=np.random.default_rng(0).permutation(300)),
    "chunked": ARRAY.chunk(n=2),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_xarray_objects_keep_their_chains_and_labels(name):
    x = OBJECTS[name]
    for result in (loo(x), diagnose(x, kind="log-lik").result):
        assert_array_equal([result.elpd_i, result.r_eff], [EXPECTED.elpd_i, EXPECTED.r_eff])
        assert list(result.labels) == LABELS
    assert_allclose(compare({"x": x, "reversed": ARRAY[..., ::-1] - 1}).models[1].diff_i, -1)
    assert_allclose(loo_expectation(x, x).value, loo_expectation(CUBE, CUBE).value)


def test_psis_takes_values_as_they_stand_unless_they_are_a_whole_fit():
    expected = psis(-MATRIX)
    for x in (
        TREE,
        -ARRAY,
        -ARRAY.rename("log_lik").T,
        -OBJECTS["dataset"],
        -OBJECTS["stacked"],
        -pd.DataFrame(MATRIX, columns=LABELS),
    ):
        assert_array_equal(psis(x).log_weights, expected.log_weights)
        assert list(psis(x).labels) == LABELS
    assert_array_equal(
        psis(-OBJECTS["stacked in turn"]).log_weights, psis(-CUBE.transpose(1, 0, 2).reshape(-1, 4)).log_weights
    )
    for x in (OBJECTS["group"], {"log_lik": CUBE}):
        assert_array_equal(psis(x).k_hat, expected.k_hat)
    z = MATRIX[:, 0]
    for x in (
        pd.Series(z, name="w"),
        pl.Series(z),
        ARRAY[..., 0],
        pd.DataFrame({"log_weight": z, "h": z}),
        {"weight": np.exp(z)},
    ):
        assert psis(x).k_hat == pytest.approx(psis(z).k_hat)
    assert psis(pd.DataFrame({"a": z})).k_hat.shape == (1,)


@pytest.mark.parametrize("library", [pd, pl])
def test_data_frames(library):
    plain = library.DataFrame(dict(zip(LABELS, MATRIX.T, strict=True)))
    assert (loo(plain).elpd, list(loo(plain).labels)) == (loo(MATRIX).elpd, LABELS)
    columns = {"chain": np.repeat([1, 2], 150), "note": ["a"] * 300, "weight": np.exp(normal(300))}
    draws = library.DataFrame(columns | {"sigma": normal(300), **{f"log_lik[{i}]": MATRIX[:, i] for i in range(4)}})
    assert loo(draws).elpd == diagnose(draws).result.elpd == EXPECTED.elpd


def test_a_frame_with_chains_in_its_index():
    assert loo(ARRAY.to_dataframe()).elpd == loo(ARRAY.stack(s=("chain", "draw")).T.to_pandas()).elpd == EXPECTED.elpd


def test_a_plain_array_keeps_its_meaning():
    tall = log_lik(40, 3, 5)
    assert loo(tall).elpd == loo(xr.DataArray(tall)).elpd == loo(tall.tolist()).elpd == loo({"y": tall}).elpd
    assert loo(tall).r_eff.tolist() == [1.0] * 5  # These are forty chains of three draws.


@pytest.mark.parametrize("name", ["jax.numpy", "torch"])
def test_jax_and_pytorch(name):
    library = pytest.importorskip(name, reason=f"{name} is not installed")
    single = CUBE.astype("f4")
    x = library.tensor(single, requires_grad=True) if name == "torch" else library.asarray(single)
    assert loo(x).elpd == diagnose(x, kind="log-lik").result.elpd == loo({"y": x}).elpd == loo(single).elpd
    assert psis(x[0]).k_hat.tolist() == psis(single[0]).k_hat.tolist()
    assert loo(x.to(library.bfloat16) if name == "torch" else x.astype(library.bfloat16)).elpd == pytest.approx(
        EXPECTED.elpd, rel=0.01
    )


def test_arviz_objects_and_results():
    arviz = pytest.importorskip("arviz", minversion="1.0", reason="ArviZ 1 is not installed")
    fit = arviz.load_arviz_data("centered_eight")
    assert loo(arviz.extract(fit, group="log_likelihood")).elpd == loo(fit).elpd
    assert loo(arviz.extract(fit, group="log_likelihood", num_samples=500)).draws == 500
    theirs = arviz.loo(fit, pointwise=True)
    models = {model.name: model for model in compare({"theirs": theirs, "ours": fit}).models}
    assert (models["theirs"].elpd, models["theirs"].p_loo) == (pytest.approx(theirs.elpd), pytest.approx(theirs.p))
    assert models["ours"].elpd == pytest.approx(theirs.elpd, abs=0.05)
    assert "nan" not in str(diagnose(theirs))
    with pytest.raises(InputError, match="pointwise=True"):
        compare({"a": arviz.loo(fit, pointwise=False), "b": fit})


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_refit_of_a_gross_outlier_by_arviz_is_not_trusted():
    arviz = pytest.importorskip("arviz", minversion="1.0", reason="ArviZ 1 is not installed")
    rng, y = np.random.default_rng(0), np.append(normal(19), 20)

    def fit(seen):
        sd = seen.std(ddof=1) * np.sqrt((seen.size - 1) / rng.chisquare(seen.size - 1, (4, 1000, 1)))
        mu = seen.mean() + sd * rng.normal(size=sd.shape) / seen.size**0.5
        return arviz.from_dict({"posterior": {"mu": mu[..., 0]}, "log_likelihood": {"y": stats.norm.logpdf(y, mu, sd)}})

    class Wrapper(arviz.SamplingWrapper):
        def sel_observations(self, idx):
            return np.delete(y, idx), idx

        def sample(self, seen):
            return fit(seen)

        def get_inference_data(self, refit):
            return refit

        def log_likelihood__i(self, idx, refit):
            return refit.log_likelihood["y"][..., idx]

    diagnosis = diagnose(arviz.reloo(Wrapper(None, idata_orig=fit(y)), pointwise=True))
    assert (
        diagnosis.result.elpd_i[-1] < stats.t.logpdf(20, 18, y[:-1].mean(), y[:-1].std(ddof=1) * np.sqrt(20 / 19)) - 3
    )
    assert (diagnosis.trusted, [concern.code for concern in diagnosis.concerns]) == (False, ["rough-refit"])


@pytest.mark.parametrize(
    "x",
    [
        None,
        object(),
        3.5,
        "gone",
        b"12",
        {},
        {"a": "b"},
        set(),
        [],
        [[1], [2, 3]],
        len,
        xr.Dataset(),
        xr.DataTree(),
        TREE["posterior"],
        pd.DataFrame(),
        pd.DataFrame({"a": ["x"]}),
        pl.LazyFrame({"a": [1.0]}),
        scipy.sparse.eye(40).tocsr(),
        xr.DataArray(["a"]),
        np.array([1j, 2]),
        iter([1.0]),
    ],
    ids=lambda x: type(x).__name__,
)
@pytest.mark.parametrize("function", [loo, psis, diagnose, lambda x: compare({"a": x, "b": CUBE}), compare])
def test_anything_else_is_an_input_error(function, x):
    with pytest.raises(InputError):
        function(x)
