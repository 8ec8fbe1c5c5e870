"""A fit's trust is never raised by passing its result around, but only by fixing what was wrong."""

import json
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SHARED, arviz_fit, chains, log_lik, needs_shared, normal, regression

import psis_core as pc
from psis_core.base.trust import NOT_CHECKED, REPAIRABLE
from psis_core.diagnosis.examine import with_result
from psis_explorer.exports.summary import to_json

MODEL = regression(count=12, slopes=1, outlier=9, draws=1200)
CALM = regression(count=12, slopes=1, outlier=0, draws=1200)


def fit_of(model, *, shift=0.0, divergences=0):
    """The model's draws as four chains. `shift` moves a further parameter in the first chain only."""
    extra = normal(4, 300) + np.array([[shift], [0], [0], [0]])
    return arviz_fit(
        posterior={"extra": extra},
        log_likelihood={"y": model.log_lik.reshape(4, 300, -1)},
        sample_stats={"diverging": np.arange(1200).reshape(4, 300) < divergences},
        observed_data={"y": model.y},
    )


FITS = {
    "healthy": (CALM, fit_of(CALM)),
    "outlier": (MODEL, fit_of(MODEL)),
    "stuck": (CALM, fit_of(CALM, shift=9)),
    "stuck with an outlier": (MODEL, fit_of(MODEL, shift=9)),
    "barely converged": (MODEL, fit_of(MODEL, shift=0.9)),
    "divergent": (MODEL, fit_of(MODEL, divergences=60)),
}


def reopened(result, folder):
    result.save(folder / "result.json")
    return pc.loo(folder / "result.json")


def summarised(result, folder):
    (folder / "summary.json").write_text(to_json(pc.diagnose(result)))
    return pc.diagnose(folder / "summary.json").result


PASSES = {
    "save and reopen": reopened,
    "save a summary and reopen": summarised,
    "pickle": lambda result, folder: pickle.loads(pickle.dumps(result)),
    "pickle the diagnosis": lambda result, folder: pickle.loads(pickle.dumps(pc.diagnose(result))).result,
    "diagnose": lambda result, folder: pc.diagnose(result).result,
}
REPAIRS = {
    "moment matching": lambda result, model: pc.moment_match(result, model.theta, *model.functions),
    "exact values": lambda result, model: pc.loo_plus(result, model.exact_i),
    "rough refits": lambda result, model: pc.loo_plus(result, model.exact_i, refit_draws=40),
    "values that are too high": lambda result, model: pc.loo_plus(result, lambda i: 5.0),
}


def facts(trust):
    concerns = {(concern.code, concern.withholds, concern.columns) for concern in trust.concerns}
    return trust.verdict, trust.trusted, trust.checked, concerns


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(list(FITS)), st.booleans(), st.lists(st.sampled_from([*PASSES, *REPAIRS]), max_size=6))
def test_no_sequence_of_steps_raises_trust_except_by_a_repair(tmp_path_factory, name, from_loo, steps):
    (model, fit), folder = FITS[name], tmp_path_factory.mktemp("trust")
    original = pc.diagnose(fit)
    result = pc.loo(fit) if from_loo else original.result
    assert facts(result.trust) == facts(original.trust)
    about_draws = {concern for concern in original.concerns if concern.code not in REPAIRABLE}
    for step in steps:
        before = result
        if step in PASSES:
            result = PASSES[step](result, folder)
            assert facts(result.trust) == facts(before.trust), step
        else:
            result = REPAIRS[step](result, model)
            untouched = result.elpd_i == before.elpd_i
            was_doubted = pc.diagnose(before).levels != "reliable"
            assert (pc.diagnose(result).levels != "reliable")[untouched & was_doubted].all(), step
            # The result alone is trusted no more than it would be with the draws at hand.
            assert result.trust.trusted == with_result(original, result).trusted, step
        assert about_draws <= set(result.concerns), step
        assert result.verdict == max(result.verdict_i, key=list(pc.Verdict).index)
        compared = pc.compare({"a": result, "b": result})
        assert facts(compared.models[0].trust)[:3] == facts(result.trust)[:3]
        assert compared.trusted == result.trust.trusted == pc.diagnose(result).trusted


