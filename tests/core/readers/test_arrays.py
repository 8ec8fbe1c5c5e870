"""Files of arrays: NumPy's, ArviZ's in every container, and R's."""

import gzip
import io
import json
import pickle
import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from refusals import asks_for, refused
from support import DATA, arviz_tree, log_lik

from psis_core import InputError, diagnose
from psis_core.readers import Options, read, read_object

CUBE = log_lik(2, 40, 6)
DIMS = ("chain", "draw", "school", "year")
GRID = {"y": (DIMS, CUBE.reshape(2, 40, 3, 2))}
COORDS = {"school": ["a", "b", "ç"], "year": [2001, 2002]}
LOG_LIK = Options(kind="log-lik")
R_CUBE = np.loadtxt(DATA / "r" / "values.txt").reshape(2, 40, 3)


def npy(array):
    np.save(data := io.BytesIO(), array)
    return "x", data.getvalue()


@pytest.mark.parametrize("stored", [CUBE, CUBE.transpose(1, 0, 2), np.asfortranarray(CUBE), CUBE.astype(">f8")])
def test_the_shorter_of_the_first_two_axes_is_the_chains(stored, tmp_path):
    (tmp_path / "misnamed.csv").write_bytes(npy(stored)[1])
    assert_array_equal(read(tmp_path / "misnamed.csv", LOG_LIK).values.load(), CUBE)
    with asks_for("kind"):
        read(npy(stored))


def test_npz_names_decide_and_pickles_are_not_loaded():
    np.savez(data := io.BytesIO(), y=np.ones(6), log_lik=CUBE, meta=np.array([{}]))
    assert_array_equal(read(("x", data.getvalue())).values.load(), CUBE)
    for source in (npy(np.array([{}])), ("x", pickle.dumps(CUBE))):
        with refused("pickled-objects", "never loaded"):
            read(source)


def test_a_summed_log_likelihood_is_noted():
    assert diagnose(read(npy(CUBE.sum(axis=2).ravel()), LOG_LIK)).concerns[0].code == "summed"


@pytest.fixture(params=["netcdf", "netcdf.gz", "zarr2", "zarr3", "zarr.zip", "json", "object"])
def open_tree(request, tmp_path):
    def opened(tree, options=None):
        path, kind = tmp_path / "fit", request.param
        if kind == "object":
            return read_object(tree, options)
        if kind == "json":
            path.write_text(json.dumps({name: node.to_dataset().to_dict() for name, node in tree.children.items()}))
        elif kind.startswith("netcdf"):
            tree.to_netcdf(path, engine="h5netcdf")
            if kind.endswith("gz"):
                path.write_bytes(gzip.compress(path.read_bytes()))
        else:
            tree.to_zarr(path, mode="w", zarr_format=3 if kind == "zarr3" else 2, consolidated=False)
            if kind.endswith("zip"):
                path = shutil.make_archive(path, "zip", tmp_path, "fit")
        return read(path, options)

    return opened


@pytest.mark.filterwarnings("ignore:The data type")
def test_arviz_groups_with_labels_and_several_dimensions(open_tree):
    reading = open_tree(arviz_tree(GRID, **COORDS))
    assert_array_equal(reading.values.load(), CUBE)
    assert list(reading.labels)[3:] == reading.labels[3:] == ["b, 2002", "ç, 2001", "ç, 2002"]


def test_arviz_choices_and_absences(open_tree):
    two = arviz_tree(GRID | {"z": (("draw", "chain", "n"), CUBE.transpose(1, 0, 2) - 1)})
    with asks_for("column", "y", "z"):
        open_tree(two)
    assert_array_equal(open_tree(two, Options(column="z")).values.load(), CUBE - 1)
    assert_array_equal(open_tree(arviz_tree({"log_likelihood": GRID["y"]}, "sample_stats")).values.load(), CUBE)
    with pytest.raises(InputError, match="compute_log_likelihood"):
        open_tree(arviz_tree(GRID, "posterior"))


def test_arvizs_own_json_layout():
    document = {"log_likelihood": {"y": CUBE.tolist()}, "dims": {"y": ["n"]}, "coords": {"n": list("abcdef")}}
    reading = read(("x", json.dumps(document).encode()))
    assert_array_equal(reading.values.load(), CUBE)
    assert reading.labels[5] == "f"


