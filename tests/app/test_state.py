import queue
import threading
import time

import numpy as np
import pytest
from support import arviz_tree, log_lik, normal

from psis_core import InputError, loo, psis
from psis_core.distributions import PRESETS
from psis_explorer import explore
from psis_explorer.components.html import Html
from psis_explorer.components.weights_view import WeightsView
from psis_explorer.markup.weights import summary
from psis_explorer.runtime.config import CLASSROOM, Config, Limits
from psis_explorer.runtime.jobs import Job
from psis_explorer.runtime.uploads import Upload
from psis_explorer.runtime.visit import Visit
from psis_explorer.state.experiments import ExperimentRunner, ExperimentSettings
from psis_explorer.state.models import Models
from psis_explorer.state.origin import Origin
from psis_explorer.state.settings import Settings
from psis_explorer.state.upload_reader import UploadReader
from psis_explorer.state.weights_on_screen import PLOTS, WeightsState


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_and_changes_to_it_survive_a_link(name):
    settings, copy = Settings(), Settings()
    settings.change(preset=name)
    assert settings.pair() == PRESETS[name].pair
    for change in ({"dim": 3, "seed": 7, "r_eff": 0.5}, {"target": "exponential", "proposal": "t", "df": 4.5}):
        settings.change(**change)
        assert (copy := Settings()).follow(settings.query()) == []
        assert (copy.pair(), copy.draws, copy.seed, copy.r_eff) == (settings.pair(), settings.draws, 7, 0.5)


def test_a_bad_value_in_a_link_spoils_no_other():
    settings = Settings()
    problems = settings.follow({"draws": "1e9", "loc": "nan", "h": "<b>", "dim": "8", "seed": "1.5", "scale": "2"})
    assert len(problems) == 4
    assert (settings.draws, settings.dim, settings.scale, settings.preset) == (2000, 8, 2, "own")


@pytest.mark.parametrize("experiment", ["methods", "dimension", "certainty", "galaxy"])
def test_an_experiment_survives_a_link(experiment):
    settings, copy = ExperimentSettings(), ExperimentSettings()
    settings.choose(experiment, paper=True)
    settings.pair.change(target="t", proposal="normal", loc=0.6, scale=0.8, seed=3)
    assert copy.follow(settings.query()) == []
    assert (copy.study(), copy.replications) == (settings.study(), settings.replications)


@pytest.mark.parametrize(
    "values",
    [
        {"draws": 10},
        {"loc": 0, "scale": 1},
        {"loc": 4, "scale": 0.2, "dim": 1024, "draws": 200},
        {"loc": -4, "scale": 4, "dim": 1024, "draws": 200, "h": "constant"},
        {"target": "t", "target_df": 1, "proposal": "t", "df": 1, "h": "square", "dim": 9, "joint": True},
        {"target": "exponential", "dim": 12},
        {"tail_length": 1},
        {"tail_length": 1999, "r_eff": 0.0001},
    ],
    ids=str,
)
def test_every_plot_and_readout_takes_the_corners_of_the_settings(values):
    settings, state = Settings(), WeightsState(Visit(), plots=PLOTS)
    WeightsView(state)
    settings.change(**values)
    state.simulate(settings, Limits())
    assert state.job.refusal == ""
    assert "nan" not in str(summary(state.snapshot.weights)).lower()


def test_a_refusal_leaves_the_last_result_and_work_is_bounded():
    settings, state = Settings(), WeightsState(Visit())
    state.simulate(settings, CLASSROOM)
    before = state.snapshot
    for change, message in [({"draws": 10**6, "dim": 1024}, "at most"), ({"proposal": "exponential"}, "support")]:
        settings.change(**change)
        state.simulate(settings, CLASSROOM)
        assert message in state.job.refusal
        assert state.snapshot is before
    runner = ExperimentRunner(Visit(), Config())
    runner.settings.follow({"draws": "1000000", "dim": "1024", "replications": "10000"})
    runner.start(lambda snapshot, run: None)
    assert "times the work" in runner.job.refusal


class Served(Visit):
    """A visit whose event loop is the test."""

    served = True

    def __init__(self):
        super().__init__()
        self.posted = queue.Queue()

    def post(self, change):
        self.posted.put(change)


def test_a_finished_but_stale_result_never_lands():
    job, landed = Job(visit := Served(), "x"), []
    job.start(lambda run: "old", landed.append)
    stale = visit.posted.get(timeout=10)
    job.start(lambda run: "new", landed.append)
    visit.posted.get(timeout=10)()
    stale()
    assert landed == ["new"]


