"""The further analyses of a fit, checked against the truth that generated the data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import BEYOND, arviz_fit, beyond, normal, regression

import psis_core as pc
from psis_core.diagnosis.questions.predictions import pit_curve
from psis_core.report.advice import advise
from psis_core.report.questions import Unanswered, answer_all, check_predictions, check_prior, leave_groups_out, why
from psis_core.report.questions.prior import raise_to_power


@pytest.mark.parametrize(
    ("how", "words", "mover"),
    [
        ({"outlier": 9}, "looks like an outlier", "sigma"),
        ({"alone": True}, "source of information about beta[3]", "beta[3]"),
    ],
)
def test_an_outlier_is_told_from_a_point_that_alone_informs_a_parameter(how, words, mover):
    told = 0
    for seed in range(20):
        fit = pc.diagnose(regression(seed, **how, draws=2000).arrays)
        answer = why(fit, 0)
        assert answer.advice.level != "reliable"
        told += (
            words in answer.advice.headline
            and (words in advise(fit).next_step or not answer.high)
            and mover in answer.advice.reason
        )
        assert "outlier" in how or "Student-t" not in answer.advice.next_step
    assert told >= 19


def test_the_shifts_of_the_parameters_are_those_of_a_refit():
    checked = 0
    for seed in range(10):
        model = regression(seed, outlier=2)
        x, beta = np.column_stack([np.ones(30), np.random.default_rng(seed).normal(size=(30, 2))]), model.arrays["beta"]
        answer = why(fit := pc.diagnose(model.arrays), 0)
        movers = {parameter.name: parameter.shift for parameter in answer.cause.shifts}
        assert movers.keys() == {"beta[0]", "beta[1]", "beta[2]", "sigma"}
        if not answer.high:
            checked += 1
            true = (np.linalg.lstsq(x[1:], model.y[1:])[0] - beta.mean(axis=0)) / beta.std(axis=0)
            assert_allclose([movers[f"beta[{j}]"] for j in range(3)], true, atol=5 / np.sqrt(fit.result.ess[0]))
    assert checked >= 5


def test_parameters_are_counted_without_what_is_computed_from_them():
    arrays = regression().arrays
    derived = {"log_sigma": np.log(arrays["sigma"]), "rate": np.exp(arrays["mu"]), "fixed": np.ones(4000)}
    fit = pc.diagnose(arrays | derived | {"lprior": normal(4000), "lp__": normal(4000, seed=1)})
    assert fit.parameters == 4
    assert "the 4 parameters in the file" in " ".join(advise(fit).more)
    assert pc.diagnose({"log_lik": arrays["log_lik"]}).parameters is None


def test_what_is_missing_is_said_in_a_line():
    arrays = regression(outlier=9).arrays
    answers = answer_all(pc.diagnose({"log_lik": arrays["log_lik"]}))
    assert answers.why[0].cause.kind is None
    assert [len(answers.why[0].what_to_save), *map(type, (answers.predictions, answers.groups, answers.prior))] == [
        3,
        *[Unanswered] * 3,
    ]
    assert "y_rep" in answers.predictions.text and "lprior" in answers.prior.text
    without_data = check_predictions(pc.diagnose({key: arrays[key] for key in ("log_lik", "y_rep")}))
    assert "y_rep" not in without_data.text and "array y" in without_data.text


def test_expected_values_are_not_taken_for_replicated_data():
    arrays = regression().arrays
    fit = pc.diagnose({"log_lik": arrays["log_lik"], "y_pred": arrays["mu"], "y": arrays["y"]})
    assert "expected values" in check_predictions(fit).text


@pytest.mark.parametrize("count", [10, 21, 300])
def test_the_band_covers_95_percent_of_calibrated_models(count):
    inside = np.mean([pit_curve(pit).inside for pit in np.random.default_rng(1).random((2000, count))])
    assert 0.935 < inside < 0.975


@pytest.mark.parametrize(
    ("shift", "scale", "words"),
    [(0, 1, "No sign"), (0, 0.5, "too narrow"), (0, 2, "too wide"), (-0.6, 1, "too low"), (0.6, 1, "too high")],
)
@pytest.mark.slow
def test_the_finding_on_calibration_is_the_true_one(shift, scale, words):
    right = 0
    for seed in range(40):
        y, mu = normal(200, seed=seed), shift + 0.05 * normal(600, 1, seed=seed + 100)
        arrays = {
            "log_lik": stats.norm.logpdf(y, mu, scale),
            "y": y,
            "y_rep": mu + scale * normal(600, 200, seed=seed + 200),
        }
        answer = check_predictions(pc.diagnose(arrays))
        right += words in answer.advice.headline
        assert answer.advice.level != "reliable" or answer.curve.inside
        low, *_, high = answer.predictive.quantiles
        assert abs(answer.covered - np.sum((low <= y) & (y <= high))) <= 2
    assert right >= 36


def test_groups_say_why_they_fail():
    groups = beyond("b_groups.json")["group"]
    pooled, varying = (
        leave_groups_out(pc.diagnose({"log_lik": beyond(f"b_{name}_log_lik.csv"), "site": groups} | more), "site")
        for name, more in (("pooled", {}), ("varying", {"alpha": normal(900, 8)}))
    )
    assert pooled.advice.level == "reliable" and "-29.5" in pooled.advice.reason
    assert varying.advice.level == "invalid"
    assert (
        "6 of 8 groups" in varying.advice.reason and "alpha seems to have an element for each" in varying.advice.reason
    )


def test_the_scaled_posterior_is_near_the_closed_form_wherever_it_is_trusted():
    prior = check_prior(pc.diagnose(BEYOND / "c_draws.csv"))
    assert "conflict" in prior.advice.headline and "slope" in prior.advice.reason
    cases = beyond("c_powerscale.json")["scaled"]
    answers = [raise_to_power(prior, case["component"], case["alpha"]) for case in cases]
    assert {scaled.advice.trusted for scaled in answers} == {True, False}
    for case, scaled in zip(cases, answers, strict=True):
        assert scaled.advice.trusted == scaled.trust.trusted
        if scaled.advice.trusted:
            assert_allclose(scaled.moments(), [case["exact_mean"], case["exact_sd"]], atol=0.04)


def test_no_answer_is_green_on_chains_that_disagree():
    arrays = {
        name: draws.reshape(4, 1000, *draws.shape[1:]) for name, draws in regression().arrays.items() if name != "y"
    }
    arrays["sigma"][0] += 0.13
    tree = arviz_fit(
        log_likelihood={"y": arrays["log_lik"]},
        posterior={"sigma": arrays["sigma"]},
        posterior_predictive={"y": arrays["y_rep"]},
        observed_data={"y": regression().y},
        log_prior={"sigma": np.zeros((4, 1000))},
    )
    fit = pc.diagnose(tree)
    prior = check_prior(fit)
    answers = [
        why(fit, 1),
        check_predictions(fit),
        leave_groups_out(fit, np.arange(30) // 2),
        prior,
        raise_to_power(prior, "likelihood", 1.1),
    ]
    assert [concern.code for concern in fit.concerns] == ["not-converged"]
    for answer in answers:
        assert not (answer.trust.trusted or answer.advice.trusted)
        assert "not converged" in answer.advice.headline
