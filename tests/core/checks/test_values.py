"""The checks on the values and the estimate."""

import numpy as np
import pytest
from support import arviz_fit, chains, log_lik, normal, stan_csv, table

from psis_core import InputError, Normal, diagnose, expectation, k_posterior, loo, loo_expectation, loo_plus, simulate
from psis_core.diagnosis.checks.close_call import is_borderline_for_mean
from psis_core.diagnosis.examine import examine_column, with_result
from psis_core.readers import read

Z, CUBE = normal(4000), log_lik(4, 500, 6)


def codes(x, kind="log-weights", **options):
    return [concern.code for concern in diagnose(x, kind=kind, **options).concerns]


def test_low_ess_begins_under_a_hundred():
    assert (codes(np.zeros(99)), codes(np.zeros(100))) == (["low-ess"], [])
    assert codes(Z / 4, r_eff=0.02) == ["low-ess"]
    assert codes(Z / 4, h=Z > 3.1) == ["low-ess"]


def test_an_exact_value_lifts_the_concerns_about_its_observation():
    values = CUBE.copy()
    values[..., 2] = 3 * normal(4, 500)
    diagnosis = diagnose(values, kind="log-lik")
    assert [(concern.code, concern.columns) for concern in diagnosis.concerns] == [("low-ess", (2,))]
    assert with_result(diagnosis, loo_plus(diagnosis.result, {2: -9.0})).trusted


def test_k_hat_is_borderline_if_its_interval_includes_the_threshold():
    outcomes = set()
    for seed in range(60):
        diagnosis = diagnose(np.random.default_rng(seed).exponential(0.3 + seed / 80, 4000), kind="log-weights")
        low, high = k_posterior(diagnosis.result.tail.excesses).interval
        assert ("close-call" in [concern.code for concern in diagnosis.concerns]) == (low <= 0.7 < high)
        outcomes.add((low > 0.7, high > 0.7))
    assert len(outcomes) == 3


def test_a_borderline_mean_is_told_from_borderline_weights():
    quantiles = np.random.default_rng(0).permutation((np.arange(4000) + 0.5) / 4000)
    heavy = quantiles**-0.62 * np.exp(Z / 20)
    of_mean, of_weights = diagnose(Z / 10, h=heavy), diagnose(heavy, kind="weights", h=2 + Z / 10)
    for diagnosis in (of_mean, of_weights):
        assert diagnosis.h_interval and "close-call" in [concern.code for concern in diagnosis.concerns]
    assert is_borderline_for_mean(of_mean) and not is_borderline_for_mean(of_weights)
    assert not is_borderline_for_mean(diagnose(Z / 10, h=Z))


def test_in_a_model_only_the_open_observation_is_borderline():
    values = CUBE.reshape(-1, 6).copy()
    values[:, 1] = np.random.default_rng(0).permutation(0.6 * np.log((np.arange(2000) + 0.5) / 2000))
    diagnosis = diagnose(values, kind="log-lik")
    assert diagnosis.trusted
    assert [[concern.code for concern in examine_column(diagnosis, i).concerns] for i in (0, 1)] == [[], ["close-call"]]


@pytest.mark.parametrize("seed", range(10))
def test_a_heavy_h_is_found_on_either_side_and_with_equal_weights(seed):
    rng = np.random.default_rng(seed)
    heavy = rng.pareto(0.8, 4000)
    for h in (rng.standard_cauchy(4000), heavy, 1000 - heavy, np.floor(heavy), heavy * (rng.random(4000) < 0.3)):
        for log_ratios in (np.zeros(4000), Z / 10):
            assert "heavy-h" in codes(log_ratios, h=h)


@pytest.mark.parametrize("draws", [500, 4000])
def test_counts_and_indicators_are_not_a_heavy_h(draws):
    for seed in range(20):
        rng, log_ratios = np.random.default_rng(seed), normal(draws, seed=99) / 50
        counts = [rng.poisson(rate, draws) for rate in (0.1, 0.5, 4)]
        for h in (*counts, counts[1] * 2.5, rng.random(draws) < 0.05):
            assert codes(log_ratios, h=h) == []
            assert not expectation(h, log_ratios).k_hat > 0.7


