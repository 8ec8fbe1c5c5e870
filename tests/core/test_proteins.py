"""The protein study against brute force, against an independent implementation's figures, and on users' tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp
from support import PROTEINS, protein_tables
from threadpoolctl import threadpool_info, threadpool_limits

import psis_core as pc
from psis_core.cases.proteins import student
from psis_core.cases.proteins.cohort import cohort_of, simulated
from psis_core.cases.proteins.example import example
from psis_core.cases.proteins.regression import Regression
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.repairing import repair_diagnosis
from psis_core.distributions import PRESETS
from psis_core.experiments.findings import finding, finding_of_chart
from psis_core.experiments.protein_study import Proteins

SMALL, FEW_MICRORNAS = simulated(6, 50, 30), simulated(2, 8, 30)
both_shapes = pytest.mark.parametrize("cohort", [SMALL, FEW_MICRORNAS], ids=["more microRNAs than tumours", "fewer"])


def study_of(cohort, draws=400, **options):
    return Proteins(PRESETS["first-look"].pair, draws, cohort=cohort, **options)


def refusal(folder):
    """Return the error that reading these tables raises."""
    with pytest.raises(pc.InputError) as raised:
        pc.cases.protein("SIM1", data=folder, draws=10)
    return raised.value


def log_evidence(cohort, index, kept, sigmas, taus):
    """Compute the log evidence by brute force, from the covariance of y as the model states it."""
    y, x = cohort.protein[index, kept], cohort.mirna.T[kept]
    fixed, terms = np.column_stack([np.ones(y.size), cohort.mrna[index, kept]]), []
    for tau in taus:
        values, vectors = np.linalg.eigh(25 * fixed @ fixed.T + tau**2 * x @ x.T)
        variances = values + sigmas[:, None] ** 2
        log_lik = -0.5 * ((y @ vectors) ** 2 / variances + np.log(2 * np.pi * variances)).sum(axis=1)
        terms.append(log_lik - (sigmas**2 + tau**2) / 2)
    return logsumexp(terms)


@both_shapes
def test_the_gaussian_exact_values_are_ratios_of_evidence_and_psis_agrees_with_them(cohort):
    fit, every = pc.cases.protein("SIM1", data=cohort, draws=20_000), np.arange(30)
    grid = np.arange(0.005, 2.5, 0.01), np.arange(0.002, 1.2, 0.004)
    whole = log_evidence(cohort, 0, every >= 0, *grid)
    for i in (0, 7, fit.exact_elpd_i.argmin()):
        assert fit.exact_elpd_i[i] == pytest.approx(whole - log_evidence(cohort, 0, every != i, *grid), abs=2e-3)
    result = fit.loo()
    light = result.k_hat < 0.55
    assert light.sum() > 3
    assert (np.abs(result.elpd_i - fit.exact_elpd_i) < 5 * result.mcse_i + 0.01)[light].all()


@pytest.mark.parametrize("code", [-20, -99, -999, -5000])
@both_shapes
def test_a_code_for_a_missing_value_is_pointed_out_and_its_exact_value_is_right(tmp_path, cohort, code):
    tables = protein_tables(cohort)
    tables["prot"].iloc[0, 3] = code
    for name, frame in tables.items():
        frame.to_csv(tmp_path / f"{name}.csv")
    read, every = cohort_of(tmp_path), np.arange(30)
    if code != -20:
        assert read.notes[0].code == "outlying-value"
        assert all(fact in read.notes[0] for fact in ("SIM1", "simulated 4", "protein table", str(code)))
    evidence = []
    for kept in (every >= 0, every != 3):
        spread = read.protein[0, kept].std()
        steps = np.arange(0.5, 200) * spread / 80, np.arange(0.5, 200) * spread / 200
        evidence.append(log_evidence(read, 0, kept, *steps) + 2 * np.log(spread))
    exact = pc.cases.protein("SIM1", data=read, draws=10).exact_elpd_i[3]
    assert exact == pytest.approx(evidence[0] - evidence[1], abs=0.01)


@pytest.mark.parametrize(
    ("spoil", "code", "facts"),
    [
        (lambda frame, _: frame.assign(mean=frame.mean(axis=1)), "not-a-tumour", ["mean"]),
        (
            lambda frame, _: frame.assign(locus=31 + np.arange(len(frame))),
            "outlying-column",
            ["locus", "protein table"],
        ),
        (lambda frame, _: frame.mask(frame == frame.iat[0, 0], 1e30), "outlying-value", ["1e+30"]),
        (lambda frame, tables: tables["prot"], "copied-table", ["SIM1", "mRNA"]),
    ],
)
def test_a_value_that_is_not_a_measurement_is_refused(tmp_path, spoil, code, facts):
    for name, frame in (tables := protein_tables(SMALL)).items():
        spoil(frame, tables).to_csv(tmp_path / f"{name}.csv")
    error = refusal(tmp_path)
    assert (error.code, [fact for fact in facts if fact not in str(error)]) == (code, [])


def test_the_samplers_density_is_the_models_and_its_gradient_is_that_of_its_density():
    model, rng = Regression.of(SMALL, 1, True), np.random.default_rng(0)
    posterior = student._Posterior(model, np.ones((3, 30)), rng.normal(size=30), 0.7)
    q = 0.3 * rng.normal(size=(3, 5 + model.values.size))
    gradient, density = posterior.evaluate(q)
    nudges = 1e-6 * np.eye(q.shape[1])
    numeric = [(posterior.evaluate(q + nudge)[1] - posterior.evaluate(q - nudge)[1]) / 2e-6 for nudge in nudges]
    assert_allclose(gradient, np.transpose(numeric), rtol=1e-4, atol=1e-4)
    jacobians = np.array([(posterior.to_draws(q + nudge) - posterior.to_draws(q - nudge)) / 2e-6 for nudge in nudges])
    draws, volume = posterior.to_draws(q), np.linalg.slogdet(jacobians.transpose(1, 0, 2))[1]
    sigma, tau, above = np.exp(draws[:, 2:5]).T[:, :, None]
    stated = [
        stats.t.logpdf(model.y, 1 + above, model.mean(draws), sigma),
        stats.norm.logpdf(draws[:, :2], 0, 5),
        stats.norm.logpdf(draws[:, 5:], 0, tau),
        stats.halfnorm.logpdf(np.hstack([sigma, tau])) + draws[:, 2:4],
        stats.gamma.logpdf(1 + above, 2, scale=10) + draws[:, 4:5],
    ]
    for other in (np.hstack(stated).sum(axis=1), model.log_density(draws)):
        assert np.ptp(other + volume - density) < 1e-4


@pytest.mark.slow
def test_student_t_refits_agree_with_psis_where_that_is_reliable():
    fit = pc.cases.protein("SIM1", data=FEW_MICRORNAS, draws=4000, likelihood="student-t")
    result = fit.loo()
    some = np.argsort(result.k_hat)[[0, 10, 20]]
    assert_allclose(fit.refit(some)[some], result.elpd_i[some], atol=0.06)
    assert_array_equal(np.flatnonzero(np.isfinite(fit.exact_elpd_i)), result.flagged)


@pytest.mark.shared
@pytest.mark.parametrize(("gene", "student_t"), [("ACACA", -306.1), ("CDK1", -285.1)])
@pytest.mark.slow
def test_real_proteins(gene, student_t):
    cohort = cohort_of(PROTEINS)
    gaussian, robust = (
        pc.cases.protein(gene, data=cohort, draws=4000, likelihood=name) for name in ("normal", "student-t")
    )
    assert (gaussian.log_lik.shape, robust.divergences) == ((4000, 282), 0)
    assert robust.loo().elpd == pytest.approx(student_t, abs=1)
    worst, every = gaussian.exact_elpd_i.argmin(), np.arange(282)
    grid = np.arange(0.005, 1.6, 0.01), np.arange(0.001, 0.07, 0.002)
    evidence = [log_evidence(cohort, cohort.index(gene), kept, *grid) for kept in (every >= 0, every != worst)]
    assert gaussian.exact_elpd_i[worst] == pytest.approx(evidence[0] - evidence[1], abs=1e-3)
    if gene == "ACACA":
        assert gaussian.exact_elpd_i.sum() == pytest.approx(-312.8, abs=0.05)


def test_moment_matching_takes_a_proteins_model_and_what_it_passes_is_right():
    fit = pc.cases.protein("SIM2", data=FEW_MICRORNAS, draws=4000)
    reading, adapter = example(fit, FEW_MICRORNAS)
    result = repair_diagnosis(examine(reading), adapter, threshold=0.3).result
    assert result.matched.any()
    assert_allclose(result.elpd_i[result.matched], fit.exact_elpd_i[result.matched], atol=0.15)


@pytest.mark.slow
def test_the_studys_sentence_counts_what_its_fits_give():
    study = study_of(SMALL, refits=True)
    charts = study.summarise(study.replicate(range(2)))
    high = [sum(np.sum(study.fit(i, name).loo().k_hat > 0.7) for i in range(2)) for name in ("normal", "student-t")]
    assert f"has {high[0]} k-hats above 0.7 and the Student-t model has {high[1]}." in finding("proteins", [], charts)
    fit = study.fit(1, "normal")
    assert charts["missed"][0].y[1] == pytest.approx(fit.loo().elpd - fit.exact_elpd_i.sum())


@pytest.mark.parametrize(
    "how", [{"sep": "\t", "index_label": False}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}, {}]
)
def test_tables_are_matched_by_name_in_any_dialect(tmp_path, how):
    for name, frame in protein_tables(SMALL).items():
        (frame if name == "prot" else frame.iloc[::-1, ::-1]).to_csv(tmp_path / f"{name}.csv", **how)
    read = cohort_of(tmp_path)
    assert (read.genes, read.notes, read.simulated) == (SMALL.genes, (), False)
    assert_allclose([read.protein, read.mrna], [SMALL.protein, SMALL.mrna])
    assert_allclose(read.mirna[::-1], SMALL.mirna)


@pytest.mark.parametrize(
    ("spoil", "code", "facts"),
    [
        (lambda frame: None, "missing-table", ["mRNA table"]),
        (lambda frame: frame.iloc[1:], "missing-gene", ["SIM1"]),
        (lambda frame: frame.iloc[:, 1:], "mismatched-tumours", ["simulated 1"]),
        (lambda frame: frame.T, "wrong-table-shape", ["6 tumours"]),
        (lambda frame: frame.mask(frame > 1), "not-a-number", []),
        (lambda frame: pd.concat([frame, frame]), "duplicate-row", ["SIM1"]),
        (lambda frame: 0 * frame, "constant-row", []),
    ],
)
def test_a_spoilt_table_is_refused_with_its_cause(tmp_path, spoil, code, facts):
    for name, frame in protein_tables(SMALL).items():
        if (frame := spoil(frame) if name == "mRNA" else frame) is not None:
            frame.to_csv(tmp_path / f"{name}.csv")
    error = refusal(tmp_path)
    assert (error.code, [fact for fact in facts if fact not in str(error)]) == (code, [])


def test_rows_that_are_not_standardised_are_standardised_with_a_note(tmp_path):
    for name, frame in protein_tables(SMALL).items():
        (100 + 7 * frame if name == "prot" else frame).to_csv(tmp_path / f"{name}.csv")
    assert_allclose(cohort_of(tmp_path).protein, SMALL.protein)
    note = cohort_of(tmp_path).notes[0]
    assert (note.code, "protein table" in note) == ("rows-standardised", True)


def test_a_workbook_and_a_spreadsheets_empty_rows_and_columns(tmp_path):
    tables = protein_tables(SMALL)
    tables.pop("prot").to_excel(tmp_path / "prot.xlsx")
    for name, frame in tables.items():
        (tmp_path / f"{name}.csv").write_text(frame.to_csv(lineterminator=",,\n") + "," * 32 + "\n")
    read = cohort_of(tmp_path)
    assert (read.genes, read.tumours) == (SMALL.genes, SMALL.tumours)
    assert_allclose(np.vstack([read.protein, read.mirna]), np.vstack([SMALL.protein, SMALL.mirna]))


def test_a_fit_keeps_blas_to_one_thread_and_then_gives_them_back():
    def threads(share=None):
        seen.append(max(pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]))

    seen = []
    with threadpool_limits(2):
        pc.cases.protein("SIM1", data=SMALL, draws=8, likelihood="student-t", progress=threads)
        threads()
    assert (set(seen[:-1]), seen[-1]) == ({1}, 2)


def test_no_sheet_of_a_workbook_is_guessed(tmp_path):
    with pd.ExcelWriter(tmp_path / "prot.xlsx") as book:
        for name, frame in protein_tables(SMALL).items():
            frame.to_excel(book, sheet_name=name)
    assert refusal(tmp_path).code == "several-sheets"


@pytest.mark.slow
def test_a_fit_whose_chains_disagree_is_marked_and_not_counted():
    spiked = SMALL.protein.copy()
    spiked[1] = np.where(np.arange(30) < 2, [4.0, -4.0] * 15, 0.0)  # Student-t errors can shrink sigma to zero.
    study = study_of(replace(SMALL, protein=spiked), 2000)
    charts = study.summarise(study.replicate(range(2)))
    (gain, not_converged, _), words = charts["gain"], finding("proteins", [], charts)
    assert (not_converged.labels, gain.y[1] > 0) == (("SIM2",), True)
    assert f"better for {int(gain.y[0] > 0)} protein" in words
    assert "leaving out 1 whose chains have not converged" in words


def test_the_sentence_of_the_mcse_chart_quotes_its_ends_and_warns_of_few_k_hats():
    study = study_of(SMALL)
    rows = study.replicate(range(2))
    charts = study.summarise(rows)
    k_hat, elpd, mcse, exact, _ = rows[:, 0].transpose(1, 0, 2)
    last = (k_hat > 1) if np.sum(k_hat > 1) >= 5 else (k_hat > 0.8) & (k_hat <= 1)
    ratio = np.linalg.norm(mcse[last]) / np.linalg.norm((elpd - exact)[last])
    words = finding_of_chart("mcse-by-k", charts)
    assert f"{ratio:.2f} times the RMSE where k-hat is about {k_hat[last].mean():.2f}." in words
    assert f"with only {np.sum(k_hat > 0.7)} high" in words
