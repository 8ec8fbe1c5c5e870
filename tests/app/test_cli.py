import csv
import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import REAL_FILES, arviz_tree, expected_for_real_files, log_lik, normal

from psis_core import loo, psis
from psis_explorer.cli import main

HOSTILE = ["=1+1", "<img src=x onerror=alert(1)>", "</script><b>", "@SUM(A1)"]


@pytest.fixture
def run(capsys):
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.parametrize("entry", expected_for_real_files())
def test_real_files(entry, run):
    code, out, err = run("diagnose", *(REAL_FILES / name for name in entry["files"]), *entry["args"], "--json")
    if "refused" in entry["expect"]:
        assert (code, out, err.count("\n")) == (2, "", 1)
        assert entry["expect"]["refused"] in err
        return
    found = strict(out)
    assert {"kind", "draws", "k_hat", "ess", "status", "verdict", "notes"} <= set(found)
    for key, value in entry["expect"].items():
        assert found[key] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-8))


def test_weights_are_summarised_and_written_in_the_inputs_order(run, tmp_path):
    np.save(tmp_path / "w.npy", values := normal(500))
    code, out, _ = run("diagnose", tmp_path / "w.npy", "--output", tmp_path / "o.csv", "--report", tmp_path / "r.html")
    assert code == 0
    assert f"k-hat is {psis(values).k_hat:.2f}" in out
    assert f"k-hat is {psis(values).k_hat:.2f}" in (tmp_path / "r.html").read_text("utf-8")
    assert_array_equal(np.loadtxt(tmp_path / "o.csv", delimiter=",", skiprows=1)[:, 2], psis(values).log_weights)


def test_numbers_that_are_not_finite_are_null_and_any_verdict_exits_zero(run, tmp_path):
    np.save(tmp_path / "x.npy", np.column_stack([3000 * normal(200), np.zeros(200)]))
    code, out, _ = run("diagnose", tmp_path / "x.npy", "--kind", "log-lik", "--json")
    found = strict(out)
    assert (code, found["k_hat"], found["status"], found["verdict"]) == (
        0,
        [None, None],
        ["dominated", "constant"],
        "invalid",
    )


def test_labels_stay_text_in_every_export(run, tmp_path):
    cube = log_lik(2, 100, 4)
    arviz_tree({"y": (("chain", "draw", "n"), cube)}, n=HOSTILE).to_netcdf(tmp_path / "<i>.nc", engine="h5netcdf")
    run("diagnose", tmp_path / "<i>.nc", "--output", tmp_path / "o.csv", "--report", tmp_path / "r.html")
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text("utf-8").splitlines()))
    assert [row["label"] for row in rows] == ["'=1+1", *HOSTILE[1:3], "'@SUM(A1)"]
    assert_array_equal([float(row["elpd_loo"]) for row in rows], loo(cube).elpd_i)
    assert not re.search(r"<img src=x|</script><b>|<i>\.nc", (tmp_path / "r.html").read_text("utf-8"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["x.npy"], "--kind"),
        (["gone.csv"], "cannot be opened"),
        (["x.npy", "--kind", "pie"], "invalid choice"),
        (["x.npy", "--output", "x.npy"], "overwrite"),
        (["."], "folder"),
    ],
)
def test_a_refusal_is_one_line_and_exit_2(words, message, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", log_lik(50, 3))
    code, out, err = run("diagnose", *words)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("scheduler", ["threads", "processes"])
def test_a_scheduler_gives_the_same_answer(scheduler, run, tmp_path):
    arviz_tree({"y": (("chain", "draw", "n"), log_lik(2, 100, 4))}).to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    assert (
        run("diagnose", tmp_path / "x.nc", "--json", "--scheduler", scheduler)[1]
        == run("diagnose", tmp_path / "x.nc", "--json")[1]
    )


def test_an_experiment_prints_its_numbers(run):
    rows = list(csv.DictReader(run("experiment", "rate", "draws=200", "replications=5")[1].splitlines()))
    assert_allclose([float(row["x"]) for row in rows if row["curve"] == "psis"], np.arange(1, 10) / 10)
    assert run("experiment", "rate", "draws=x")[0] == 2
