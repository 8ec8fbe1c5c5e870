"""Predictions, groups, approximations and power-scaling, against R's answers and closed forms."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import BEYOND, arviz_fit, beyond, log_lik, normal, stan_csv

import psis_core as pc
from psis_core._engine import streaming
from psis_core.cross_validation.power_scaling import distances, power_scaled_weights
from psis_core.readers import Options, read

TIGHT = {"rtol": 1e-8, "atol": 1e-8}


def assert_as_in_r(result, answer):
    for name, value in answer.items():
        assert_allclose(getattr(result, name), value, **TIGHT, err_msg=name)


@pytest.mark.parametrize("case", ["r_eff_1", "r_eff_from_chains"])
@pytest.mark.parametrize("what", ["y_rep", "mu"])
def test_predictions_match_r(case, what):
    answers = beyond("a_predictive.json")
    answer, values = answers[case], beyond("a_log_lik.csv")[:, 1:]
    given = {key: answer[key] for key in ("r_eff", "tail_length")}
    result = pc.loo_predictive(beyond(f"a_{what}.csv")[:, 1:], values, y=answers["y"], **given)
    assert_allclose([result.mean, result.k_hat], list(answer[f"{what}_mean"].values()), **TIGHT)
    metrics = answer[f"metrics_of_{what}"]
    expected = [*metrics["rmse"].values(), *metrics["mae"].values()]
    assert_allclose([result.rmse, result.rmse_se, result.mae, result.mae_se], expected, **TIGHT)
    if what == "y_rep":
        assert_allclose([result.sd, result.pit], [answer["y_rep_sd"]["value"], answer["pit"]], **TIGHT)
        assert_allclose(result.quantiles, list(answer["y_rep_quantiles"].values()), **TIGHT)


def test_the_pit_of_counts_is_uniform_and_seeded():
    rng = np.random.default_rng(0)
    y = rng.poisson(0.7, 600)
    rate = rng.gamma(y.sum(), 1 / 600, (1000, 1))
    arguments = rng.poisson(rate, (1000, 600)), stats.poisson.logpmf(y, rate)
    pit = pc.loo_predictive(*arguments, y=y).pit
    assert stats.kstest(pit, "uniform").pvalue > 0.05
    assert_array_equal(pit, pc.loo_predictive(*arguments, y=y).pit)
    assert not np.array_equal(pit, pc.loo_predictive(*arguments, y=y, seed=1).pit)


def test_a_whole_fit_provides_its_predictions_and_data():
    values, y_rep, y = log_lik(2, 300, 5), normal(2, 300, 5, seed=3), normal(5, seed=4)
    fit = arviz_fit(
        list("abcde"), log_likelihood={"y": values}, posterior_predictive={"y": y_rep}, observed_data={"y": y}
    )
    result = pc.loo_predictive(fit, fit)
    assert_array_equal(result.pit, pc.loo_predictive(y_rep, values, y=y).pit)
    assert list(result.labels) == list("abcde")
    with pytest.raises(pc.InputError, match="no replicated data"):
        pc.loo_predictive(bare := arviz_fit(log_likelihood={"y": values}), bare)


@pytest.mark.parametrize("method", ["psis", "tis", "is"])
def test_means_in_blocks_from_a_file_are_those_of_the_plain_formula(tmp_path, monkeypatch, method):
    values, h = log_lik(400, 50), normal(400, 50, seed=2)
    h[:, 3], h[:, 4] = 2.0, h[:, 4] > 1
    monkeypatch.setattr(streaming, "TILE_BYTES", 400 * 8 * 7)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        result = pc.loo_expectation(file.create_dataset("h", data=h, chunks=(10, 50)), values, method=method)
    for name, expected in vars(pc.expectation(h, -values, method=method)).items():
        assert_allclose(getattr(result, name), expected, rtol=1e-9, atol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: pc.loo_predictive(x[:, :3], x), r"\(200, 3\).*\(200, 4\)"),
        (lambda x: pc.loo_predictive(np.where(x == x[7, 2], np.nan, x), x), r"y_rep must be finite.*\(7, 2\)"),
        (lambda x: pc.loo_predictive(x, np.where(x == x[7, 2], np.inf, x)), "draw 8, observation 3"),
        (lambda x: pc.loo_predictive(x, x, y=[1, 2]), "2 values for 4"),
        (lambda x: pc.loo_predictive(x, x, probs=[5, 95]), "between 0 and 1"),
        (lambda x: pc.loo(x, groups=[1, 2]), "2 group labels for 4"),
        (lambda x: pc.loo(x, groups=[1, 2, np.nan, 2]), "Observation 3 has no group"),
        (lambda x: pc.loo(x, groups=["a", None, "b", "b"]), "Observation 2 has no group"),
        (lambda x: pc.loo(x, groups=[1] * 4), "one group"),
        (lambda x: pc.loo(x, groups="school"), "no coordinate school"),
        (lambda x: pc.loo(x, log_ratios=x[:9, 0]), "for each draw"),
        (lambda x: pc.loo(x, log_ratios=x[:, 0] * np.nan), "NaN at index 0"),
        (lambda x: pc.sensitivity(x, x[:9, 0], x), "log prior has shape"),
        (lambda x: pc.sensitivity({"a": x[:, 0], "b": x}, x, x), "one quantity"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(pc.InputError, match=message):
        call(log_lik(200, 4))


@pytest.mark.parametrize("model", ["pooled", "varying"])
def test_groups_match_r(model, monkeypatch):
    answers, values = beyond("b_groups.json"), beyond(f"b_{model}_log_lik.csv")
    result = pc.loo(values, groups=answers["group"])
    assert_as_in_r(result, answers[model]["logo"])
    assert list(result.labels) == list("12345678")
    monkeypatch.setattr(streaming, "TILE_BYTES", 900 * 8 * 5)
    in_tiles = pc.loo(values.reshape(1, 900, 6, 4), groups=[f"g{group}" for group in answers["group"]], r_eff=1)
    assert_allclose(in_tiles.elpd_i, result.elpd_i, rtol=1e-12)


def test_an_approximation_is_corrected_as_in_r():
    answers, table = beyond("d_approximate.json"), beyond("d_draws.csv")
    result = pc.loo(table[:, 2:], log_ratios=table[:, 0] - table[:, 1], save_weights=True)
    assert_as_in_r(result, answers["corrected"])
    assert_allclose(np.log((np.exp(result.log_weights + table[:, 2:])).sum(axis=0)), result.elpd_i)
    assert_as_in_r(pc.loo(table[:, 2:]), answers["uncorrected"])
    assert_as_in_r(pc.loo(BEYOND / "d_draws.csv"), answers["corrected"])


@pytest.mark.parametrize(
    ("method", "names", "settings", "corrected"),
    [
        ("variational", ["log_p__", "log_g__"], {}, True),
        ("laplace", ["log_p__", "log_q__"], {}, True),
        ("pathfinder", ["lp__", "lp_approx__"], {"psis_resample": "false", "num_paths": 4}, True),
        ("pathfinder", ["lp__", "lp_approx__"], {"num_paths": 4}, False),
        ("laplace", ["log_p__", "log_q__"], {"jacobian": 0}, False),
    ],
)
def test_stans_approximations_are_corrected_only_by_raw_ratios(method, names, settings, corrected):
    table = beyond("d_draws.csv")
    table = np.vstack([np.zeros(22), table]) if method == "variational" else table
    text = stan_csv([*names, *(f"log_lik.{i}" for i in range(1, 21))], table, method=method, **settings)
    result = pc.diagnose(read(("fit.csv", text.encode()), Options(kind="log-lik")))
    assert result.result.elpd == pytest.approx(-28.13 if corrected else -42.63, abs=0.01)
    assert result.trusted == corrected == ("approximate" not in [concern.code for concern in result.concerns])


def test_densities_that_could_be_parameters_get_a_note_whose_advice_works():
    table = beyond("d_draws.csv")

    def reading(*names):
        header = ",".join([*names, *(f"log_lik.{i}" for i in range(1, 21)), "deviance"])
        rows = (",".join(map(str, [*row, -2 * row[2:].sum()])) for row in table)
        return read(("fit.csv", "\n".join([header, *rows]).encode()), Options(kind="log-lik"))

    assert "name them log_target and log_proposal" in " ".join(reading("Log P", "Log Q").notes)
    assert pc.loo(reading("log_target", "log_proposal")).elpd == pytest.approx(-28.13, abs=0.01)


@pytest.mark.slow
def test_an_approximation_that_is_too_narrow_is_never_trusted():
    for seed in range(20):
        y, z = normal(30, seed=seed + 100), normal(2000, seed=seed)
        values = stats.norm.logpdf(y, y.mean() + 0.3 * z[:, None] / np.sqrt(30))
        result = pc.diagnose({"log_p": values.sum(axis=1), "log_g": -(z**2) / 2, "log_lik": values}, kind="log-lik")
        exact = stats.norm.logpdf(y, (y.sum() - y) / 29, np.sqrt(30 / 29)).sum()
        assert not result.trusted or abs(result.result.elpd - exact) < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(("widened", "trusted"), [(1, range(3)), (3, range(20, 26))])
def test_laplace_draws_for_few_observations_are_not_trusted_where_they_are_several_mcse_off(widened, trusted):
    """The posterior of a mean and a log sd under a flat prior, whose exact LOO is a Student t."""
    errors, count = [], 15
    for seed in range(25):
        y, z = normal(count, seed=seed + 100), normal(4000, 2, seed=seed)
        mu = y.mean() + widened * z[:, :1] * y.std() / count**0.5
        values = stats.norm.logpdf(y, mu, y.std() * np.exp(widened * z[:, 1:] / (2 * count) ** 0.5))
        fit = {"log_p": values.sum(axis=1), "log_g": -(z**2).sum(axis=1) / 2, "log_lik": values}
        rest = np.array([np.delete(y, i) for i in range(count)])
        scale = rest.std(axis=1, ddof=1) * np.sqrt(count / (count - 1))
        exact = stats.t.logpdf(y, count - 2, rest.mean(axis=1), scale).sum()
        if (result := pc.diagnose(fit, kind="log-lik")).trusted:
            errors.append(abs(result.result.elpd - exact) / result.result.mcse)
    assert len(errors) in trusted and max(errors, default=0) < 4


def test_power_scaling_matches_priorsense():
    answers, table = beyond("c_powerscale.json"), beyond("c_draws.csv")
    draws, parts = table[:, 1:3], {"prior": table[:, 3], "likelihood": table[:, 4:].sum(axis=1)}
    for answer in answers["scaled"]:
        weights = power_scaled_weights(parts[answer["component"]], answer["alpha"])
        assert_allclose([weights.r_eff, weights.k_hat], [answer["r_eff"], answer["k_hat"]], **TIGHT)
        assert_allclose(weights.weights @ draws, answer["mean"], **TIGHT)
        assert_allclose(distances(draws.T, weights.weights[None])[0], answer["cjs"], **TIGHT)
    result = pc.sensitivity(draws, table[:, 3], table[:, 4:])
    assert_allclose([result.prior, result.likelihood], [answers["sensitivity"][key] for key in parts], **TIGHT)
    assert result.findings == ["", "conflict"]
    in_chains = pc.sensitivity(draws.reshape(4, 400, 2), table[:, 3].reshape(4, 400), table[:, 4:].reshape(4, 400, -1))
    assert_allclose(in_chains.prior, result.prior)


def test_a_flat_prior_and_a_constant_move_nothing():
    mu = normal(1000)
    result = pc.sensitivity({"mu": mu, "fixed": np.ones(1000)}, np.zeros(1000), -(mu**2) / 2)
    assert (result.prior.tolist(), result.likelihood[1], result.verdict) == ([0, 0], 0, "reliable")
    assert "mu" in repr(result)