@pytest.mark.parametrize("how", ["group", "variable", "soft", "virtual", "raw"])
def test_links_out_of_a_netcdf_file_are_not_followed(how, tmp_path):
    other = str(tmp_path / "other.nc")
    arviz_tree({"y": (DIMS[:3], CUBE)}).to_netcdf(other, engine="h5netcdf")
    with h5py.File(tmp_path / "fit.nc", "w") as file:
        file["log_likelihood" if how == "group" else "away"] = h5py.ExternalLink(other, "/log_likelihood")
        if how == "variable":
            file["log_likelihood/y"] = h5py.ExternalLink(other, "/log_likelihood/y")
        elif how == "soft":
            file["log_likelihood/y"] = h5py.SoftLink("/away/y")
        elif how == "virtual":
            layout = h5py.VirtualLayout(CUBE.shape, float)
            layout[:] = h5py.VirtualSource(other, "log_likelihood/y", CUBE.shape)
            file.create_virtual_dataset("log_likelihood/y", layout)
        elif how == "raw":
            file.create_dataset("log_likelihood/y", CUBE.shape, float, external=[(other, 0, CUBE.nbytes)])
    with refused("external-link", "not followed"):
        read(tmp_path / "fit.nc")


def test_a_fill_value_is_missing_and_not_a_number(tmp_path):
    values = CUBE.copy()
    values[1, 2, 3] = np.nan
    tree = arviz_tree({"y": (DIMS[:3], values)})
    tree.to_netcdf(tmp_path / "x", engine="h5netcdf", encoding={"/log_likelihood": {"y": {"_FillValue": -999.0}}})
    with pytest.raises(InputError, match="draw 3 of chain 2, observation 4"):
        diagnose(read(tmp_path / "x"))


def test_a_zarr_store_with_the_pickle_codec_is_refused(tmp_path):
    (tmp_path / ".zarray").write_text(json.dumps({"zarr_format": 2, "filters": [{"id": "pickle"}]}))
    with refused("pickled-objects", "never loaded"):
        read(tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "array.rds",
        "ascii.rds",
        "workspace.rda",
        "frame.rda",
        *(f"draws_{kind}.rds" for kind in ("array", "matrix", "df", "list", "rvars")),
    ],
)
def test_r_objects_with_chains(name):
    reading = read(DATA / "r" / name, LOG_LIK if name.startswith("a") else None)
    assert reading.kind == "log-lik"
    assert_array_equal(reading.values.load(), R_CUBE)


def test_r_matrix_vector_and_log_weight():
    matrix = read(DATA / "r" / "matrix.rds", LOG_LIK)
    assert_array_equal(matrix.values.load()[0], R_CUBE.reshape(80, 3))
    assert matrix.labels == ["Åsa", "Bo", "Cy"]
    assert_array_equal(read(DATA / "r" / "vector.rds").values.load().ravel(), R_CUBE[..., 0].ravel())
    assert_array_equal(read(DATA / "r" / "weighted.rds").values.load(), R_CUBE[..., :1])


@pytest.mark.parametrize(
    ("name", "message"), [("missing", "row 2 is missing"), ("function", "no array"), ("compact", "limit")]
)
def test_r_refusals(name, message):
    with pytest.raises(InputError, match=message):
        read(DATA / "r" / f"{name}.rds")


def test_sizes_are_refused_before_they_are_allocated(tmp_path):
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"shape": (10**6, 10**6), "fortran_order": False, "descr": "<f8"}
    )
    with refused("cut-short", "cut short"):
        read(("x", header.getvalue()))
    with h5py.File(tmp_path / "hollow.nc", "w") as file:
        file.create_dataset("log_likelihood/y", (4, 10**6, 10**6), float, chunks=(1, 10, 10))
    with refused("too-compressed", "limit"):
        read(tmp_path / "hollow.nc")
    np.savez_compressed(archive := io.BytesIO(), log_lik=np.zeros((1000, 1000)))
    for data in (gzip.compress(b"-1\n" * 10**6), archive.getvalue(), b"-1\n" * 200_000):
        with refused("too-large", "limit of 1 MB"):
            read(("x", data), limit=10**6)
