"""What becomes of dropped files, and of a visitor's models."""

import io
import json
import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from support import BEYOND, ROOT, beyond, log_lik, regression, stan_csv

import psis_core as pc
from psis_core.base.messages import Message, Remedy, find_message
from psis_core.cases.proteins.cohort import simulated
from psis_core.distributions import PRESETS
from psis_core.experiments.protein_study import Proteins
from psis_core.readers import Options
from psis_core.report.advice import advise
from psis_explorer.cli.commands import main
from psis_explorer.components.reading import reading_controls
from psis_explorer.exports import report
from psis_explorer.exports.summary import to_json
from psis_explorer.exports.tables import shown_verdicts
from psis_explorer.markup import models as model_markup
from psis_explorer.markup.remedies import CONTROL_LABELS, REREAD_TITLE, for_page
from psis_explorer.runtime.config import Limits
from psis_explorer.runtime.visit import Visit
from psis_explorer.runtime.workers import WORKERS
from psis_explorer.state.model import Model, example_model, protein_models
from psis_explorer.state.model_store import ModelStore
from psis_explorer.state.models import Models
from psis_explorer.state.open_question import OpenQuestion
from psis_explorer.state.origin import Origin
from psis_explorer.state.upload_reader import UploadReader

FIT = regression(outlier=11)


