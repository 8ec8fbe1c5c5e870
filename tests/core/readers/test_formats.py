"""Each binary format gives back the values that its own library wrote."""

import io
import sys

import h5py
import hdf5plugin
import numpy as np
import pandas as pd
import pyarrow
import pytest
import scipy.io
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from refusals import refused
from support import arviz_tree, log_lik, normal

from psis_core import InputError, diagnose, loo
from psis_core.readers import Options, read

CUBE, DIMS, Z = log_lik(2, 60, 4), ("chain", "draw", "n"), normal(80).round(6)


@pytest.fixture(params=["netcdf", "zarr2", "zarr3"])
def round_trip(request, tmp_path):
    """Return a function that saves a tree, and returns both our reading of it and xarray's."""

    def save(tree, **encoding):
        path, how = tmp_path / "fit", {"encoding": {"/log_likelihood": {"y": encoding}}}
        if request.param == "netcdf":
            tree.to_netcdf(path, engine="h5netcdf", **how)
            return read(path), xr.load_dataset(path, engine="h5netcdf", group="log_likelihood")["y"]
        tree.to_zarr(path, mode="w", zarr_format=int(request.param[-1]), consolidated=False, **how)
        return read(path), xr.load_dataset(path, engine="zarr", group="log_likelihood", consolidated=False)["y"]

    return save


@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "i2", "scale_factor": 0.001, "add_offset": -5.0, "_FillValue": -32768},
        {"dtype": "f4", "_FillValue": -999.0},
        {"missing_value": 1e20, "_FillValue": None},
    ],
    ids=["packed", "fill value", "missing value"],
)
def test_values_are_decoded_as_xarray_does(round_trip, encoding):
    values = CUBE.copy()
    values[1, 2, 3] = np.nan
    reading, expected = round_trip(arviz_tree({"y": (DIMS, values)}), **encoding)
    assert_array_equal(reading.values.load(), expected)
    assert_allclose(reading.values.load(), values, atol=1e-3)


def test_dates_and_coordinates_that_are_not_an_index(round_trip):
    dates = pd.date_range("2024-03-01 06:30", periods=4, freq="36h")
    assert round_trip(arviz_tree({"y": (DIMS, CUBE)}, n=dates, x=("n", normal(4))))[0].labels[1] == "2024-03-02T18:30"
    assert list(round_trip(arviz_tree({"y": (DIMS, CUBE)}, day=("n", [5, 6, 7, 9])))[0].labels) == list("5679")


