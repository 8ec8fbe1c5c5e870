"""The verdict in words, and its short and long printed forms."""

import numpy as np
import pytest
from scipy.special import log_expit
from support import chains, log_lik, normal, regression, stan_csv

from psis_core import compare, diagnose, loo
from psis_core.base.trust import NOT_CHECKED
from psis_core.diagnosis.examine import examine_column, examine_weights
from psis_core.diagnosis.plot_data import growth, k_hat_by_tail_length, rank_curve, tail_curve
from psis_core.readers import read
from psis_core.report import printing
from psis_core.report.advice import MISSED_PEAK, advise


def pareto_log_ratios(k, draws):
    return -k * np.log((np.arange(draws) + 0.5) / draws)


@pytest.mark.parametrize(
    ("values", "verdict", "words"),
    [
        (pareto_log_ratios(0.3, 4000), "reliable", "You can trust"),
        (pareto_log_ratios(0.65, 100), "more_draws", "Take at least 240"),
        (pareto_log_ratios(0.85, 4000), "unreliable", "error bar is too narrow"),
        (pareto_log_ratios(1.5, 4000), "invalid", "no finite mean"),
        (np.log(1 + 1e-6 * np.exp(pareto_log_ratios(1.3, 1000))), "invalid", "ESS describes only the draws so far"),
        (np.minimum(normal(1000), 1), "withheld", "capped weights"),
    ],
)
def test_each_verdict_has_its_reason_and_next_step(values, verdict, words):
    advice = advise(examine_weights(values))
    assert advice.verdict == verdict
    assert words in " ".join([advice.reason, advice.next_step, *advice.more])


@pytest.mark.parametrize(
    ("parameters", "words"), [(None, "give their number"), (1, "misspecified"), (9, "outliers"), (40, "flexible")]
)
def test_advice_on_a_model_reads_p_loo_by_its_parameters(parameters, words):
    values = log_lik(4000, 50) / 2
    values[:, 0] = -pareto_log_ratios(0.9, 4000)
    advice = advise(diagnose(values, kind="log-lik"), parameters)
    assert "moment matching" in advice.next_step
    assert "WAIC" in advice.more[0]
    assert words in advice.more[1]


def test_curves_are_thinned_keep_the_largest_and_agree_with_the_result():
    diagnosis = examine_weights(2 * normal(200_000))
    ranks = rank_curve(diagnosis)
    assert max(ranks.rank.size, tail_curve(diagnosis).observed.size) <= 150
    assert ranks.rank[:50].tolist() == list(range(1, 51))
    for name, weights in {"is": diagnosis.raw, "tis": diagnosis.tis, "psis": diagnosis.psis}.items():
        expected = np.sort(weights.weights)[::-1] * diagnosis.draws * np.exp(weights.log_mean - diagnosis.raw.log_mean)
        np.testing.assert_allclose(ranks.by_method[name], expected[ranks.rank - 1])
    lengths = k_hat_by_tail_length(diagnosis)
    assert lengths["k_hat"][lengths["length"] == diagnosis.psis.tail_length] == pytest.approx(diagnosis.k_hat)
    assert growth(diagnosis)["k_hat"][4] == examine_weights(diagnosis.log_ratios[:100]).k_hat


def all_words(diagnosis, parameters=None):
    advice = advise(diagnosis, parameters)
    return " ".join(
        [advice.headline, advice.reason, advice.next_step, *advice.more, *(concern.text for concern in advice.also)]
    )


def test_trust_is_spoken_of_only_when_it_is_given_and_then_with_its_caveat():
    seen = set()
    for seed in range(150):
        theta = normal(int(10 ** (1.5 + seed % 5 / 2)), seed=seed)
        diagnosis = examine_weights(theta * (seed % 7) / 3, np.exp(theta * (seed % 3)))
        words = all_words(diagnosis)
        assert ("Reliable" in words) == ("You can trust" in words or "Use the draws" in words) == diagnosis.trusted
        assert words.count(MISSED_PEAK.format("proposal")) == diagnosis.trusted
        assert words.startswith(("In doubt: ", "Borderline: ")) == (
            diagnosis.verdict == "reliable" and not diagnosis.trusted
        )
        if words.startswith(("In doubt", "Borderline")):
            assert diagnosis.concerns[0].title in advise(diagnosis).headline
        seen.add(advise(diagnosis).level)
    assert seen == {"reliable", "doubt", "more_draws", "unreliable", "invalid"}