def npz(name, **arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return name, buffer.getvalue()


def stan(name, values, model):
    return name, stan_csv([f"log_lik.{i + 1}" for i in range(values.shape[1])], values, model=model).encode()


@pytest.fixture
def models():
    return Models(Visit(), Limits())


@pytest.fixture
def uploads(models):
    return UploadReader(Visit(), Limits(), models.add, models)


@pytest.fixture
def drop(models, uploads):
    def drop(*files, answer=None):
        """Drop the files, give the answer if one is expected, and return the number of draws of each open model."""
        uploads.drop(Origin(list(files)))
        assert (uploads.question is None) == (answer is None)
        if answer:
            uploads.answer([choice.label for choice in uploads.question.answers].index(answer))
        assert uploads.job.refusal == models.job.refusal == ""
        return [model.loo.draws for model in models.models]

    return drop


def test_chains_are_told_from_models_over_many_seeds(drop, models):
    for seed in range(10):
        one, other = regression(seed, draws=2000).log_lik, regression(seed, alone=True, outlier=1, draws=1000).log_lik
        models.param.update(models=[], current=None)
        assert drop(npz("a", log_lik=one[:1000]), npz("b", log_lik=one[1000:])) == [2000]
        assert drop(npz("c", log_lik=one[:1000] - 1), npz("d", log_lik=other), answer="Different models") == [
            2000,
            1000,
            1000,
        ]


@pytest.mark.parametrize(("answer", "draws"), [("Another chain", [1000]), ("A separate model", [500, 500])])
@pytest.mark.parametrize("save", [lambda name, values: npz(name, log_lik=values), lambda *given: stan(*given, "m")])
def test_a_chain_that_comes_alone_is_asked_about(drop, save, answer, draws):
    drop(save("a", FIT.log_lik[:500]))
    assert drop(save("b", FIT.log_lik[500:1000]), answer=answer) == draws


def test_stans_files_sort_themselves_by_their_models(drop, models):
    cube = log_lik(4, 200, 5)
    printed = ("stdout.txt", b"method = sample (Default)\n  sample\n    num_samples = 200\n")
    assert drop(printed, *(stan(f"{i}.csv", cube[i] - i % 2, "ab"[i % 2]) for i in range(4))) == [400, 400]
    assert models.comparison.models[1].elpd_diff == pytest.approx(-5, abs=0.2)


def test_data_groups_and_repairs_find_the_open_fit_in_any_order(drop, models, uploads, tmp_path):
    pc.moment_match(pc.loo(FIT.log_lik), FIT.theta, *FIT.functions).save(tmp_path / "r.json")
    drop(npz("fit", log_lik=FIT.log_lik))
    assert drop(("r.json", tmp_path / "r.json")) == [4000]
    assert drop(("data.json", json.dumps({"N": 30, "y": FIT.y.tolist()}).encode())) == [4000]
    assert drop(("wards.csv", "\n".join("abc" * 10).encode())) == [4000]
    diagnosis = models.current.diagnosis
    assert diagnosis.trusted and diagnosis.loo.matched[0]
    assert (diagnosis.reading.provenance.observed[0], list(diagnosis.reading.provenance.extras.groupings)) == (
        FIT.y[0],
        ["wards"],
    )
    drop(("exact.csv", f"observation,exact_elpd\n1,{FIT.exact}".encode()))
    assert (models.current.loo.elpd_i[0], models.current.loo.matched[0]) == (FIT.exact, False)
    models.undo_repair()
    assert models.current.loo.flagged.tolist() == [0]
    models.expects_data = True
    uploads.drop(Origin([("short.csv", b"a\nb\nc")]))
    refusal = uploads.job.refusal
    assert refusal.fields["source"] == "short.csv" and refusal.count("short.csv") == 1
    assert "3 rows" in refusal and "30 observations" in refusal


def test_another_fits_repair_is_a_model_of_its_own(drop, models, uploads, tmp_path):
    other = regression(5, outlier=11)
    pc.moment_match(pc.loo(other.log_lik), other.theta, *other.functions).save(tmp_path / "r.json")
    drop(npz("fit", log_lik=FIT.log_lik))
    uploads.drop(Origin([("r.json", tmp_path / "r.json")]))
    assert [(model.name, model.is_repaired) for model in models.models] == [("fit", False), ("r.json", False)]
    assert "r.json does not come from the draws of fit" in models.job.refusal


def test_two_tabs_that_ask_another_worker_at_once_both_find_the_models(monkeypatch):
    there, here = ModelStore(), ModelStore()
    token, kept = there.open()
    kept.models = [example_model("normal")]

    def ask_others(token):
        if handed := there.hand_over(token):
            time.sleep(0.2)  # The models are on their way.
        return handed

    def reloaded(_):
        here.fetch(token)
        return here.claim(token)

    monkeypatch.setattr(WORKERS, "ask_others", ask_others)
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(reloaded, range(2))
    assert (one is other, one.tabs, one.models[0].name) == (True, 2, "Stack loss, normal")
    here.release(token, kept, Limits())  # This tab was opened before the models moved.
    assert one.tabs == 2


def test_the_store_keeps_within_its_time_and_its_room(drop, models):
    drop(npz("fit", log_lik=FIT.log_lik))  # This is about a megabyte.
    store, model, tokens = ModelStore(), models.current, []
    assert isinstance(model, Model)
    for _ in range(3):
        token, kept = store.open()
        kept.models = [model]
        store.release(token, kept, Limits(kept=2_000_000))
        tokens.append(token)
    assert [bool(store.claim(token)) for token in (*tokens, "guess", "")] == [False, True, True, False, False]
    store.release(tokens[1], store._kept[tokens[1]], Limits(keep_minutes=0.0005))
    time.sleep(0.1)
    assert list(store._kept) == tokens[2:]  # They expire with no further visit. Those of an open tab stay.


@pytest.fixture
def record(capsys):
    def run(*words, status=0):
        assert main(["diagnose", *map(str, words), "--json"]) == status
        out, error = capsys.readouterr()
        return json.loads(out) if out else error

    return run


def test_the_command_answers_every_question(record, tmp_path):
    np.savez(tmp_path / "fit.npz", **FIT.arrays, lprior=-(FIT.theta[:, 0] ** 2) / 50)
    (tmp_path / "g.csv").write_text("\n".join("abc" * 10))
    words = tmp_path / "fit.npz", "--groups", tmp_path / "g.csv", "--prior-power", 2, "--report", tmp_path / "r.html"
    summary = record(*words)
    assert (summary["parameters"], summary["why"][0]["observation"], summary["why"][0]["cause"]) == (4, 1, "outlier")
    assert summary["groups"]["elpd"] == pytest.approx(pc.loo(FIT.log_lik, groups=list("abc" * 10)).elpd)
    assert summary["predictions"]["rmse"] == pytest.approx(
        pc.loo_predictive(FIT.arrays["y_rep"], FIT.log_lik, y=FIT.y).rmse
    )
    html = (tmp_path / "r.html").read_text()
    for answer in (
        summary["why"][0],
        summary["groups"],
        summary["predictions"],
        summary["sensitivity"],
        summary["scaled"][0],
    ):
        assert answer["headline"] in html and answer["verdict"]
    assert f"Made on {time.strftime('%Y-%m-%d')}" in html
    assert record(tmp_path / "fit.npz", "--brief")["predictions"] is None


def test_a_question_that_was_asked_for_can_fail_the_command(record, tmp_path):
    (tmp_path / "g.csv").write_text("\n".join(map(str, beyond("b_groups.json")["group"])))
    np.savez(tmp_path / "x.npz", log_lik=beyond("b_pooled_log_lik.csv"))
    assert record(tmp_path / "x.npz", "--groups", tmp_path / "g.csv", "--fail-on", "doubt")["groups"]["trusted"]
    assert record(BEYOND / "c_draws.csv", "--prior-power", 0.1, "--fail-on", "unreliable", status=3)["trusted"]
    assert "save lprior" in record(tmp_path / "x.npz", "--prior-power", 2, status=2)
    assert "no coordinate ward" in record(tmp_path / "x.npz", "--groups", "ward", status=2)
    assert "does not exist" in record(tmp_path / "x.npz", "--model", "nowhere.stan", status=2)


@pytest.mark.parametrize("name", ["stack_loss_normal.npz", "example", "protein"])
def test_a_model_can_be_handed_to_another_worker(name):
    if name == "protein":
        model = protein_models(Proteins(PRESETS["first-look"].pair, 200, cohort=simulated(2, 8, 30)), "SIM1", float)[1]
    elif name == "example":
        model = example_model("normal")
    else:
        model = Model.from_loaded(Origin([ROOT / "assets" / name]).load(Options(), Limits(), float))
    copy = pickle.loads(pickle.dumps(model))
    assert (copy.key, copy.loo.elpd, bool(copy.adapter)) == (model.key, model.loo.elpd, bool(model.adapter))


def test_a_summary_keeps_the_data_that_a_comparison_checks(tmp_path):
    y = np.linspace(1, 3, 30)
    for name, outcome in (("raw", y), ("log", np.log(y))):
        np.savez(tmp_path / f"{name}.npz", log_lik=FIT.log_lik, y=outcome)
        (tmp_path / f"{name}.json").write_text(to_json(pc.diagnose(tmp_path / f"{name}.npz")))
    assert pc.compare({"a": tmp_path / "raw.json", "b": tmp_path / "raw.npz"}).data_checked
    compared = pc.compare({name: tmp_path / f"{name}.json" for name in ("raw", "log")})
    assert not compared.ranked and "logarithm" in compared.concerns[0].text


def test_a_saved_concern_opens_with_its_words_and_its_observations(tmp_path):
    diagnosis = pc.diagnose(pc.loo_plus(pc.loo(FIT.log_lik), {0: FIT.exact}, refit_draws=4000))
    (tmp_path / "x.json").write_text(to_json(diagnosis))
    again = pc.diagnose(tmp_path / "x.json")
    assert [concern.code for concern in diagnosis.concerns] == ["rough-refit"]
    assert again.concerns == diagnosis.concerns
    assert again.levels.tolist() == diagnosis.levels.tolist() == ["doubt"] + ["reliable"] * 29
    assert shown_verdicts(again)[0] == "exact, in doubt"
    assert "a rough refit" in again.report() and "now exact" not in again.report() + str(again)


def test_an_export_takes_the_groups_of_a_fit_unasked(drop, models):
    drop(npz("fit.npz", log_lik=FIT.log_lik))
    drop(("data.csv", ("site\n" + "a\nb\nc\n" * 10).encode()))
    groups = OpenQuestion(Visit(), models).answers().groups
    assert groups.by == "site"
    assert groups.diagnosis.result.elpd == pytest.approx(pc.loo(FIT.log_lik, groups=list("abc" * 10)).elpd)


def test_a_guess_names_its_control_on_the_page_and_the_command_in_the_report(models, uploads):
    uploads.drop(Origin([npz("x.npz", log_lik=(log_lik(500, 120) / 3).T)]))
    loaded = models.current.loaded
    note = find_message(loaded.reading.notes, "axes-may-be-swapped")
    assert uploads.question.text == f"x.npz: {note.statement}"
    assert f"“{CONTROL_LABELS['axes']}” under “{REREAD_TITLE}”" in for_page(note, reading_controls(loaded))
    html = report.to_html(loaded.diagnosis)
    assert f"--axes {note.fields['axes']}" in html and REREAD_TITLE not in html


def test_a_guess_about_the_file_is_shown_with_a_green_verdict(models, drop):
    drop(npz("x.npz", log_lik=log_lik(1000, 10) / 3))
    guess = Message("The first row was read as a draw.", Remedy("If it is a header", "header", "yes"), code="test")
    loaded = replace(models.current.loaded, reading=replace(models.current.loaded.reading, notes=(guess,)))
    diagnosis = replace(loaded.diagnosis, reading=loaded.reading)
    verdict = str(model_markup.summary(diagnosis, advise(diagnosis))).partition('data-trusted="true"')[2]
    assert guess.statement in verdict and "header" in reading_controls(loaded)


def test_a_remedy_never_names_a_control_that_is_missing():
    assert reading_controls(example_model("normal").loaded) == {}
    refusal = Message("The row is odd.", Remedy("If it is a header", "header", "yes"), code="test")
    assert for_page(refusal).endswith("run “psis-explorer diagnose” and use --header yes.")
