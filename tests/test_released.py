"""Whatever a release offered still works: each folder of tests/data/released is one release's record."""

import dataclasses
import json
import pickle
import subprocess
import sys
import zipfile
from pkgutil import resolve_name

import pytest
import released
import released_pickles
from numpy.testing import assert_allclose

from psis_core import compare, diagnose, loo_plus
from psis_explorer.lessons.catalogue import load_lessons
from psis_explorer.runtime.config import Config
from psis_explorer.state.progress import LessonProgress


@pytest.fixture(params=sorted(released.RELEASES.iterdir()), ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture
def record(folder):
    return json.loads((folder / "surface.json").read_text())


def test_names_stay_where_they_are_and_take_the_same_arguments(record):
    present = released.names()
    for name, then in record["names"].items():
        now = present[name]
        if "module" in then:
            assert resolve_name(f"{then['module']}.{name.rpartition('.')[2]}") is resolve_name(name)
        assert set(now.get("members", [])) >= set(then.get("members", [])), name
        old, new = then.get("parameters", []), now.get("parameters", [])
        positional = [parameter for parameter in old if "POSITIONAL" in parameter[1]]
        assert new[: len(positional)] == positional, name
        assert all(parameter in new for parameter in old), name
        assert all(parameter[2] is not None for parameter in new if parameter not in old), name


def test_flags_and_their_choices_stay(record):
    present = released.flags()
    for command, flags in record["flags"].items():
        for flag, choices in flags.items():
            assert set(present[command][flag]) >= set(choices), (command, flag)


def test_json_keys_and_csv_columns_stay(record):
    present = released.outputs()
    for kind, then in record["outputs"].items():
        assert set(present[kind]["keys"]) >= set(then["keys"])
        assert present[kind]["columns"][: len(then["columns"])] == then["columns"]


def test_seeds_give_the_same_values(record):
    present = released.values()
    for name, then in record["values"].items():
        assert_allclose(present[name], then, rtol=1e-7, atol=1e-7, err_msg=name)


CORRECTED = {"ess-misleads": (["2.53"], ["0.81"]), "reading-k-hat": (["0.60"], ["0.61"])}
"""By lesson, the k-hats of a pair that did not bear its lesson out, and those of the pair in its place."""


def test_links_show_the_same_k_hats(record):
    for query, shown in record["links"]:
        wrong, right = CORRECTED.get(query.get("lesson"), (None, None))
        if shown["k_hats"] == wrong:
            shown["k_hats"] = right
        assert released.opened(query) == shown, query


def test_a_stored_lesson_opens(folder):
    lessons, broken = load_lessons(folder)
    assert (lessons["stored"].predict.answer, broken) == (2, [])
    shown = released.opened({"page": "lessons", "lesson": "stored", "scale": "0.9"}, Config(lessons=folder))
    assert shown == released.opened({"loc": "0", "scale": "0.9", "draws": "1000"})


def test_pickled_results_open_print_and_can_be_used(folder):
    stored, fresh = pickle.loads((folder / "results.pickle").read_bytes()), released.results()
    for name, result in stored.items():
        assert type(result) is type(fresh[name])
        for field in dataclasses.fields(result) if dataclasses.is_dataclass(result) else ():
            assert hasattr(result, field.name), (name, field.name)
        assert repr(result)
    assert list(stored["reading"]) == list("abcd")
    assert_allclose(stored["psis"].weights, fresh["psis"].weights)
    assert loo_plus(stored["loo"], {}).elpd == pytest.approx(fresh["loo"].elpd)
    assert compare({"then": stored["loo"], "now": fresh["loo"]}).models[1].elpd_diff == pytest.approx(0, abs=1e-9)


def test_a_second_format_lesson_a_students_answers_and_a_saved_repair_open_whole():
    folder = released.RELEASES / "0.3.0"
    lesson = load_lessons(folder)[0]["second"]
    assert (lesson.version, lesson.runs, lesson.buttons, lesson.check) == (2, 20, ("again", "many"), None)
    progress = LessonProgress()
    progress.load_json((folder / "progress.json").read_text())
    assert progress.answers == {"why-weight": {"predict": 1, "explain": 1}, "diagnoses": {"few": 2}}
    stored, opened = json.loads((folder / "repaired.json").read_text()), diagnose(folder / "repaired.json").result
    assert_allclose([opened.elpd_i, opened.k_hat], [stored["elpd_i"], stored["k_hat"]])
    assert opened.matched.tolist() == stored["matched"] != [False] * opened.observations


@pytest.fixture(
    scope="module",
    params=sorted(released.RELEASES.glob(f"*/{released_pickles.ARCHIVE}")),
    ids=lambda path: path.parent.name,
)
def pickles(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pickles")
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(folder)
    return folder


def assert_same_values(present, recorded, path):
    """New attributes may have appeared since the release."""
    for name, then in recorded.items():
        now = present[name]
        if path.endswith(".result") and name == "concerns":  # A result now also keeps its diagnosis's concerns.
            assert all(concern in now for concern in then), path
        elif then and isinstance(then[0], dict):
            for part_now, part_then in zip(now, then, strict=True):
                assert_same_values(part_now, part_then, f"{path}.{name}")
        elif then and isinstance(then[0], float):
            assert_allclose(now, then, rtol=1e-7, err_msg=f"{path}.{name}")
        else:
            assert now == then, f"{path}.{name}"


def test_every_pickled_result_opens_with_its_values_and_prints(pickles):
    for name, recorded in json.loads((pickles / "expected.json").read_text()).items():
        result = released_pickles.load(pickles / f"{name}.pickle")
        assert_same_values(released_pickles.public_values(result), recorded, name)
        assert repr(result)
        assert type(pickle.loads(pickle.dumps(result))) is type(result)


def test_a_pickled_diagnosis_still_reads_its_file_and_keeps_its_trust_in_a_comparison(pickles):
    for path in pickles.glob("diagnosis of *.pickle"):
        diagnosis = released_pickles.load(path)
        assert diagnosis._repr_html_()
        if diagnosis.reading.kind == "log-lik":
            assert diagnosis.reading.values.load().shape[-1] == diagnosis.result.observations
            model = compare({"a": diagnosis, "b": diagnosis}).models[0]
            assert (model.verdict, model.trusted) == (diagnosis.verdict, diagnosis.trusted), path.name


def test_every_field_in_an_old_pickle_is_still_a_field_of_its_class(pickles):
    """A field that was renamed without a row in `_compat.py` would silently get its default value."""
    cached_by_0_3 = {"_by_k_hat", "_more"}

    def check(value):
        if isinstance(value, list | tuple):
            for item in value:
                check(item)
        elif dataclasses.is_dataclass(value):
            known = {field.name for field in dataclasses.fields(value)} | set(dir(type(value))) | cached_by_0_3
            assert vars(value).keys() <= known, type(value)
            check(list(vars(value).values()))

    for path in pickles.glob("*.pickle"):
        check(released_pickles.load(path))


def test_a_saved_summary_of_chains_that_disagree_still_cannot_be_assessed(pickles):
    reopened = diagnose(pickles / "stuck.json")
    assert (reopened.verdict, reopened.concerns[0].code) == ("withheld", "not-converged")


@pytest.mark.parametrize("listing", sorted(released.RELEASES.glob("*/imports.txt")), ids=lambda path: path.parent.name)
def test_every_import_path_works_in_a_fresh_process(listing):
    paths = [path.rpartition(".") for path in listing.read_text().split()]
    statements = [f"from {module} import {name}" for module, _, name in paths]
    attributes = [f"{module}.{name}" for module, _, name in paths if module.startswith("psis_core")]
    program = "\n".join(["import psis_core", *attributes, *statements])
    finished = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
