"""The command: its text, its files, its refusals and its exit status."""

import csv
import json
import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    CASES,
    REAL_FILES,
    ROOT,
    arviz_tree,
    assert_holds,
    cases,
    expected_for_real_files,
    log_lik,
    normal,
    protein_tables,
    regression,
    stan_csv,
)

from psis_core import diagnose, loo, psis
from psis_core.cases.proteins.cohort import simulated
from psis_explorer.cli import further_checks
from psis_explorer.cli.arguments import parse
from psis_explorer.cli.commands import main

HOSTILE = ["=1+1", "<img src=x onerror=alert(1)>", "</script><b>", "@SUM(A1)"]


@pytest.fixture
def run(capsys):
    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.mark.parametrize("entry", expected_for_real_files())
def test_real_files(entry, run):
    code, out, err = run("diagnose", *(REAL_FILES / name for name in entry["files"]), *entry["args"], "--json")
    if "refused" in entry["expect"]:
        assert (code, out, err.count("\n")) == (2, "", 1)
        assert entry["expect"]["refused"] in err
        return
    record = strict_json(out)
    assert {"kind", "draws", "k_hat", "ess", "status", "verdict", "notes"} <= set(record)
    for key, value in entry["expect"].items():
        assert record[key] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-8))


@pytest.mark.parametrize(
    "words",
    [
        ["diagnose", "stack_loss_normal.npz"],
        ["diagnose", "stack_loss_student_t.npz"],
        ["diagnose", "weights_good.csv"],
        ["diagnose", "weights_heavy.csv"],
        ["compare", "stack_loss_normal.npz", "stack_loss_student_t.npz"],
    ],
    ids=" ".join,
)
def test_the_text_has_at_most_110_words_and_verbose_has_the_rest(words, run, monkeypatch):
    monkeypatch.chdir(ROOT / "assets")
    short, verbose, record = run(*words)[1], run(*words, "--verbose")[1], strict_json(run(*words, "--json")[1])
    assert len(short.split()) <= 110
    assert re.search(r"\d\.\d", short).start() < short.index(record["headline"])
    assert "--verbose" in short.splitlines()[-1]
    for sentence in [record["reason"], *record["advice"], *record.get("lacking", {}).values()]:
        assert sentence in " ".join(verbose.split())