def test_the_fits_above_cover_each_level_and_only_the_outlier_is_cured_by_a_repair():
    levels = {name: pc.diagnose(fit).trust.level for name, (_, fit) in FITS.items()}
    assert (levels["healthy"], levels["stuck"]) == ("reliable", "withheld")
    assert levels["outlier"] in ("unreliable", "invalid")
    repaired = {name: pc.loo_plus(pc.loo(fit), model.exact_i).trust.level for name, (model, fit) in FITS.items()}
    assert repaired == {
        "healthy": "reliable",
        "outlier": "reliable",
        "stuck": "withheld",
        "stuck with an outlier": "withheld",
        "barely converged": "doubt",
        "divergent": "doubt",
    }


@needs_shared
def test_chains_that_disagree_cannot_be_assessed_however_their_result_travels(tmp_path):
    path = SHARED / "cases" / "pm_metropolis_rhat.nc"
    diagnosis = pc.diagnose(path)
    twice = reopened(summarised(diagnosis.result, tmp_path), tmp_path)
    for result in (diagnosis.result, pc.loo(path), reopened(diagnosis.result, tmp_path), twice):
        assert result.verdict == "reliable"  # This is the paper's rule.
        assert (pc.diagnose(result).verdict, pc.diagnose(result).trusted) == ("withheld", False)
        assert pc.compare({"a": result, "b": result}).models[0].verdict == "withheld"
        assert "R-hat" in repr(result)
    assert json.loads((tmp_path / "result.json").read_text())["trusted"] is False


def test_a_result_from_a_plain_array_says_everywhere_that_its_chains_were_not_checked(tmp_path):
    plain = pc.loo(log_lik(4, 300, 5))
    for result in (plain, reopened(plain, tmp_path), summarised(plain, tmp_path)):
        assert not result.trust.checked
        for text in (repr(result), repr(pc.diagnose(result)), repr(pc.compare({"a": result, "b": result}))):
            assert "chains were not checked" in " ".join(text.split())
            assert "You can trust" not in text
    assert NOT_CHECKED not in repr(pc.diagnose(log_lik(4, 300, 5), kind="log-lik").result)


def test_the_result_of_a_plain_array_is_no_more_trusted_than_its_diagnosis():
    result = pc.loo(0.05 * chains(4, 300, 3, rho=0.99) - 1)
    assert result.verdict == "reliable" and result.ess.max() < 100
    assert result.trust == pc.diagnose(result).trust and not result.trust.trusted


def test_slow_mixing_that_only_the_order_of_the_rows_shows_stays_with_the_result(tmp_path):
    diagnosis = pc.diagnose(0.05 * chains(1, 2000, 3, rho=0.97)[0] - 1, kind="log-lik")
    assert "low-ess" in [concern.code for concern in diagnosis.concerns]
    assert facts(pc.diagnose(reopened(diagnosis.result, tmp_path)).trust) == facts(diagnosis.trust)


def test_results_remember_their_observed_data_so_models_of_different_data_stay_unranked(tmp_path):
    fits = {"a": FITS["healthy"][1], "b": FITS["outlier"][1]}
    assert not pc.compare(fits).ranked
    assert not pc.compare({name: reopened(pc.loo(fit), tmp_path) for name, fit in fits.items()}).ranked


def test_the_result_of_a_diagnosis_of_weights_keeps_its_concerns():
    diagnosis = pc.diagnose(np.minimum(np.exp(normal(4000)), 10), kind="weights")
    assert diagnosis.result.verdict == "reliable"
    assert diagnosis.result.trust == diagnosis.trust and not diagnosis.trusted
    with pytest.raises(pc.InputError) as refusal:
        pc.diagnose(diagnosis.result)
    assert refusal.value.code == "no-draws"


def test_any_pointwise_elpd_can_be_compared_and_mixed_kinds_raise_a_concern():
    loo = pc.loo(FITS["healthy"][1])
    folds = {shift: SimpleNamespace(elpd_i=loo.elpd_i - shift, kind="kfold") for shift in (1, 2)}
    alike = pc.compare({"worse": folds[2], "better": folds[1]})
    assert [(model.name, round(model.elpd_diff)) for model in alike.models] == [("better", 0), ("worse", -12)]
    assert alike.trusted
    mixed = pc.compare({"loo": loo, "folds": folds[1]})
    assert mixed.ranked and [concern.code for concern in mixed.concerns] == ["mixed-kinds"]
    assert not pc.compare({"a": folds[1], "b": SimpleNamespace(**vars(folds[2]), trusted=False)}).trusted