@pytest.mark.parametrize("shift", [0.8, 3])
def test_unmixed_chains_are_not_told_to_change_the_likelihood(shift):
    mu = chains(4, 1000, 1)
    mu[0] += shift
    diagnosis = diagnose(-0.5 * (np.append(normal(10), 9) - 0.4 * mu) ** 2, kind="log-lik")
    assert diagnosis.result.k_hat.max() > 0.7
    assert "trace plots" in advise(diagnosis).next_step
    assert not {"Student-t", "outlier", "robust"} & set(
        all_words(diagnosis, 1).replace(",", "").replace(".", "").split()
    )
    assert "trace plots" in advise(examine_column(diagnosis, 0)).next_step


def test_an_approximation_is_not_told_to_widen_a_proposal():
    z = normal(2001)
    rows = np.column_stack([-0.02 * z**2, -0.5 * z**2, z])
    diagnosis = diagnose(
        read(("advi.csv", stan_csv(["log_p__", "log_g__", "mu"], rows, method="variational").encode()))
    )
    assert diagnosis.k_hat > 0.7
    assert "MCMC" in advise(diagnosis).next_step
    assert "proposal" not in all_words(diagnosis)


def test_nearly_certain_outcomes_are_not_called_outliers():
    values = log_expit(np.array([0.2, -0.4, 1, 12, 14]) + np.array([0.2, 0.2, 0.2, 2.5, 3]) * normal(4000, 1))
    diagnosis = diagnose(values, kind="log-lik")
    assert diagnosis.result.flagged.tolist() == [3, 4]
    for words in (all_words(diagnosis), all_words(diagnosis, 1), all_words(examine_column(diagnosis, 4))):
        assert "almost with certainty" in words
        assert "outlier" not in words
        assert "Student-t" not in words


def test_too_few_weights_above_zero_are_counted_beside_the_tail():
    words = all_words(examine_weights(np.where(np.arange(10_000) < 250, normal(10_000), -np.inf)))
    assert "only 250 of 10,000" in words
    assert "largest 300" in words


def test_a_close_call_is_called_borderline():
    advice = advise(examine_weights(pareto_log_ratios(0.6, 10_000)))
    assert (advice.level, advice.headline.split(":")[0]) == ("doubt", "Borderline")


def test_printing_is_short_and_starts_no_analysis(monkeypatch):
    diagnosis = diagnose(regression(outlier=9, draws=1000).arrays)
    monkeypatch.setattr(printing, "answer_all", pytest.fail)
    text = str(diagnosis)
    assert len(text.split()) <= 110
    assert text.index("elpd_loo") < text.index(advise(diagnosis).headline) < text.index("method report()")
    assert "--" not in text
    assert "method report()" in diagnosis._repr_html_()


def test_both_forms_say_once_that_the_chains_were_not_checked():
    diagnosis = diagnose(loo(log_lik(1000, 5)))
    for text in (str(diagnosis), diagnosis._repr_html_(), diagnosis.report()):
        assert text.count(NOT_CHECKED) == 1


def test_the_report_has_the_explanations_and_the_further_checks():
    diagnosis = diagnose(regression(outlier=9, draws=1000).arrays)
    report = " ".join(diagnosis.report().split())
    for text in (*advise(diagnosis).more, diagnosis.reading.details, "MCSE of elpd", "Why observation 1 fails", "RMSE"):
        assert text in report
    assert "p_worse" in compare({"a": diagnosis, "b": diagnosis}).report()