def test_an_h_that_changes_sign_inside_a_tail_is_not_a_heavy_h():
    samples = [simulate(Normal(), Normal(2.5, 1.5), draws=4000, seed=seed) for seed in range(40)]
    assert max(expectation(sample.theta, sample.log_ratios).k_hat for sample in samples) < 0.7
    assert not any("heavy-h" in codes(sample.log_ratios, h=sample.theta) for sample in samples)


def test_a_constant_h_is_judged_among_the_draws_with_weight():
    assert codes(Z / 4, h=np.zeros(4000)) == ["constant-h"]
    assert codes(np.where(Z > 2, -np.inf, Z / 4), h=Z > 2) == ["constant-h"]


def test_h_may_be_missing_only_where_the_weight_is_zero():
    log_ratios, h = np.where(Z < -2, -np.inf, Z / 4), np.where(Z < -2, np.nan, Z)
    diagnosis = diagnose(read(table(log_weight=log_ratios, h=h)))
    assert diagnosis.estimates["is"].value == pytest.approx(np.average(Z, weights=np.exp(log_ratios)))
    h[-1] = np.nan
    with pytest.raises(InputError, match="row 4000") as refusal:
        diagnose(read(table(log_weight=log_ratios, h=h)))
    assert refusal.value.code == "missing-value"


def test_the_mcse_of_a_mean_follows_its_own_autocorrelation():
    h, log_ratios = chains(4, 5000, rho=0.9), normal(4, 5000, seed=1) / 10
    expected = np.sqrt((1 + 0.9) / (1 - 0.9) / h.size)
    in_turn = read(table(chain=np.tile(np.arange(4), 5000), log_weight=log_ratios.T.ravel(), h=h.T.ravel()))
    for diagnosis in (diagnose(in_turn), diagnose(log_ratios, kind="log-weights", axes="chain,draw", h=h)):
        assert diagnosis.estimates["psis"].mcse == pytest.approx(expected, rel=0.15)
    assert loo_expectation(h[..., None], log_ratios[..., None]).mcse == pytest.approx([expected], rel=0.15)
    assert diagnose(in_turn, r_eff=1.0).estimates["psis"].mcse == pytest.approx(h.size**-0.5, rel=0.1)


@pytest.mark.parametrize("fmt", ["%.17g", "%.6g", "%.3f"])
@pytest.mark.parametrize("share", [0.8, 0.95, 0.99, 0.999])
def test_capped_weights_are_ties(share, fmt):
    weights = np.exp(1.5 * Z)
    diagnosis = diagnose(read(table(fmt, weight=np.minimum(weights, np.quantile(weights, share)))))
    assert [concern.code for concern in diagnosis.concerns] == ["ties"]
    assert "capped weights, exact discrete ratios" in diagnosis.concerns[0].text


@pytest.mark.parametrize("fmt", ["%.6g", "%.5f", "%.8g"])
@pytest.mark.parametrize("draws", [500, 4000])
def test_bounded_ratios_that_tie_by_rounding_are_healthy(fmt, draws):
    for seed in range(15):
        log_ratios = simulate(Normal(), Normal(0.3, 1.3), draws=draws, seed=seed).log_ratios
        for columns in ({"log_weight": log_ratios}, {"weight": np.exp(log_ratios)}):
            assert diagnose(read(table(fmt, **columns))).trusted


def test_thousands_of_observations_at_six_digits_are_healthy():
    values = log_lik(1000, 3000) / 5 - 1.5
    assert codes(values.round(5), "log-lik") == codes(values.astype("f4"), "log-lik") == []


