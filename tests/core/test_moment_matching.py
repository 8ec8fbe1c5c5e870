"""Moment matching against R's answer and closed forms, and what is trusted after a repair."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.signal import lfilter
from scipy.special import logsumexp
from support import beyond, normal, regression

import psis_core as pc
from psis_core.diagnosis.imported_repairs import with_repair_file, with_repairs_of
from psis_core.diagnosis.repairing import repair_diagnosis
from psis_core.models.density_check import mismatched_coordinate

OUTLIER = regression(outlier=11)


def matched(fit, **options):
    return pc.moment_match(pc.loo(fit.log_lik), fit.theta, *fit.functions, **options)


@pytest.mark.parametrize(("key", "split"), [("matched_default", True), ("matched_no_split", False)])
def test_it_matches_r_at_the_same_tail_length(key, split):
    answers, theta = beyond("e_moment_match.json"), beyond("e_draws.csv")

    def log_lik(theta):
        return stats.norm.logpdf(answers["y"], theta[:, :1], np.exp(theta[:, 1:]))

    r_eff = pc.relative_efficiency(log_lik(theta)[None, :, 29], log=True)  # R estimates it too.
    plain = pc.loo(log_lik(theta), tail_length=[180] * 29 + [np.ceil(3 * np.sqrt(3600 / r_eff))])
    result = pc.moment_match(plain, theta, lambda u: log_lik(u).sum(axis=1), lambda u, i: log_lik(u)[:, i], split=split)
    for name in ("elpd_i", "k_hat", "elpd", "se", "p_loo"):
        assert_allclose(getattr(result, name), answers[key][name], rtol=1e-8, err_msg=name)
    assert result.matched.tolist() == [False] * 29 + [True]
    assert not result.exact.any()
    assert_array_equal(result.k_hat_before, plain.k_hat)
    assert pc.diagnose(result).trusted == split  # Without the split, the numerator rests on three draws.


def test_gross_outliers_come_within_a_quarter_of_the_closed_form():
    fits = [regression(seed, outlier=11) for seed in range(20)]
    before = np.array([pc.loo(fit.log_lik).elpd_i[0] - fit.exact for fit in fits])
    after = np.array([matched(fit).elpd_i[0] - fit.exact for fit in fits])
    assert 5 < np.median(before) < 7
    assert np.mean(np.abs(after) < 0.25) >= 0.9


@pytest.mark.parametrize(("others", "width", "df"), [(2, 100, 1000), (2, 10, 1), (40, 10, 3)])
def test_a_point_that_alone_informs_a_parameter_is_never_passed_while_wrong(others, width, df):
    """Here the paper's maps alone pass half of the fits with 40 other parameters, over 1 too high."""
    grid, prior, repaired = np.linspace(-8, 9, 40_001), stats.t(df, scale=width), 0
    density = prior.pdf(grid) * stats.norm.pdf(grid - 0.5)

    def log_lik_i(theta, i):
        return stats.norm.logpdf(theta[:, 0] - 0.5)

    def log_density(theta):
        return prior.logpdf(theta[:, 0]) + log_lik_i(theta, 0) - 0.5 * np.sum(theta[:, 1:] ** 2, axis=1)

    for seed in range(12):
        own = np.interp(np.random.default_rng(seed).random(4000), density.cumsum() / density.sum(), grid)
        theta = np.column_stack([own, normal(4000, others, seed=seed + 50)])
        result = pc.moment_match(pc.loo(log_lik_i(theta, 0)[:, None]), theta, log_density, log_lik_i)
        if result.matched[0] and result.verdict == "reliable":
            repaired += 1
            assert result.elpd == pytest.approx(np.log(density.sum() * (grid[1] - grid[0])), abs=0.35)
    assert repaired >= 4


def test_what_it_cannot_repair_stays_flagged_and_nothing_else_changes():
    fit = regression(outlier=15)
    plain, stopped = pc.loo(fit.log_lik), matched(fit, max_steps=1)
    assert stopped.matched[0] and stopped.flagged.tolist() == [0]
    assert "could not repair" in " ".join(repr(pc.diagnose(stopped)).split())
    assert_array_equal(stopped.elpd_i[1:], plain.elpd_i[1:])
    assert_array_equal(plain.k_hat, pc.loo(fit.log_lik).k_hat)

    def only_at_the_draws(theta):
        return fit.functions[0](theta) if np.array_equal(theta, fit.theta) else np.full(len(theta), np.nan)

    stuck = pc.moment_match(plain, fit.theta, only_at_the_draws, fit.functions[1])
    assert (stuck.elpd, stuck.flagged.tolist(), stuck.matched.any()) == (plain.elpd, [0], False)


def test_each_step_is_reported_and_progress_can_stop_it():
    seen, fit = [], OUTLIER
    result = matched(fit, watch=seen.append)
    assert [len(history.steps) for history in seen[:-1]] == list(range(len(result.trails[0].steps) + 1))
    assert seen[-1].k_hats[-1] == result.k_hat[0] < 0.7 < seen[0].k_hats[0]
    with pytest.raises(ZeroDivisionError):
        matched(fit, progress=lambda share: 1 / 0)


