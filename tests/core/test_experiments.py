"""The experiments and the stack loss and galaxy studies, against theory and against exact values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from psis_core import Exponential, Normal, StudentT, cases, convergence_rate, loo, psis
from psis_core.cases import galaxy_density
from psis_core.distributions import PRESETS, Pair
from psis_core.experiments import EXPERIMENTS
from psis_core.experiments.study import run
from psis_core.importance.pareto_surface import CONTOUR_DROPS, surface

EXPONENTIAL = PRESETS["exponential"].pair


PAIRS = [
    Pair(Normal(), Normal()),
    Pair(StudentT(1), StudentT(3, 1), 3, True),
    Pair(Exponential(), Normal(-4, 0.2), 2),
    Pair(Exponential(), Exponential(20)),
]
# An experiment without a preset ignores the pair, and the protein study has tests of its own.
EXPERIMENTS_AND_PAIRS = [
    (name, pair)
    for name, experiment in EXPERIMENTS.items()
    for pair in (PAIRS if experiment.preset else PAIRS[:1])
    if name != "proteins"
]


def run_charts(name, pair, draws, replications):
    """Run an experiment, and return its curves by chart and by name."""
    study = EXPERIMENTS[name].study(pair, draws)
    # `run` would choose smaller batches on a busy machine, which take several times as long.
    batches = (range(start, min(start + 50, replications)) for start in range(0, replications, 50))
    summary = study.summarise(np.concatenate([study.replicate(numbers) for numbers in batches]))
    return {chart: {curve.name: curve for curve in curves} for chart, curves in summary.items()}


@pytest.mark.parametrize(("name", "pair"), EXPERIMENTS_AND_PAIRS, ids=str)
def test_any_pair_gives_the_same_curves_however_it_is_batched(name, pair):
    study = EXPERIMENTS[name].study(pair, 200)
    together = study.replicate(range(2))  # `run` starts with a batch of one, so it computes the two separately.
    assert_allclose(together, list(run(study, 2))[-1], rtol=1e-12)
    first, both = (
        [(chart, curve.name) for chart, curves in study.summarise(part).items() for curve in curves]
        for part in (together[:1], together)
    )
    assert first == both


def test_psis_beats_is_and_is_less_biased_than_tis():
    charts = run_charts("methods", EXPONENTIAL, 10_000, 300)
    assert charts["0/relative"]["is"].y[-1] > 1.2
    assert charts["0/bias"]["tis"].y[-1] < charts["0/bias"]["psis"].y[-1] < 0
    assert charts["0/sd"]["psisa"].y[-1] < charts["0/sd"]["psis"].y[-1]


@pytest.mark.slow
def test_the_mcse_matches_the_rmse_only_for_light_tails():
    mcse_ratio = run_charts("error-bars", EXPONENTIAL, 3000, 200)["0/honesty"]["psis"]
    assert_allclose(mcse_ratio.x, 1 - 1 / np.array([1.3, 1.5, 2, 3, 4, 10]), atol=0.04)
    assert mcse_ratio.y[0] == pytest.approx(1, abs=0.15)
    assert mcse_ratio.y[-1] < 0.4


def test_only_independent_coordinates_collapse():
    charts = run_charts("dimension", PRESETS["high-dimensional"].pair, 1000, 4)
    assert charts["k-by-dim"]["independent"].y[-1] > 1.5
    assert (charts["k-by-dim"]["joint t"].y < -1).all()
    assert (charts["bound-by-dim"]["independent"].y <= charts["bound-by-dim"]["independent, bound"].y).all()


@pytest.mark.slow
def test_draws_needed_and_the_rate_follow_the_papers_rules():
    needed = run_charts("draws-needed", EXPONENTIAL, 5000, 300)["needed-rmse"]["psis"]
    assert_allclose(np.log10(needed.y[2:7]), 1 / (1 - needed.x[2:7]), atol=0.3)
    rate = run_charts("rate", EXPONENTIAL, 1000, 1500)["rate-by-k"]["psis"]
    assert_allclose(rate.y, convergence_rate(rate.x, 1000), atol=0.15)


def test_k_hat_spreads_as_theory_says_and_less_when_regularised():
    results = EXPERIMENTS["certainty"].study(EXPONENTIAL, 111_111).replicate(range(150))
    assert_allclose(results[:, 1:, 0].std(axis=0), (1 + 2 / 3) / np.sqrt([100, 1000]), rtol=0.2)
    assert results[:, 0, 1].std() == pytest.approx(results[:, 0, 0].std() * 20 / 30)


@pytest.mark.parametrize("likelihood", ["normal", pytest.param("student-t", marks=pytest.mark.slow)])
def test_stack_loss_psis_loo_agrees_with_exact_loo_where_k_hat_is_low(likelihood):
    fit = cases.stack_loss(draws=40_000, likelihood=likelihood)
    result = loo(fit.log_lik)
    assert fit.log_lik.shape == (40_000, 21)
    assert result.flagged.tolist() == ([20] if likelihood == "normal" else [])
    assert_allclose(result.elpd_i[result.k_hat < 0.6], fit.exact_elpd_i[result.k_hat < 0.6], atol=0.03)
    assert_array_equal(*(cases.stack_loss(draws=50, seed=4, likelihood=likelihood).log_lik for _ in range(2)))


def test_the_gibbs_sampler_agrees_with_the_grid_when_the_t_is_nearly_normal(monkeypatch):
    monkeypatch.setattr(cases.stack_loss_regression, "_DF", 1e6)
    gibbs, grid = (cases.stack_loss(draws=20_000, likelihood=name).mu for name in ("student-t", "normal"))
    assert_allclose(gibbs.mean(axis=0), grid.mean(axis=0), atol=0.06)
    assert_allclose(gibbs.std(axis=0), grid.std(axis=0), rtol=0.03)


def test_galaxy_hyperparameters_and_the_gain_from_psis():
    assert_allclose(galaxy_density.hyperparameters(), [4.6, 0.19], rtol=0.02)
    fit = cases.galaxy(draws=10_000)
    before, after = (galaxy_density.divergence(fit.density(w)) for w in (None, psis(fit.log_ratios).weights))
    assert after < before / 20


@pytest.mark.slow
def test_the_verdict_is_calibrated():
    charts = run_charts("calibration", EXPONENTIAL, 20_000, 250)
    alone, checked = (
        dict(zip(curve.x, curve.y, strict=True)) for curve in map(charts["beyond"].get, ["k-hat alone", "every check"])
    )
    assert checked[4.0] <= 1 < 3 < alone[4.0]
    assert checked[1.96] <= 100 - 91.5 < alone[1.96]
    assert charts["kept"]["easy problems"].y[0] >= 97
    kept = charts["kept"]["other problems"]
    assert kept.y[kept.x == 1000] == pytest.approx(67, abs=10)


def test_the_continuous_split_normal_has_the_density_that_it_is_weighted_by():
    right, left = galaxy_density._split_scales()
    z, minus_log_density = galaxy_density._to_continuous_split_normal(
        np.random.default_rng(0).normal(size=(40_000, right.size))
    )
    assert_allclose((z > 0).mean(axis=0), right / (left + right), atol=0.01)
    assert_allclose(z.mean(axis=0), np.sqrt(2 / np.pi) * (right - left), atol=0.03)
    kernel = 0.5 * ((z / np.where(z > 0, right, left)) ** 2).sum(axis=1)
    assert np.ptp(minus_log_density - kernel) < 1e-9


def test_the_surfaces_contours_are_of_scipys_likelihood_and_its_points_average_to_the_estimate():
    x = stats.genpareto.rvs(0.7, size=20, random_state=1)
    lines = surface(x)

    def log_lik(theta, k):
        return stats.genpareto.logpdf(x[:, None], k, scale=k / theta * x.mean()).sum(axis=0)

    falls = log_lik(*lines["profile"]).max() - log_lik(*lines["likelihood"])
    assert_allclose(np.unique(falls[np.isfinite(falls)].round(2)), CONTOUR_DROPS)
    weights = np.exp(log_lik(*lines["quadrature points"]))
    assert np.average(lines["quadrature points"][0], weights=weights) == pytest.approx(lines["estimate"][0, 0])


@pytest.mark.slow
def test_each_moments_k_hat_predicts_its_rate():
    curves = run_charts("moment-rates", EXPONENTIAL, 2000, 200)["rates-psis"]
    k, rate = (np.concatenate([getattr(curve, axis) for curve in list(curves.values())[:3]]) for axis in "xy")
    assert stats.spearmanr(k, rate).statistic < -0.9
    constant = curves["normalising constant"]
    assert_allclose(constant.y, convergence_rate(constant.x, 2000), atol=0.2)


def test_the_largest_weights_are_those_of_exact_pareto_ratios_and_smoothing_steadies_them():
    spread = run_charts("largest-weights", EXPONENTIAL, 2000, 400)["weights-spread"]
    # The largest of many ratios follows a Fréchet distribution of shape 1 / k.
    assert spread["is"].y[0] == pytest.approx((np.log(0.05) / np.log(0.95)) ** (2 / 3), rel=0.3)
    assert spread["is"].y[0] > 1.5 * spread["psis"].y[0]
    tops = run_charts("pair-weights", EXPONENTIAL, 200, 10)["top-by-size"]
    assert tops["t7 from t8"].y[-1] < 50 < 500 < tops["normal from normal"].y[-1]