def test_the_cause_of_ties_is_stated_only_on_evidence():
    rng = np.random.default_rng(0)
    for weights in (
        4.0 * (Z > 0.7),
        rng.choice([1.0, 2, 3], 4000),
        rng.choice([0.5, 1.25, 10], 4000, p=[0.6, 0.38, 0.02]),
    ):
        (concern,) = diagnose(weights, kind="weights").concerns
        assert (concern.code, "Possible causes" in concern.text) == ("ties", True)
    (concern,) = diagnose(rng.geometric(0.3, 4000), kind="weights").concerns
    assert (concern.code, "how often an MCMC chain" in concern.text) == ("ties", True)
    k = rng.poisson(3, (4, 500))
    fit = arviz_fit(posterior={"k": k}, log_likelihood={"y": -0.1 * (k[..., None] - normal(5)) ** 2})
    assert "discrete parameter k" in diagnose(fit).concerns[0].text


@pytest.mark.parametrize(("size", "coarse"), [(-20, False), (-2e3, False), (-2e5, True), (-2e6, True)])
def test_six_digits_are_coarse_only_for_large_densities(size, coarse):
    rows = [[float(f"{value:.6g}") for value in (size - z**2 / 2 + 0.8 * z, -(z**2) / 2)] for z in Z]
    diagnosis = diagnose(read(("x.csv", stan_csv(["log_p__", "log_q__"], rows, method="laplace").encode())))
    assert diagnosis.trusted != coarse
    assert all("sig_figs" in concern.text for concern in diagnosis.concerns[:1])


def test_rounding_is_found_in_any_format():
    assert "rounded" in codes(Z.round(1))
    assert "32-bit" in diagnose((Z - 3e6).astype("f4")).concerns[0].text
    assert "rounded" in codes((CUBE - 30).round(1), "log-lik")
    assert codes(Z.round(3)) == codes(Z.astype("f4")) == codes(Z - 3e9) == []


@pytest.mark.parametrize("value", [-1e30, -1e10, np.finfo(float).min])
def test_log_weights_that_all_stand_for_zero_are_refused(value):
    with pytest.raises(InputError, match="weight of zero") as refusal:
        diagnose(np.full(500, value))
    assert refusal.value.code == "all-weights-zero"


def test_some_log_weights_may_stand_for_zero():
    very_low, zeros = (diagnose(np.where(Z < 1, low, Z)) for low in (-1e30, -np.inf))
    assert (very_low.result.k_hat, "weights of zero" in " ".join(str(very_low).split())) == (zeros.result.k_hat, True)


def test_a_summed_log_likelihood():
    total = CUBE.sum(axis=2, keepdims=True)
    for values in (total, np.tile(total, 6), np.concatenate([CUBE, total], axis=2), CUBE - 300):
        assert "summed" in codes(values, "log-lik")


def test_groups_are_sums_by_design():
    values = log_lik(1000, 1500) / 20 - 1
    assert "summed" in codes(values.reshape(1000, 10, 150).sum(axis=2), "log-lik")
    grouped = loo({"log_lik": values}, groups=np.repeat(np.arange(10), 150))
    assert "summed" not in [concern.code for concern in grouped.concerns]


def test_empty_observations_alone_are_in_doubt():
    diagnosis = diagnose(CUBE * [1, 0, 1, 1, 0, 1], kind="log-lik")
    assert [concern.code for concern in diagnosis.concerns] == ["empty-observations"]
    assert np.flatnonzero(diagnosis.levels == "doubt").tolist() == [1, 4]
    assert codes(np.where([1, 0, 1, 1, 0, 1], CUBE, -0.7), "log-lik") == []


def test_a_bounded_tail_that_rounding_has_tied_is_blamed_on_rounding():
    log_ratios = simulate(Normal(), Normal(0.3, 1.5), draws=50_000).log_ratios
    assert codes(np.exp(log_ratios).round(3), "weights")[0] == codes((log_ratios - 5000).astype("f4"))[0] == "rounded"
    assert "2,000 draws share" in diagnose(np.minimum(Z, np.sort(Z)[2000])).concerns[0].text


def test_multivariate_observations_are_not_summed_ones():
    assert codes(log_lik(1000, 200) / 4 - 140 + 7 * normal(200), "log-lik") == []