@pytest.mark.parametrize(
    ("mistake", "code", "fact"),
    [
        ({"draws": OUTLIER.theta[:100]}, "draws-shape", "4,000 draws"),
        ({"log_lik_i": lambda theta, i: OUTLIER.functions[1](theta, i - 1)}, "log-lik-differs", "observations from 0"),
        ({"log_density": lambda theta: 0.0}, "function-shape", "one value for each draw"),
        ({"result": OUTLIER.log_lik}, "not-a-loo-result", "ndarray"),
    ],
)
def test_a_wrong_argument_is_refused(mistake, code, fact):
    log_density, log_lik_i = OUTLIER.functions
    right = {
        "result": pc.loo(OUTLIER.log_lik),
        "draws": OUTLIER.theta,
        "log_density": log_density,
        "log_lik_i": log_lik_i,
    }
    with pytest.raises(pc.InputError, match=fact) as refusal:
        pc.moment_match(**right | mistake)
    assert refusal.value.code == code


def test_any_object_that_satisfies_the_protocol_is_repaired_whatever_the_order_of_its_observations():
    log_density, log_lik_i = OUTLIER.functions
    backwards = SimpleNamespace(
        draws=OUTLIER.theta,
        names=("beta", "beta", "beta", "sigma"),
        redrawn=False,
        log_density=log_density,
        log_lik=lambda theta, observations: log_lik_i(theta, np.arange(30)[::-1][observations]),
    )
    repaired = repair_diagnosis(pc.diagnose(OUTLIER.log_lik, kind="log-lik"), lambda reading: backwards)
    assert repaired.trusted and repaired.result.matched[0]
    assert_allclose(repaired.result.elpd_i, matched(OUTLIER).elpd_i)


@pytest.mark.parametrize("likelihood", ["normal", "student-t"])
def test_the_examples_functions_are_those_of_its_posterior(likelihood):
    fit = pc.cases.stack_loss(draws=4000, likelihood=likelihood)
    result = pc.moment_match(pc.loo(fit.log_lik), fit.draws, fit.log_density, fit.log_lik_i, threshold=0.2)
    assert result.matched.sum() >= 3
    assert_allclose(result.elpd_i, fit.exact_elpd_i, atol=0.08)
    for nudge in 1e-4 * np.diag(fit.draws.std(axis=0)):  # Under its own draws, a log density has mean slope 0.
        slope = (fit.log_density(fit.draws + nudge) - fit.log_density(fit.draws - nudge)) / 2e-4
        assert abs(slope.mean()) < 4 * slope.std() / np.sqrt(4000)


def test_a_saved_result_opens_alone_and_can_be_merged_into_its_fit(tmp_path):
    fit = OUTLIER
    (result := matched(fit)).save(tmp_path / "r.json")
    for again in (pc.loo(tmp_path / "r.json"), with_repair_file(pc.loo(fit.log_lik), "r.json", tmp_path / "r.json")):
        for name in ("elpd_i", "k_hat", "k_hat_before", "matched", "p_loo", "mcse"):
            assert_allclose(getattr(again, name), getattr(result, name), err_msg=name)
        assert pc.diagnose(again).trusted
    with pytest.raises(pc.InputError) as other_fit:
        with_repairs_of(pc.loo(regression(1, outlier=11).log_lik), result)
    with pytest.raises(pc.InputError) as unrepaired:
        with_repairs_of(pc.loo(fit.log_lik), pc.loo(fit.log_lik))
    assert (other_fit.value.code, unrepaired.value.code) == ("not-same-fit", "no-repairs")


def test_a_saved_concern_is_not_lost(tmp_path):
    pc.loo(regression().log_lik).save(tmp_path / "r.json")
    record = json.loads((tmp_path / "r.json").read_text()) | {"concerns": [{"code": "divergences", "text": "Nine."}]}
    (tmp_path / "r.json").write_text(json.dumps(record))
    diagnosis = pc.diagnose(tmp_path / "r.json")
    assert (diagnosis.trusted, [concern.text for concern in diagnosis.concerns]) == (False, ["Nine."])
    assert "Next: Correct this in the fit" in str(diagnosis)


def test_many_small_biases_of_one_sign_are_not_called_trustworthy():
    fit = regression(3, slopes=12)
    diagnosis = pc.diagnose(pc.moment_match(pc.loo(fit.log_lik), fit.theta, *fit.functions))
    assert (diagnosis.result.flagged.size, [concern.code for concern in diagnosis.concerns]) == (0, ["errors-add-up"])
    assert 4 * diagnosis.result.mcse < diagnosis.result.elpd - fit.exact_i.sum() < 1.5 * diagnosis.result.mcse_i.sum()


