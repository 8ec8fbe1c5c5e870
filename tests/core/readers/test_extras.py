"""What a fit contains besides its log-likelihood is read from every container, in the same order as its draws."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import REAL_FILES, log_lik, needs_shared, normal, stan_csv

import psis_core as pc
from psis_core.readers import Options, read, read_object
from psis_core.readers.side_data import with_data
from psis_core.report.questions import check_predictions, check_prior

VALUES, Y_REP, Y = log_lik(2, 200, 6), normal(2, 200, 6, seed=2), normal(6, seed=3)
PRIOR, MU = normal(2, 200, seed=4), normal(2, 200, seed=5)
SITES, DRAWN = list("bbaacc"), ("chain", "draw", "n")


def tree():
    coords = {"n": list("uvwxyz"), "site": ("n", SITES), "chain": [0, 1], "draw": np.arange(200)}
    groups = {
        "log_likelihood": xr.Dataset({"y": (DRAWN, VALUES)}, coords),
        "posterior": xr.Dataset({"mu": (DRAWN[:2], MU)}, {key: coords[key] for key in DRAWN[:2]}),
        "posterior_predictive": xr.Dataset({"y": (DRAWN, Y_REP)}, coords),
        "log_prior": xr.Dataset({"mu": (DRAWN[:2], PRIOR)}, {key: coords[key] for key in DRAWN[:2]}),
        "observed_data": xr.Dataset({"y": ("n", Y)}, {"n": coords["n"]}),
        "constant_data": xr.Dataset({"arm": ("n", [0.0, 1, 0, 1, 0, 1]), "x": ("n", Y)}),
    }
    return xr.DataTree.from_dict(groups)


def assert_extras_were_read(reading):
    diagnosis = pc.diagnose(reading)
    assert_allclose(check_predictions(diagnosis).predictive.pit, pc.loo_predictive(Y_REP, VALUES, y=Y).pit)
    assert_allclose(check_prior(diagnosis).sensitivity.prior, pc.sensitivity(MU.ravel(), PRIOR, VALUES).prior)
    assert_allclose(pc.loo(reading, groups="site").elpd_i, pc.loo(VALUES, groups=SITES).elpd_i)


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")
@pytest.mark.parametrize("container", ["object", "nc", "zarr", "json", "shuffled"])
def test_arviz_groups(container, tmp_path):
    fit, path = tree(), tmp_path / "fit"
    if container == "nc":
        fit.to_netcdf(path, engine="h5netcdf")
    elif container == "zarr":
        fit.to_zarr(path)
    elif container == "json":
        path.write_text(json.dumps({name: group.to_dataset().to_dict() for name, group in fit.children.items()}))
    elif container == "shuffled":
        order = np.random.default_rng(0).permutation(400)
        fit = {name: group.to_dataset() for name, group in fit.children.items()}
        fit = {
            name: group.stack(sample=DRAWN[:2]).isel(sample=order) if "draw" in group.dims else group
            for name, group in fit.items()
        }
    reading = read(path) if path.exists() else read_object(fit)
    assert_extras_were_read(reading)
    assert set(reading.provenance.extras.groupings) == {"site", "arm"}


def chain_files(shape=(6,)):
    indices = [".".join(str(i + 1) for i in index[::-1]) for index in np.ndindex(shape[::-1])]
    names = ["lp__", "mu", "lprior", *(f"{name}.{index}" for name in ("log_lik", "y_rep") for index in indices)]
    table = np.concatenate([MU[..., None], MU[..., None], PRIOR[..., None], VALUES, Y_REP], axis=2)
    return [(f"fit_{i}.csv", stan_csv(names, rows, model="m").encode()) for i, rows in enumerate(table)]


@pytest.mark.parametrize("shape", [(6,), (2, 3)])
def test_stans_data_beside_its_chains(shape):
    data = {
        "N": 6,
        "y": Y.reshape(shape, order="F").tolist(),
        "site": np.reshape([2, 2, 1, 1, 3, 3], shape, order="F").tolist(),
    }
    assert_extras_were_read(read([("data.json", json.dumps(data).encode()), *chain_files(shape)]))
    with pytest.raises(pc.InputError, match=r"data\.json: No variable .* has 6 values"):
        read([*chain_files(shape), ("data.json", b'{"N": 2, "y": [1, 2]}')])


def test_data_under_another_name_are_asked_for_and_not_guessed():
    files = [*chain_files(), ("d.json", json.dumps({"N": 6, "x": Y.tolist(), "loss": Y.tolist()}).encode())]
    assert read(files).provenance.observed is None
    assert [remedy.option for remedy in read(files).notes[-1].remedies] == ["y"]
    assert_array_equal(read(files, Options(y="loss")).provenance.observed, Y)


@pytest.mark.parametrize(
    "text",
    [
        b"b\nb\na\na\nc\nc",
        "\ufeffsite\r\nb\r\nb\r\na\r\na\r\nc\r\nc\r\n\r\n".encode(),
        b'"","site"\n"1","b, 1"\n"2","b, 1"\n"3","a"\n"4","a"\n"5","c"\n"6","c"\n',
        "site;x\nü;1,5\nü;2,5\nä;3\nä;4\nÿ;5\nÿ;6".encode("utf-16"),
        b"site\n1.10\n1.10\n1.1\n1.1\n2\n2",
        json.dumps(SITES).encode(),
    ],
)
def test_a_column_of_groups_as_people_save_it(text):
    reading = with_data(read(chain_files()), "site.csv", text)
    assert_allclose(pc.loo(reading, groups="site").elpd_i, pc.loo(VALUES, groups=SITES).elpd_i)


def test_group_labels_with_underscores_stay_labels():
    labels = ["2020_1", "20_201"] * 3
    reading = with_data(read(chain_files()), "site.csv", "\n".join(["site", *labels]).encode())
    assert pc.loo(reading, groups="site").labels == sorted(set(labels))


def test_a_grid_is_grouped_by_either_dimension_and_dropped_observations_take_their_extras_along():
    values = xr.DataArray(VALUES.reshape(2, 200, 2, 3), {"school": ["q", "p"]}, ("chain", "draw", "school", "pupil"))
    result = pc.loo(values, groups="school")
    assert_allclose(result.elpd_i, pc.loo(VALUES, groups=list("qqqppp")).elpd_i)
    assert pc.loo(values, groups="pupil").observations == 3
    fit = tree().copy(deep=True)
    fit["log_likelihood"]["y"].values[..., 1] = np.nan
    kept = [0, 2, 3, 4, 5]
    predictive = check_predictions(pc.diagnose(fit, missing="drop")).predictive
    assert_allclose(predictive.mean, pc.loo_predictive(Y_REP[..., kept], VALUES[..., kept]).mean)


def test_predictions_of_other_draws_or_in_another_order_are_not_used():
    for change, words in (
        ({"draw": slice(0, 50)}, "100 of the 400 draws"),
        ({"n": slice(None, None, -1)}, "a different order"),
    ):
        fit = {name: group.to_dataset() for name, group in tree().children.items()}
        fit["posterior_predictive"] = fit["posterior_predictive"].isel(change)
        assert words in check_predictions(pc.diagnose(fit)).text


@needs_shared
def test_stans_own_count_of_its_parameters():
    assert pc.diagnose(sorted(REAL_FILES.glob("stan_8schools_?.csv"))).parameters == 10
