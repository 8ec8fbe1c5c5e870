import numpy as np
import pytest
from support import log_lik, normal

from psis_core.diagnosis.advice import advise_on_model, advise_on_weights
from psis_core.diagnosis.curves import by_tail_length, growth, rank_curve, tail_curve
from psis_core.diagnosis.results import diagnose, diagnose_weights
from psis_core.readers import Options, read_object


def pareto_log_ratios(k, draws):
    return -k * np.log((np.arange(draws) + 0.5) / draws)


@pytest.mark.parametrize(
    ("values", "verdict", "words"),
    [
        (pareto_log_ratios(0.3, 100), "reliable", "You can trust"),
        (pareto_log_ratios(0.65, 100), "more_draws", "Take at least 240"),
        (pareto_log_ratios(0.85, 4000), "unreliable", "error bar too small"),
        (pareto_log_ratios(1.5, 4000), "invalid", "no mean"),
        (np.log(1 + 1e-6 * np.exp(pareto_log_ratios(1.3, 1000))), "invalid", "ESS sees only the draws so far"),
        (np.minimum(normal(1000), 1), "withheld", "capped weights"),
    ],
)
def test_each_verdict_has_its_reason_and_next_step(values, verdict, words):
    advice = advise_on_weights(diagnose_weights(values))
    assert advice.verdict == verdict
    assert words in " ".join([advice.reason, advice.next_step, *advice.more])


@pytest.mark.parametrize(
    ("parameters", "words"), [(None, "Give the model's"), (1, "misspecified"), (9, "outliers"), (40, "flexible")]
)
def test_advice_on_a_model_reads_p_loo_by_its_parameters(parameters, words):
    values = log_lik(4000, 50) / 2
    values[:, 0] = -pareto_log_ratios(0.9, 4000)
    advice = advise_on_model(diagnose(read_object(values, Options(kind="log-lik"))), parameters)
    assert "moment matching" in advice.next_step
    assert "WAIC" in advice.more[0]
    assert words in advice.more[1]


def test_curves_are_thinned_keep_the_largest_and_agree_with_the_result():
    found = diagnose_weights(2 * normal(200_000))
    ranks = rank_curve(found)
    assert max(ranks.rank.size, tail_curve(found).observed.size) <= 150
    assert ranks.rank[:50].tolist() == list(range(1, 51))
    for name, weights in {"is": found.raw, "tis": found.tis, "psis": found.psis}.items():
        expected = np.sort(weights.weights)[::-1] * found.draws * np.exp(weights.log_mean - found.raw.log_mean)
        np.testing.assert_allclose(ranks.by_method[name], expected[ranks.rank - 1])
    lengths = by_tail_length(found)
    assert lengths["k_hat"][lengths["length"] == found.psis.tail_length] == pytest.approx(found.k_hat)
    assert growth(found)["k_hat"][4] == diagnose_weights(found.log_ratios[:100]).k_hat
