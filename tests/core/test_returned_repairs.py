"""Exact values and repaired results that are imported into their fit."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import regression

import psis_core as pc
from psis_core.cross_validation.exact_values import too_high_concern
from psis_core.diagnosis.imported_repairs import with_exact_table, with_repair_file, with_repairs_of
from psis_core.readers.exact_values import parse_exact
from psis_core.readers.provenance import FitExtras, Provenance
from psis_core.report.repair_recipes import recipes_for
from psis_explorer.cli.commands import main

FIT = regression(outlier=11)
PLAIN = pc.loo(FIT.log_lik)


def codes(result):
    return [concern.code for concern in pc.diagnose(result).concerns]


@pytest.mark.parametrize(
    "text",
    [
        "2, -6.5",
        '"observation","exact_elpd"\r\n1,\r\n2,-6.5',
        "observation;exact_elpd\n2;-6,5",
        "2\t−6.5",
        "2, -6.5\n2, -6.5\n2,",
        '"","observation","exact_elpd"\n"1",2,-6.5\n"2",3,NA',
        '"";"observation";"exact_elpd"\n"1";2;-6,5',
        "exact_elpd,observation\n-6.5,2",
        'observation,exact_mcse,Exact elpd,Remarks\n2,0.1,-6.5,"slow, but\nconverged"',
        "observation,exact_elpd,\n2,-6.5,\n,,\n,,",
        "sep=;\nRefits of Monday;\n;\nobservation;exact_elpd\r2;-6,5",
        "observation,exact_elpd\n2 -6.5",
    ],
)
def test_exact_values_as_people_write_them(text):
    assert_array_equal(parse_exact(text, 3), [np.nan, -6.5, np.nan])


@pytest.mark.parametrize(
    "text",
    [
        "observation,exact_elpd\n2,-6,5",
        "observation,exact_elpd,\n2,-6,5",
        "exact_elpd,observation\n2 3",
        "1,-2.5\nobservation,exact_elpd\n2,-6.5",
        '"observation" "exact_elpd"\n"1" 2 -6.5',
        'observation,exact_elpd,note\n2,-6.5,"open\n3,-1.5,',
    ],
)
def test_a_line_that_does_not_fit_its_header_is_not_guessed_at(text):
    with pytest.raises(pc.InputError) as refusal:
        parse_exact(text, 3)
    assert refusal.value.code == ("unclosed-quote" if '"open' in text else "invalid-exact-line")


def test_exact_values_as_pandas_and_numpy_save_them(tmp_path):
    table = pd.DataFrame({"observation": [1, 12], "exact_elpd": FIT.exact_i[[0, 11]]})
    table.to_csv(tmp_path / "a.csv")
    table.to_csv(tmp_path / "b.csv", sep="\t")
    np.savetxt(tmp_path / "c.csv", table, header="observation exact_elpd")
    for path in tmp_path.iterdir():
        result = with_repair_file(PLAIN, path.name, path)
        assert_array_equal(result.elpd_i[result.exact], table.exact_elpd)
    table.to_csv(tmp_path / "bare.csv", header=False, index=False)
    with pytest.raises(pc.InputError, match="header observation,exact_elpd"):
        with_repair_file(PLAIN, "bare.csv", tmp_path / "bare.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1, -25\n1, -24", "given twice"),
        ("1.5, -25", "not an observation's number"),
        ("1, -1e999", "exponent"),
        (f"1, {-FIT.exact}", "Check the sign"),
        (f"1, {PLAIN.lpd_i[0]}", "that the refit left it out"),
        (f"12, {FIT.exact}", "observation 12 is far below its reliable PSIS estimate"),
    ],
)
def test_values_that_cannot_be_right_are_refused_also_on_top_of_others(text, message):
    for result in (PLAIN, with_exact_table(PLAIN, f"1, {FIT.exact}")):
        with pytest.raises(pc.InputError, match=message):
            with_exact_table(result, text, PLAIN)


def test_counting_from_zero_is_refused():
    with pytest.raises(pc.InputError, match="5 is not flagged, but 6 is"):
        with_exact_table(pc.loo(np.roll(FIT.log_lik, 5, axis=1)), f"5, {FIT.exact}")


@pytest.mark.parametrize("value", [-FIT.exact, PLAIN.lpd_i[0]])
def test_loo_plus_of_an_impossibly_high_value_is_never_trusted(value, tmp_path):
    (result := pc.loo_plus(PLAIN, {0: value})).save(tmp_path / "r.json")
    assert result.elpd_i[0] == value
    assert codes(result) == codes(tmp_path / "r.json") == ["implausible-exact"]
    assert not pc.compare({"a": result, "b": pc.loo(regression().log_lik)}).trusted
    with pytest.raises(pc.InputError, match="Observation 1 cannot have"):
        with_repair_file(PLAIN, "r.json", tmp_path / "r.json")


def test_a_wrong_sign_is_noticed_in_a_result_that_kept_no_concern():
    assert codes(replace(pc.loo_plus(PLAIN, {0: -FIT.exact}), concerns=())) == ["implausible-exact"]


@pytest.mark.parametrize("draws", [100, 1000])
def test_true_values_are_not_called_implausible(draws):
    """Ratios of one normal density to another have a mean of 1, so each exact elpd is 0."""
    rng = np.random.default_rng(0)
    loc, scale, z = rng.uniform(0, 4, 3000), np.exp(rng.uniform(0, 1.5, 3000)), rng.normal(size=(draws, 3000))
    plain = pc.loo(0.5 * ((z - loc) / scale) ** 2 + np.log(scale) - 0.5 * z**2)
    assert plain.flagged.size > 1000
    assert too_high_concern(plain, np.zeros(3000)) is None


def test_a_whole_table_of_true_values_is_used_over_many_seeds():
    for seed in range(12):
        fit = regression(seed, count=15, outlier=seed, draws=1000)
        text = "\n".join(f"{i + 1}, {value}" for i, value in enumerate(fit.exact_i))
        assert_allclose(with_exact_table(pc.loo(fit.log_lik), text).elpd_i, fit.exact_i)


def test_a_better_repair_takes_the_place_of_a_rough_refit():
    rough = with_exact_table(PLAIN, f"1, {FIT.exact - 5}")
    matched, closed = pc.moment_match(PLAIN, FIT.theta, *FIT.functions), pc.loo_plus(PLAIN, FIT.exact_i)
    assert codes(rough) == ["rough-refit"]
    for better in (matched, closed):
        result = with_repairs_of(rough, better, PLAIN)
        assert (result.elpd_i[0], result.exact[0], codes(result)) == (better.elpd_i[0], better.exact[0], [])
        assert result.k_hat_before[0] == PLAIN.k_hat[0]
    assert with_repairs_of(rough, matched, PLAIN).trails[0].elpd_before == PLAIN.elpd_i[0]
    assert with_repairs_of(matched, closed, PLAIN).k_hat[0] == PLAIN.k_hat[0]
    with pytest.raises(pc.InputError, match="already has an exact value"):
        with_repairs_of(closed, matched, PLAIN)


@pytest.mark.parametrize("withholds", [False, True])
def test_the_concerns_about_the_draws_come_with_an_imported_repair(withholds, tmp_path):
    about_draws = pc.Concern("not-converged", "the chains disagree", "R-hat is 3.2.", "Sample again.", withholds)
    about_estimates = pc.Concern("low-ess", "few effective draws", "The ESS is 9.", "Draw more.", columns=(5,))
    repaired = replace(pc.loo_plus(PLAIN, FIT.exact_i), concerns=(about_draws, about_estimates))
    repaired.save(tmp_path / "r.json")
    for result in (with_repairs_of(PLAIN, repaired), with_repair_file(PLAIN, "r.json", tmp_path / "r.json")):
        assert result.exact[0] and not result.trust.trusted
        assert (codes(result), result.concerns[0].withholds) == (["not-converged"], withholds)
    assert with_repairs_of(replace(PLAIN, concerns=(about_draws,)), repaired).concerns == (about_draws,)


def test_an_imported_concern_stays_with_its_observation_when_the_order_differs():
    labels, shifted = [f"site {chr(0x3B1 + i)}" for i in range(30)], np.roll(np.arange(30), 3)
    other = pc.loo_plus(pc.loo(FIT.log_lik[:, shifted]), FIT.exact_i[shifted])
    ties = pc.Concern("ties", "tied ratios", "Some ratios are tied.", "", columns=(4,))
    other = replace(other, labels=[labels[i] for i in shifted], concerns=(ties,))
    result = with_repairs_of(replace(PLAIN, labels=labels), other)
    assert (result.exact.nonzero()[0].tolist(), result.concerns[0].columns) == ([0], (1,))


def test_moment_matching_is_not_recommended_for_a_rough_refit_where_it_has_failed():
    for steps, words in ((0, "has failed there too"), (30, "Use moment matching")):
        matched = pc.moment_match(PLAIN, FIT.theta, *FIT.functions, max_steps=steps)
        (concern,) = pc.diagnose(with_exact_table(matched, f"1, {FIT.exact - 5}", PLAIN)).concerns
        assert words in concern.text


def test_several_merges_add_up(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savez("fit.npz", log_lik=FIT.log_lik)
    pc.loo_plus(PLAIN, FIT.exact_i).save("r.json")
    (tmp_path / "t.csv").write_text(f"observation,exact_elpd\n12,{FIT.exact_i[11]}")
    assert main(["diagnose", "fit.npz", "--merge", "r.json", "--merge", "t.csv", "--json", "--fail-on", "doubt"]) == 0
    expected = np.where(np.isin(np.arange(30), [0, 11]), FIT.exact_i, PLAIN.elpd_i).sum()
    assert json.loads(capsys.readouterr().out)["elpd_loo"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("container", "file_names", "titles", "arguments"),
    [
        ("cmdstan", ("run_1.csv", "run_2.csv"), ["Stan, in a shell"], "diagnose run_*.csv"),
        ("cmdstan", ("a; b 1.csv", "a; b 2.csv"), ["Stan, in a shell"], "diagnose fit_*.csv"),
        ("arviz", (), ["Stan"], 'repair(idata, "model.stan"'),
        ("r", (), ["RStan", "Stan, in a shell"], "diagnose fit_*.csv"),
    ],
)
def test_the_recipes_for_a_stan_fit_follow_from_how_it_was_saved(container, file_names, titles, arguments):
    provenance = Provenance(container=container, file_names=file_names, extras=FitExtras(tool="stan"))
    diagnosis = pc.diagnose(PLAIN)
    *recipes, table = recipes_for(replace(diagnosis, reading=replace(diagnosis.reading, provenance=provenance)))
    assert [recipe.title for recipe in recipes] == titles and arguments in recipes[-1].code
    assert table.refits and table.code == "observation,exact_elpd\n1,"
