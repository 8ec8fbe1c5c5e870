"""`repair` of a PyMC fit, in Python, in a notebook and in the manual."""

import re

import numpy as np
import pytest
from support import ROOT

import psis_core as pc
from psis_core.report.questions import Unanswered, answer_all
from psis_explorer import explore
from psis_explorer.components.html import Html

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:(pymc|pytensor|numpy|arviz)")


@pytest.fixture(scope="module")
def pm(needs):
    needs("pymc", "pymc")
    import pymc

    return pymc


def build(pm, x, y, width=5):
    """Return the regression, with its data in two observed variables and two extra parameters with awkward bounds."""
    with pm.Model(coords={"day": [f"day {i}" for i in range(20)]}) as model:
        beta, sigma = pm.Normal("beta", 0, width, shape=(2, 2)), pm.HalfNormal("sigma", 2)
        pm.Uniform("below", 0, sigma)
        pm.Dirichlet("shares", np.full(3, 4.0))
        mu = pm.Deterministic("mu", x @ beta.ravel())
        pm.Normal("early", mu[:20], sigma, observed=y[:20], dims="day")
        pm.Normal("late", mu[20:], sigma, observed=y[20:])
    return model


@pytest.fixture(scope="module")
def fitted(pm, case):
    with build(pm, case.x, case.y) as model:
        idata = pm.sample(
            1000, tune=500, chains=4, cores=1, random_seed=1, progressbar=False, compute_convergence_checks=False
        )
        pm.compute_log_likelihood(idata, progressbar=False)
        pm.stats.compute_log_prior(idata, progressbar=False)
        pm.sample_posterior_predictive(idata, extend_inferencedata=True, random_seed=1, progressbar=False)
    return idata, model


def test_repair_reaches_the_exact_elpd(fitted, case):
    result = pc.repair(*fitted, column=["early", "late"])
    case.assert_repaired(result, np.argsort([label[0] for label in result.labels], kind="stable"))


def test_its_file_answers_every_question(fitted, tmp_path):
    fitted[0].to_netcdf(str(tmp_path / "fit.nc"), engine="h5netcdf")
    answers = answer_all(pc.diagnose(tmp_path / "fit.nc", column=["early", "late"]))
    assert "early[day 7]" in answers.why[0].question and answers.why[0].cause.kind == "outlier"
    assert not isinstance(answers.predictions, Unanswered) and "sigma" in answers.prior.labels
    assert not any(label.startswith("mu") for label in answers.prior.labels)


def test_the_button_in_a_notebook(fitted):
    view = explore(fitted[0], model=fitted[1], column="early")
    next(pane for pane in view.select(Html) if 'data-action="repair"' in pane.html)._act("repair", "")
    assert "moment matching repaired" in "".join(pane.html for pane in view.select(Html))


def test_another_model_is_refused(pm, fitted, case):
    diagnosis = pc.diagnose(fitted[0], column="early")
    with pytest.raises(pc.InputError, match=r"does not reproduce the fit's log-likelihood for 1 of 20.*day 3"):
        pc.repair(diagnosis, build(pm, case.x, case.y + (np.arange(30) == 3)))
    with pytest.raises(pc.InputError, match="priors differ"):
        pc.repair(diagnosis, build(pm, case.x, case.y, width=1))
    with build(pm, case.x, case.y) as model:
        pm.Poisson("count", 3)
    with pytest.raises(pc.InputError, match="count is discrete"):
        pc.repair(diagnosis, model)


def test_the_docs_page(pm, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "how-to" / "repair.md").read_text("utf-8")
    exec("".join(re.findall("```python\n(.*?)```", page, re.S)), variables := {})
    printed = " ".join(capsys.readouterr().out.split())
    diagnosis, repaired = variables["diagnosis"], variables["repaired"]
    assert re.search("Observation 8 .{0,20}looks like an outlier", printed) and "matching repaired" in printed
    assert "moves sigma the most" in " ".join(diagnosis.report().split())
    assert not diagnosis.trusted and diagnosis.result.flagged.tolist() == [7]
    assert repaired.matched[7] and repaired.k_hat[7] < 0.7 < repaired.k_hat_before[7]
    assert repaired.elpd < diagnosis.result.elpd - 1
    assert pc.diagnose(repaired).trusted
    assert pc.diagnose("repaired.json").trusted
