import numpy as np
import pytest
from scipy.special import log_expit
from support import chains, log_lik, normal, stan_csv

from psis_core import diagnose
from psis_core.diagnosis.examine import examine_column, examine_weights
from psis_core.diagnosis.plot_data import by_tail_length, growth, rank_curve, tail_curve
from psis_core.readers import read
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
        (np.minimum(normal(1000), 1), "withheld", "Capped weights"),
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
    found = examine_weights(2 * normal(200_000))
    ranks = rank_curve(found)
    assert max(ranks.rank.size, tail_curve(found).observed.size) <= 150
    assert ranks.rank[:50].tolist() == list(range(1, 51))
    for name, weights in {"is": found.raw, "tis": found.tis, "psis": found.psis}.items():
        expected = np.sort(weights.weights)[::-1] * found.draws * np.exp(weights.log_mean - found.raw.log_mean)
        np.testing.assert_allclose(ranks.by_method[name], expected[ranks.rank - 1])
    lengths = by_tail_length(found)
    assert lengths["k_hat"][lengths["length"] == found.psis.tail_length] == pytest.approx(found.k_hat)
    assert growth(found)["k_hat"][4] == examine_weights(found.log_ratios[:100]).k_hat


def said(found, parameters=None):
    advice = advise(found, parameters)
    return " ".join(
        [advice.headline, advice.reason, advice.next_step, *advice.more, *(each.text for each in advice.also)]
    )


def test_trust_is_spoken_of_only_when_it_is_given_and_then_with_its_limit():
    seen = set()
    for seed in range(150):
        theta = normal(int(10 ** (1.5 + seed % 5 / 2)), seed=seed)
        found = examine_weights(theta * (seed % 7) / 3, np.exp(theta * (seed % 3)))
        words = said(found)
        assert ("Reliable" in words) == ("You can trust" in words or "Use the draws" in words) == found.trusted
        assert words.count(MISSED_PEAK.format("proposal")) == found.trusted
        assert words.startswith(("In doubt: ", "Borderline: ")) == (found.verdict == "reliable" and not found.trusted)
        if words.startswith(("In doubt", "Borderline")):
            assert found.concerns[0].title in advise(found).headline
        seen.add(advise(found).level)
    assert seen == {"reliable", "doubt", "more_draws", "unreliable", "invalid"}


@pytest.mark.parametrize("shift", [0.8, 3])
def test_unmixed_chains_are_not_told_to_change_the_likelihood(shift):
    mu = chains(4, 1000, 1)
    mu[0] += shift
    found = diagnose(-0.5 * (np.append(normal(10), 9) - 0.4 * mu) ** 2, kind="log-lik")
    assert found.result.k_hat.max() > 0.7
    assert "traces" in advise(found).next_step
    assert not {"Student-t", "outlier", "robust"} & set(said(found, 1).replace(",", "").replace(".", "").split())
    assert "traces" in advise(examine_column(found, 0)).next_step


def test_an_approximation_is_not_told_to_widen_a_proposal():
    z = normal(2001)
    rows = np.column_stack([-0.02 * z**2, -0.5 * z**2, z])
    found = diagnose(read(("advi.csv", stan_csv(["log_p__", "log_g__", "mu"], rows, method="variational").encode())))
    assert found.k_hat > 0.7
    assert "MCMC" in advise(found).next_step
    assert "proposal" not in said(found)


def test_nearly_certain_outcomes_are_not_called_outliers():
    values = log_expit(np.array([0.2, -0.4, 1, 12, 14]) + np.array([0.2, 0.2, 0.2, 2.5, 3]) * normal(4000, 1))
    found = diagnose(values, kind="log-lik")
    assert found.result.flagged.tolist() == [3, 4]
    for words in (said(found), said(found, 1), said(examine_column(found, 4))):
        assert "almost with certainty" in words
        assert "outlier" not in words
        assert "Student-t" not in words


def test_too_few_weights_above_zero_are_counted_beside_the_tail():
    words = said(examine_weights(np.where(np.arange(10_000) < 250, normal(10_000), -np.inf)))
    assert "only 250 of 10,000" in words
    assert "largest 300" in words