def test_further_checks_are_run_only_on_request(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arrays = regression(outlier=9, draws=500).arrays
    np.savez("fit.npz", **arrays, lprior=-0.01 * arrays["sigma"])
    np.savetxt("groups.csv", np.arange(30) // 3, fmt="%d", header="site", comments="")
    titles = ["Why observation 1 fails", "Check the predictions", "Leave one group out", "Check the prior"]

    def printed(*flags):
        text = run("diagnose", "fit.npz", *flags)[1]
        return [title for title in titles if title in text]

    assert printed("--verbose") == titles
    assert printed("--verbose", "--brief") == printed("--output", "summary.json") == []
    assert strict_json((tmp_path / "summary.json").read_text())["predictions"]["rmse"] > 0
    assert strict_json(run("diagnose", "fit.npz", "--json", "--brief")[1])["predictions"] is None
    monkeypatch.setattr(further_checks, "answer_all", pytest.fail)
    assert printed() == []
    assert printed("--predictions", "y_rep") == ["Check the predictions"]
    assert printed("--groups", "groups.csv") == ["Leave one group out"]
    assert printed("--prior-power", "0.5") == printed("--prior", "lprior") == ["Check the prior"]


def test_remedies_are_worded_as_flags(run, tmp_path):
    np.savez(path := tmp_path / "swapped.npz", log_lik=log_lik(500, 120).T)
    for flags in ([], ["--verbose"], ["--json"]):
        text = " ".join(run("diagnose", path, *flags)[1].split())
        assert "--axes observation,draw" in text
        assert "axes=" not in text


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
    record = strict_json(out)
    assert (code, record["k_hat"], record["status"], record["verdict"]) == (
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


@pytest.mark.parametrize("scheduler", ["threads", pytest.param("processes", marks=pytest.mark.slow)])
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


@pytest.mark.parametrize("entry", cases("verdicts.json") + cases("formats.json"))
def test_inputs_that_are_easy_to_misjudge_or_misread(entry, run):
    words = [entry.get("command", "diagnose"), *(CASES / name for name in entry["files"]), *entry.get("args", [])]
    code, out, err = run(*words, "--json")
    if "refused" in entry["expect"]:
        assert (code, entry["expect"]["refused"] in err) == (2, True)
        assert entry["expect"].get("never_says", "Traceback") not in err
    else:
        record, text = strict_json(out), " ".join(run(*words)[1].split())
        assert_holds(entry["expect"], record, out)
        assert_holds(entry["expect"], record, text)
        assert all(concern["title"] in text for concern in record["concerns"])
        assert record["reason"] in text and record["advice"][0] in text


def test_two_models_given_as_chains_are_pointed_to_compare(run):
    files = sorted((ROOT / "assets").glob("stack_loss_*.npz"))
    record = strict_json(run("diagnose", *files, "--json")[1])
    assert (record["verdict"], "psis-explorer compare" in record["advice"][0]) == ("withheld", True)
    assert [model["trusted"] for model in strict_json(run("compare", *files, "--json")[1])["models"]] == [True, False]


@pytest.mark.parametrize(
    ("values", "statuses"),
    [
        (normal(4000) / 2, [0, 0]),
        (np.minimum(normal(4000), 2.4), [3, 0]),
        (4 * normal(4000), [3, 3]),
        (normal(20), [3, 3]),
    ],
    ids=["trusted", "in doubt", "invalid", "withheld"],
)
def test_fail_on_has_a_status_of_its_own_and_still_prints(values, statuses, run, tmp_path):
    np.save(path := tmp_path / "w.npy", values)
    code, text, _ = run("diagnose", path)
    assert (code, text.splitlines()[:-1]) == (0, str(diagnose(path)).splitlines()[:-1])
    for level, status in zip(["doubt", "unreliable"], statuses, strict=True):
        assert run("diagnose", path, "--fail-on", level)[:2] == (status, text)


def test_compare_takes_files_folders_and_patterns(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cube, names = log_lik(2, 400, 5) / 2, [f"log_lik.{i}" for i in range(1, 6)]
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "data.json").write_text('{"y": [1, 2]}')
    for chain in range(2):
        (tmp_path / "folder" / f"{chain}.csv").write_text(stan_csv(names, cube[chain] - 2))
        (tmp_path / f"=p_{chain}.csv").write_text(stan_csv(names, cube[chain]))
    np.save("plain.npy", cube - 1)
    fits = ["folder", "=p_*.csv", "plain.npy"]
    code, out, _ = run("compare", *fits, "--json", "--output", "o.csv", "--report", "r.html", "--fail-on", "doubt")
    models = strict_json(out)["models"]
    assert (code, [model["name"] for model in models]) == (0, [fits[1], fits[2], fits[0]])
    assert_allclose([model["elpd"] for model in models], loo(cube).elpd - np.array([0, 5, 10]))
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))
    assert [(row["name"], float(row["elpd"])) for row in rows[:1]] == [("'=p_*.csv", models[0]["elpd"])]
    for shown in (run("compare", *fits)[1], (tmp_path / "r.html").read_text("utf-8")):
        assert strict_json(out)["reason"] in " ".join(shown.split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["x.npy"], "at least two"),
        (["x.npy", "x.npy"], "twice"),
        (["x.npy", "gone_*"], "pattern"),
        (["x.npy", "w.npy"], "contains weights"),
        (["x.npy", "y.npy"], "x.npy has 3, y.npy has 4"),
        (["x.npy", "y.npy", "--output", "y.npy"], "overwrite"),
    ],
)
def test_compare_refuses_in_one_line(words, message, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, values in {"x": log_lik(50, 3), "y": log_lik(50, 4), "w": normal(50)}.items():
        np.save(name, values)
    code, out, err = run("compare", *words)
    assert (code, out, err.count("\n"), message in err) == (2, "", 1, True)


@pytest.mark.parametrize("command", ["serve", "diagnose", "compare", "experiment", "figures"])
def test_help_has_examples_that_parse(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    examples = re.findall(rf"(?m)^  psis-explorer ({command}.*?)(?:  | >|$)", capsys.readouterr().out)
    assert examples
    assert all(parse(shlex.split(example)).command == command for example in examples)


@pytest.mark.slow
def test_the_protein_study_reads_a_folder_spreads_on_dask_and_says_what_it_ran_on(tmp_path, capsys):
    for name, frame in protein_tables(simulated(3, 20, 30)).items():
        frame.rename(index={"SIM2": "=GENE"}).to_csv(tmp_path / f"{name}.tsv", sep="\t")
    words = ["experiment", "proteins", "--data", str(tmp_path), "draws=200"]
    assert main([*words, "--scheduler", "processes"]) == 0
    spread = capsys.readouterr()
    assert main(words) == 0
    assert capsys.readouterr().out == spread.out
    assert ("From your tables of 3 proteins" in spread.err, "'=GENE" in spread.out) == (True, True)
    assert main(["experiment", "proteins", "replications=2", "draws=200"]) == 0
    assert "From a simulated cohort" in capsys.readouterr().err