def test_many_small_biases_are_not_trusted_after_exact_values_either():
    fit = regression(3, slopes=12)
    diagnosis = pc.diagnose(pc.loo_plus(pc.loo(fit.log_lik), fit.exact_i))
    assert (diagnosis.result.flagged.size, diagnosis.result.exact.any(), diagnosis.trusted) == (0, True, False)
    concern = next(concern for concern in diagnosis.concerns if concern.code == "errors-add-up")
    allowance = np.nansum(diagnosis.result.mcse_i)
    assert f"about {allowance:.1f}," in concern.cause
    assert 4 * diagnosis.result.mcse < diagnosis.result.elpd - fit.exact_i.sum() < 1.5 * allowance


def normal_sample(rng):
    """Return a fit whose first observation is an outlier, with that one's elpd from a refit and in closed form."""
    y = rng.normal(size=(n := rng.choice([10, 30, 100])))
    y[0], rest = rng.uniform(3, 4 + n**0.5), y[1:]

    def log_lik(seen):
        sd = seen.std(ddof=1) * np.sqrt((seen.size - 1) / rng.chisquare(seen.size - 1, (4000, 1)))
        return stats.norm.logpdf(y, seen.mean() + sd * rng.normal(size=(4000, 1)) / seen.size**0.5, sd)

    exact = stats.t.logpdf(y[0], n - 2, rest.mean(), rest.std(ddof=1) * np.sqrt(n / (n - 1)))
    return pc.loo(log_lik(y)), logsumexp(log_lik(rest)[:, 0]) - np.log(4000), exact


@pytest.mark.slow
def test_a_refit_has_an_honest_mcse_or_is_not_trusted():
    rng, passed, stopped = np.random.default_rng(0), [], []
    for plain, refit, exact in (normal_sample(rng) for _ in range(200)):
        if 0 in plain.flagged:
            diagnosis = pc.diagnose(pc.loo_plus(plain, {0: refit}, refit_draws=4000))
            rough = "rough-refit" in [concern.code for concern in diagnosis.concerns]
            assert not (rough and diagnosis.trusted)
            assert diagnosis.result.mcse >= diagnosis.result.mcse_i[0]
            (stopped if rough else passed).append((refit - exact, diagnosis.result.mcse_i[0]))
    error, mcse = np.transpose(passed)
    assert min(len(passed), len(stopped)) > 25
    assert 0.6 < np.sqrt(np.mean((error / mcse) ** 2)) < 1.4
    assert np.abs(error).max() < 0.6
    assert min(stopped)[0] < -5


def test_a_rough_refit_is_never_trusted_however_it_is_imported_but_a_closed_form_is(tmp_path):
    fit = OUTLIER
    plain, table = pc.loo(fit.log_lik), tmp_path / "t.csv"
    table.write_text("observation,exact_elpd\n" + "".join(f"{i + 1},{fit.exact_i[i]}\n" for i in plain.flagged))
    (dropped := with_repair_file(plain, "t.csv", table)).save(tmp_path / "r.json")
    for result in (dropped, pc.loo(tmp_path / "r.json"), with_repair_file(plain, "r.json", tmp_path / "r.json")):
        assert [concern.code for concern in pc.diagnose(result).concerns] == ["rough-refit"]
    closed = pc.diagnose(pc.loo_plus(plain, fit.exact_i))
    assert (closed.trusted, "assumed to have no error" in " ".join(closed.report().split())) == (True, True)
    with pytest.raises(pc.InputError, match="refit_draws"):
        pc.loo_plus(plain, fit.exact_i, refit_draws=0)


@pytest.mark.parametrize(
    "mistake",
    [lambda right, theta: -right, lambda right, theta: 2 * right, lambda right, theta: right - 3 * theta[:, -1]],
    ids=["negated", "doubled", "another scale"],
)
@pytest.mark.parametrize("seed", range(3))
def test_a_density_that_the_draws_do_not_follow_is_refused(mistake, seed):
    fit = regression(seed, outlier=11)
    log_density, log_lik_i = fit.functions
    with pytest.raises(pc.InputError, match="do not follow log_density"):
        pc.moment_match(pc.loo(fit.log_lik), fit.theta, lambda theta: mistake(log_density(theta), theta), log_lik_i)


def test_a_right_density_is_not_refused_for_heavy_tails_or_sticky_chains():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        cauchy, sticky = rng.standard_cauchy((4000, 3)), lfilter([0.19**0.5], [1, -0.9], rng.normal(size=(3, 4000))).T
        assert mismatched_coordinate(cauchy, lambda x: stats.cauchy.logpdf(x).sum(axis=1), range(3), 4.5) is None
        assert mismatched_coordinate(sticky, lambda x: stats.norm.logpdf(x).sum(axis=1), range(3), 4.5) is None
        assert (
            mismatched_coordinate(cauchy, lambda x: stats.cauchy.logpdf(x, scale=[1, 2, 1]).sum(axis=1), range(3), 4.5)
            == 1
        )