@pytest.mark.parametrize("plugin", [hdf5plugin.Zstd, hdf5plugin.Blosc, hdf5plugin.BZip2, hdf5plugin.LZ4])
def test_plain_hdf5_in_nested_groups_under_any_filter(plugin, tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("run/1/log_lik", data=CUBE, **plugin())
        file["run/1/up"], file["data/x"] = file["run"], normal(4)
    reading = read(tmp_path / "x.h5")
    assert_array_equal(reading.values.load(), CUBE)
    assert reading.details.startswith("HDF5: run/1/log_lik")


def test_a_filter_that_is_not_installed_is_named(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("log_lik", CUBE.shape, float, compression=311, allow_unknown_filter=True)
    with refused("missing-library", "filter 311, which is not installed"):
        read(tmp_path / "x.h5")


def test_netcdf_3_and_draws_that_were_never_written(tmp_path):
    dataset = xr.Dataset({"log_lik": (DIMS[::-1], CUBE.T.copy())}, {"n": list("abcd")})
    dataset.to_netcdf(tmp_path / "x.nc", engine="scipy")
    assert (loo(tmp_path / "x.nc").elpd, loo(tmp_path / "x.nc").labels[3]) == (loo(CUBE).elpd, "d")
    dataset["log_lik"][:, -1] = 9.969209968386869e36
    dataset.to_netcdf(tmp_path / "x.nc", engine="scipy", encoding={"log_lik": {"_FillValue": None}})
    with h5py.File(tmp_path / "y.nc", "w") as file:
        file.create_dataset("log_lik", CUBE.shape, "f4", fillvalue=9.969209968386869e36)[:, :50] = CUBE[:, :50]
    for name in ("x.nc", "y.nc"):
        with pytest.raises(InputError, match="missing"):
            diagnose(tmp_path / name)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab(compressed, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"fit": {"log_lik": CUBE[0]}, "title": "a"}, do_compression=compressed)
    scipy.io.savemat(tmp_path / "b.mat", {"log_weight": Z, "h": Z[:, None] ** 2}, do_compression=compressed)
    assert_array_equal(read(tmp_path / "a.mat").values.load(), CUBE[:1])
    assert_array_equal(read(tmp_path / "b.mat").h, Z**2)
    scipy.io.savemat(tmp_path / "c.mat", {"fit": {"log_lik": np.zeros((1000, 1000))}}, do_compression=True)
    with refused("too-large", "limit"):
        read(tmp_path / "c.mat", limit=10**6)


def test_matlab_7_3_has_its_axes_in_reverse(tmp_path):
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        file.create_dataset("log_lik", data=CUBE[0].T).attrs["MATLAB_class"] = b"double"
    with (tmp_path / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_array_equal(read(tmp_path / "x.mat").values.load(), CUBE[:1])


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table", "lines"])
def test_pandas_json(orient):
    how = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    reading = read(("x", pd.DataFrame({"log_weight": Z, "h": -Z, "site": "a"}).to_json(**how).encode()))
    assert_allclose([reading.values.load().ravel(), reading.h], [Z, -Z])


def test_a_series_and_an_unnamed_frame_as_json():
    for orient in ("index", "split", "records"):
        assert_allclose(read(("x", pd.Series(Z).to_json(orient=orient).encode())).values.load().ravel(), Z)
    assert_allclose(
        read(("x", pd.DataFrame(CUBE[0]).to_json().encode()), Options(kind="log-lik")).values.load()[0], CUBE[0]
    )


@pytest.mark.parametrize("name", ["Parquet", "Feather", "Arrow"])
def test_arrow_formats(name):
    table, file = pyarrow.table({"log_weight": Z}), io.BytesIO()
    if name == "Parquet":
        table.to_pandas().to_parquet(file)
    else:
        with (pyarrow.ipc.new_file if name == "Feather" else pyarrow.ipc.new_stream)(file, table.schema) as writer:
            writer.write_table(table)
    reading = read(("x", file.getvalue()))
    assert reading.details.startswith(f"{name}: ")
    assert_array_equal(reading.values.load().ravel(), Z)


def test_a_missing_optional_library_is_named(monkeypatch):
    pd.DataFrame({"log_weight": Z}).to_parquet(file := io.BytesIO())
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with refused("missing-library", "pip install pyarrow"):
        read(("x", file.getvalue()))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("label", ["a\nb", "a\r\n\n# b, 2\n3.5", 'say "hi"\nthere', '5" disk'])
def test_a_quoted_label_may_contain_anything(separator, label):
    frame = pd.DataFrame({"two\nlines": [label, "x", "y", label] * 20, "log_weight": Z})
    assert_array_equal(read(("x", frame.to_csv(sep=separator, index=False).encode())).values.load().ravel(), Z)


def test_a_stray_quote_swallows_no_draw():
    rows = [f"{'5' + chr(34) if i in (3, 9) else 'a'} disk,{x}" for i, x in enumerate(Z)]
    assert_array_equal(read(("x", "\n".join(["name,log_weight", *rows]).encode())).values.load().ravel(), Z)
    rows[3], rows[9] = '"a,0.5', '"b,0.25'
    with refused("uneven-rows", "Line 5", line=5):
        read(("x", "\n".join(["name,log_weight", *rows]).encode()))