@pytest.mark.parametrize("how", ["cancel", "newer", "close"])
def test_running_work_is_stopped(how):
    job, began, ended = Job(visit := Served(), "x", long=True), threading.Event(), threading.Event()

    def work(run):
        try:
            for _ in range(20_000):
                began.set()
                run(0.5)
                time.sleep(0.001)
        finally:
            ended.set()

    job.start(work, pytest.fail)
    assert began.wait(10)
    {
        "cancel": job.cancel,
        "newer": lambda: job.start(lambda run: 0, id),
        "close": lambda: setattr(visit, "closed", True),
    }[how]()
    assert ended.wait(10)


def test_an_upload_is_held_to_the_limit_and_to_what_it_announced():
    with pytest.raises(InputError, match="upload limit of 50 MB"):
        Upload([{"name": "a", "size": 30e6}, {"name": "b", "size": 30e6}], CLASSROOM.upload)
    upload = Upload([{"name": "../../x", "size": 3}], 10)
    with pytest.raises(InputError, match="more than it announced"):
        upload.write(b"1234")
    upload.write(b"123")
    path = upload.files[0][1]
    assert (upload.complete, path.name, path.read_bytes()) == (True, "0", b"123")
    del upload
    assert not path.exists()


def test_the_question_of_scale_shows_both_readings():
    values, delivered = np.abs(normal(300)), []
    reader = UploadReader(Visit(), Limits(), delivered.append)
    reader.paste("\n".join(map(str, values)))
    previews = [answer.preview for answer in reader.question.answers]
    assert f"k-hat {psis(np.log(values)).k_hat:.2f}" in previews[0]
    assert f"k-hat {psis(values).k_hat:.2f}" in previews[1]
    assert not delivered


def test_models_are_aligned_by_label_and_others_refused():
    models, cube = Models(Visit(), Limits()), log_lik(2, 200, 4)
    reader = UploadReader(Visit(), Limits(), models.add)
    for values, labels in [(cube[..., :3], "abc"), (cube, "abcd"), (cube[..., ::-1] - 1, "dcba")]:
        reader.open(Origin([], keep=arviz_tree({"y": (("chain", "draw", "n"), values)}, n=list(labels))))
    np.testing.assert_allclose(models.comparison.models[1].diff_i, -1)
    assert "has 3 observations" in models.not_compared[0]


def test_exact_values_repair_the_example():
    models = Models(Visit(), Limits())
    models.open_examples(["normal"])
    models.use_exact("22, -1")
    assert "1 to 21" in models.job.refusal
    models.use_exact("21, -6.34")
    assert (models.current.diagnosis.verdict, models.current.diagnosis.loo.elpd_i[20]) == ("reliable", -6.34)


def test_an_upload_of_exact_values_lasts_until_its_job_has_read_it(monkeypatch):
    models, table, waiting = Models(Visit(), Limits()), b"observation,exact_elpd\n21,-6.34", []
    models.open_examples(["normal"])
    upload = Upload([{"name": "exact.csv", "size": len(table)}], 100)
    upload.write(table)
    monkeypatch.setattr(models.job, "start", lambda work, done: waiting.append(work))
    models.use_exact_file(Origin(upload.files, keep=upload))
    del upload
    assert waiting[0](None).loo.elpd_i[20] == -6.34


def test_explore_shows_an_array_or_an_arviz_object():
    def text(view):
        return " ".join(block.html for block in view.select(Html))

    cube = log_lik(2, 200, 4)
    assert f"k-hat is {psis(cube[0, :, 0]).k_hat:.2f}" in text(explore(cube[0, :, 0]))
    assert "opposite signs" in text(explore(cube))
    elpd = f"{loo(cube).elpd:.1f}"
    assert elpd in text(explore(arviz_tree({"y": (("chain", "draw", "n"), cube)})))
    with pytest.raises(InputError, match="missing"):
        explore([np.nan, -1.0])


def test_visitors_share_a_result_and_what_is_drawn_stays_within_its_bounds():
    limits, settings, states = (
        Limits(drawn=3 * 10**6, drawn_by_all=5 * 10**6),
        Settings(),
        [WeightsState(Visit()) for _ in range(4)],
    )
    for state in states[:2]:
        state.simulate(settings, limits)
    assert states[0].snapshot.weights is states[1].snapshot.weights
    for seed, state in enumerate(states):
        settings.change(draws=50_000, dim=140, seed=seed, loc=0, scale=1.01)
        state.simulate(settings, limits)
        assert 10**6 < state._samples.size <= limits.drawn
    assert sum(state._samples.size for state in states) <= limits.drawn_by_all


def test_a_result_that_cannot_be_shown_says_so():
    job = Job(visit := Served(), "x")
    job.start(lambda run: 0, lambda result: 1 / result)
    with pytest.raises(ZeroDivisionError):
        visit.posted.get(timeout=10)()
    assert "a bug in PSIS Explorer" in job.refusal
