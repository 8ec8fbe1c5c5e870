"""The steps, the runs, mending and typed numbers: each sentence against what is beside it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import psis_core as pc
from psis_core.distributions import Pair
from psis_core.distributions.adaptation import matched
from psis_core.experiments.repeated_runs import Problem, repeat
from psis_core.experiments.walkthrough import HIGHEST, walk
from psis_explorer.lessons.steps import tell
from psis_explorer.markup import runs as readouts
from psis_explorer.markup.weights import calm
from psis_explorer.runtime.config import Limits
from psis_explorer.runtime.visit import Visit
from psis_explorer.state.adaptation import Mending
from psis_explorer.state.experiments import ExperimentSettings
from psis_explorer.state.number_input import typed_number
from psis_explorer.state.settings import Settings
from psis_explorer.state.steps import STEPS, Steps
from psis_explorer.state.weights_on_screen import Stage

DRAGGED = np.linspace(walk().lowest, HIGHEST, 12).tolist()


@pytest.mark.parametrize("largest", [None, *DRAGGED])
def test_the_steps_end_where_psis_does_and_their_words_fit(largest):
    found = walk(largest)
    smoothed = pc.psis(np.log(found.ratios))
    assert_allclose([found.k_hat, *found.weights], [smoothed.k_hat, *smoothed.weights], rtol=1e-9)
    told = {step: tell(Steps(step=step, largest=largest, revealed=True), found) for step in STEPS}
    assert all(len(each.sentences) == 2 and each.code for each in told.values())
    capped = re.search(r"brings the top (\w+) down", told["cap"].sentences[1])
    assert (int(capped[1].replace("one", "1")) if capped else 0) == np.sum(found.smoothed > found.ratios.max())
    down, up = map(int, re.findall(r"\d+", told["replace"].sentences[1]))
    assert (down + up, min(down, up) > 0) == (smoothed.tail_length, True)


def test_dragging_the_largest_ratio_raises_k_hat_and_moves_psis_less_than_is():
    walks = list(map(walk, DRAGGED))
    assert np.all(np.diff([each.k_hat for each in walks]) > 0)
    plain, smoothed = (np.abs(np.diff([each.estimates[name] for each in walks])) for name in ("is", "psis"))
    assert smoothed.sum() < plain.sum()
    assert walks[0].capped.max() < walks[0].smoothed.max()


def test_the_best_fit_by_hand_is_scipys():
    from scipy.stats import genpareto

    found, shapes = walk(), np.linspace(-0.5, 1.5, 41)
    best = shapes[np.argmax([found.by_hand(k)[1] for k in shapes])]
    assert best == pytest.approx(genpareto.fit(found.ratios[found.tail] - found.cutpoint, floc=0)[0], abs=0.05)


def test_each_run_of_a_pile_is_the_sample_of_its_seed():
    pair = Pair(pc.Normal(), pc.StudentT(5, 1.0, 0.8), 3)
    (runs,) = repeat(Problem(pair, 500, 2), range(4, 9))
    for i, seed in enumerate(range(4, 9)):
        sample = pc.simulate(pair.target, pair.proposal, draws=500, dim=3, seed=seed)
        found = pc.diagnose(sample.log_ratios, h=sample.theta**2, kind="log-weights")
        wanted = [[each.value, each.mcse] for each in found.estimates.values()]
        assert_allclose(np.transpose([runs.values[i], runs.mcse[i]]), wanted)
        assert runs.k_hat[i] == pytest.approx(found.k_hat)


@pytest.mark.parametrize("first", range(0, 1000, 100))
def test_the_bias_is_said_to_outgrow_the_error_bar_only_past_the_limit(first):
    for rate, said in ((1.5, False), (2.5, False), (5, True)):
        (runs,) = repeat(Problem(Pair(pc.Exponential(1), pc.Exponential(rate)), 10_000, 0), range(first, first + 100))
        assert ("more than the error" in readouts.finding(runs)) == said


def test_a_step_of_mending_takes_the_weighted_mean_and_spread():
    theta, weights = np.array([1.0, 3.0, 9.0]), np.array([0.5, 0.5, 0.0])
    assert matched(pc.Normal(), theta, weights) == pc.Normal(2, 1)
    assert matched(pc.Exponential(1), theta, weights) == pc.Exponential(0.5)


@pytest.mark.parametrize("df", [1, 2, 7])
def test_a_student_t_is_moved_to_its_best_fit(df):
    rng = np.random.default_rng(df)
    theta, counts = 1 + 2 * rng.standard_t(2, 300), rng.integers(4, size=300)
    found = matched(pc.StudentT(df), theta, counts / counts.sum())
    assert_allclose([df, found.loc, found.scale], stats.t.fit(np.repeat(theta, counts), fdf=df), rtol=0.01)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"loc": 3}, "Trusted from step"),
        ({"target": "t", "target_df": 2}, "No location"),
        ({"dim": 300}, "not working"),
    ],
)
def test_mending_says_where_it_works_and_where_it_cannot(start, words):
    said = []
    for seed in range(0, 100, 10):
        settings, stage = Settings(), Stage(Visit(), plots=[])
        mending = Mending(stage, settings)
        settings.change(seed=seed, h="constant", **start)
        for _ in range(6):
            stage.simulate(settings, Limits())
            settings.change(**mending.step())
        said.append(words in readouts.outlook(mending.trail))
    assert np.mean(said) >= 0.9


@pytest.mark.parametrize("experiment", ExperimentSettings.param.experiment.objects)
@pytest.mark.slow
def test_every_control_of_an_experiment_changes_its_numbers(experiment):
    def results(**changes):
        settings = ExperimentSettings()
        settings.choose(experiment)
        settings.pair.change(**{"draws": 300, "dim": 1, **changes})
        return settings, settings.study().replicate(range(1))

    settings, before = results()
    for name, value in {"draws": 400, "dim": 2, "loc": 0.3, "scale": 1.1, "df": 4, "rate": 2, "seed": 1}.items():
        if settings.has_effect(name):
            assert not np.array_equal(results(**{name: value})[1], before, equal_nan=True), name


@pytest.mark.parametrize(
    ("text", "whole", "value"),
    [
        *((text, True, 1000) for text in ("1.000", "1,000", "1 000", "1k", "1e3", " 1000 ", "１０００")),
        ("2,5k", True, 2500),
        ("1M", True, 10**6),
        ("0,5", False, 0.5),
        ("1.000", False, 1),
        ("−.5", False, -0.5),
        ("1/4", False, 0.25),
    ],
)
def test_numbers_are_read_as_people_type_them(text, whole, value):
    assert typed_number(text, whole=whole) == value


@pytest.mark.parametrize("text", ["", "lots", "nan", "inf", "1,00,0", "2.5", "1/0", "1e999", "1 2"])
def test_or_refused(text):
    with pytest.raises(ValueError, match="number"):
        typed_number(text, whole=True)


def test_a_synthetic_pair_is_never_green_far_from_its_truth():
    levels = []
    for seed in range(20):
        settings, stage = Settings(), Stage(Visit(), plots=[])
        settings.change(target="t", target_df=1, loc=0, scale=4, h="constant", draws=4000, seed=seed)
        stage.simulate(settings, Limits())
        found, words = stage.scene.subject.diagnosis, calm(stage.scene.subject)
        errors = abs(found.estimates["psis"].value - 1) / found.estimates["psis"].mcse
        assert "You can trust" not in words
        assert errors <= 3 or not found.trusted
        if missed := "misses the truth" in words:
            assert f"{errors:.1f} MCSE from the truth" in words
        levels.append(missed)
    assert 0 < sum(levels) < 20


def test_mending_says_that_the_proposal_matches_only_when_it_does():
    for seed in range(100, 120):
        settings, stage = Settings(), Stage(Visit(), plots=[])
        mending = Mending(stage, settings)
        settings.change(preset="exponential")
        settings.change(seed=seed, h="square", draws=3000)
        stage.simulate(settings, Limits())
        settings.change(**mending.step())
        stage.simulate(settings, Limits())
        assert "now match" not in readouts.outlook(mending.trail) or abs(settings.rate - 1) < 0.3
