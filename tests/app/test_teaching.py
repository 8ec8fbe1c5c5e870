"""Checks the sentences about the nine steps, repeated runs and adaptation against the numbers beside them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import psis_core as pc
from psis_core.distributions import Pair
from psis_core.distributions.adaptation import adapted_proposal
from psis_core.experiments.repeated_runs import Problem, repeat
from psis_core.experiments.walkthrough import DRAG_MAXIMUM, walk_through
from psis_explorer.lessons.step_texts import describe, source_code
from psis_explorer.markup.runs import describe_adaptation, describe_runs
from psis_explorer.markup.weights import explore_summary
from psis_explorer.runtime.config import Limits
from psis_explorer.runtime.visit import Visit
from psis_explorer.state.adaptation import Adaptation
from psis_explorer.state.experiments import ExperimentSettings
from psis_explorer.state.number_input import typed_number
from psis_explorer.state.settings import Settings
from psis_explorer.state.steps import STEPS, StepsState
from psis_explorer.state.weights_on_screen import WeightsState

DRAGGED = np.linspace(walk_through().drag_minimum, DRAG_MAXIMUM, 12).tolist()


def text_after_adapting(steps, settings, **start):
    weights_state = WeightsState(Visit(), plots=[])
    adaptation = Adaptation(weights_state, settings)
    settings.change(**start)
    weights_state.simulate(settings, Limits())
    for _ in range(steps):
        settings.change(**adaptation.step())
        weights_state.simulate(settings, Limits())
    return describe_adaptation(adaptation.history)


@pytest.mark.parametrize("largest", [None, *DRAGGED])
def test_the_steps_give_the_result_of_psis_and_their_text_matches_it(largest):
    steps = walk_through(largest)
    smoothed = pc.psis(np.log(steps.ratios))
    assert_allclose([steps.k_hat, *steps.weights], [smoothed.k_hat, *smoothed.weights], rtol=1e-9)
    texts = {step: describe(StepsState(step=step, largest=largest, revealed=True), steps) for step in STEPS}
    assert all(len(texts[step]) == 3 and all(texts[step]) and source_code(step) for step in STEPS)
    capped = re.search(r"lowers (\d+) of", texts["cap"][1])
    assert (int(capped[1]) if capped else 0) == np.sum(steps.smoothed > steps.ratios.max())
    down, up = map(int, re.findall(r"\d+", texts["replace"][1]))
    assert (down + up, min(down, up) > 0) == (smoothed.tail_length, True)


def test_dragging_the_largest_ratio_raises_k_hat_and_moves_psis_less_than_is():
    results = list(map(walk_through, DRAGGED))
    assert np.all(np.diff([steps.k_hat for steps in results]) > 0)
    plain, smoothed = (np.abs(np.diff([steps.estimates[name] for steps in results])) for name in ("is", "psis"))
    assert smoothed.sum() < plain.sum()
    assert results[0].capped.max() < results[0].smoothed.max()


def test_the_best_fit_by_hand_agrees_with_scipy():
    steps, shapes = walk_through(), np.linspace(-0.5, 1.5, 41)
    best = shapes[np.argmax([steps.fit_with_shape(k)[1] for k in shapes])]
    assert best == pytest.approx(stats.genpareto.fit(steps.excesses, floc=0)[0], abs=0.05)


@pytest.mark.parametrize(("k", "factor"), [(0.3, 2), (0.7, 5), (1, 10)])
def test_a_ratio_that_is_ten_times_rarer_is_as_much_larger_as_lesson_4_says(k, factor):
    assert stats.genpareto.isf(1e-7, k) / stats.genpareto.isf(1e-6, k) == pytest.approx(factor, rel=0.02)


def test_each_repeated_run_is_the_sample_of_its_seed():
    pair = Pair(pc.Normal(), pc.StudentT(5, 1.0, 0.8), 3)
    (runs,) = repeat(Problem(pair, 500, 2), range(4, 9))
    for i, seed in enumerate(range(4, 9)):
        sample = pc.simulate(pair.target, pair.proposal, draws=500, dim=3, seed=seed)
        diagnosis = pc.diagnose(sample.log_ratios, h=sample.theta**2, kind="log-weights")
        wanted = [[estimate.value, estimate.mcse] for estimate in diagnosis.estimates.values()]
        assert_allclose(np.transpose([runs.estimates[i], runs.mcse[i]]), wanted)
        assert runs.k_hat[i] == pytest.approx(diagnosis.k_hat)


@pytest.mark.parametrize("first", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(100, 1000, 100))])
def test_the_bias_is_said_to_outgrow_the_error_bar_only_past_the_threshold(first):
    for rate, said in ((1.5, False), (2.5, False), (5, True)):
        (runs,) = repeat(Problem(Pair(pc.Exponential(1), pc.Exponential(rate)), 10_000, 0), range(first, first + 100))
        assert ("more than their MCSE" in describe_runs(runs)) == said


def test_a_step_of_adaptation_takes_the_weighted_mean_and_spread():
    theta, weights = np.array([1.0, 3.0, 9.0]), np.array([0.5, 0.5, 0.0])
    assert adapted_proposal(pc.Normal(), theta, weights) == pc.Normal(2, 1)
    assert adapted_proposal(pc.Exponential(1), theta, weights) == pc.Exponential(0.5)


@pytest.mark.parametrize("df", [1, 2, 7])
def test_a_student_t_is_moved_to_its_best_fit(df):
    rng = np.random.default_rng(df)
    theta, counts = 1 + 2 * rng.standard_t(2, 300), rng.integers(4, size=300)
    adapted = adapted_proposal(pc.StudentT(df), theta, counts / counts.sum())
    assert_allclose([df, adapted.loc, adapted.scale], stats.t.fit(np.repeat(theta, counts), fdf=df), rtol=0.01)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"loc": 3}, "reliable since step"),
        ({"target": "t", "target_df": 2}, "cannot succeed"),
        ({"dim": 300}, "not working"),
    ],
)
def test_adaptation_says_whether_it_can_succeed(start, words):
    texts = [text_after_adapting(5, Settings(), seed=seed, h="constant", **start) for seed in range(0, 100, 10)]
    assert np.mean([words in text for text in texts]) >= 0.9


def test_adaptation_says_that_the_proposal_matches_only_when_it_does():
    for seed in range(100, 120):
        settings = Settings()
        text = text_after_adapting(1, settings, preset="exponential", seed=seed, h="square", draws=3000)
        assert "now match" not in text or abs(settings.rate - 1) < 0.3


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
def test_text_that_is_not_a_whole_number_is_refused(text):
    with pytest.raises(ValueError, match="number"):
        typed_number(text, whole=True)


def test_a_simulation_is_never_trusted_when_it_is_far_from_the_true_value():
    misses = 0
    for seed in range(20):
        settings, weights_state = Settings(), WeightsState(Visit(), plots=[])
        settings.change(target="t", target_df=1, loc=0, scale=4, h="constant", draws=4000, seed=seed)
        weights_state.simulate(settings, Limits())
        diagnosis, text = weights_state.displayed.diagnosis, explore_summary(weights_state.displayed)
        errors = abs(diagnosis.estimates["psis"].value - 1) / diagnosis.estimates["psis"].mcse
        assert "You can trust" not in text
        assert errors <= 3 or not diagnosis.trusted
        if any(concern.code == "misses-truth" for concern in diagnosis.concerns):
            assert f"{errors:.1f} MCSE" in text
            misses += 1
    assert 0 < misses < 20
