"""Whatever a release offered still works: each folder of tests/data/released is one release's record."""

import dataclasses
import json
import pickle

import pytest
import released
from numpy.testing import assert_allclose

from psis_core import compare, diagnose, loo_plus
from psis_explorer.config import Config
from psis_explorer.lessons.catalogue import load_lessons
from psis_explorer.state.progress import Progress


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
        assert now.get("module") == then.get("module"), name
        assert set(now.get("members", [])) >= set(then.get("members", [])), name
        old, new = then.get("parameters", []), now.get("parameters", [])
        positional = [each for each in old if "POSITIONAL" in each[1]]
        assert new[: len(positional)] == positional, name
        assert all(each in new for each in old), name
        assert all(each[2] is not None for each in new if each not in old), name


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
    progress = Progress()
    progress.read((folder / "progress.json").read_text())
    assert progress.answers == {"why-weight": {"predict": 1, "explain": 1}, "diagnoses": {"few": 2}}
    stored, opened = json.loads((folder / "repaired.json").read_text()), diagnose(folder / "repaired.json").result
    assert_allclose([opened.elpd_i, opened.k_hat], [stored["elpd_i"], stored["k_hat"]])
    assert opened.matched.tolist() == stored["matched"] != [False] * opened.observations
