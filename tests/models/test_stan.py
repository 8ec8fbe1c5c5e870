"""`repair` of a Stan fit, in Python, in the command and on the page."""

import json

import numpy as np
import pytest
from driving import press
from playwright.sync_api import expect
from scipy import stats
from scipy.special import logsumexp

import psis_core as pc
from benchmarks.serving import SCRIPTS, chromium, find_chromium, serve
from psis_core.report.repair_recipes import recipes_for
from psis_explorer.cli.commands import main

PROGRAM = """
data { int N; matrix[N, 4] x; vector[N] y; }
parameters { matrix[2, 2] beta; real<lower=0> sigma; simplex[3] shares; cholesky_factor_corr[3] depth; }
transformed parameters { real lprior = normal_lpdf(to_vector(beta) | 0, 5) + normal_lpdf(sigma | 0, 2); }
model {
  target += lprior;
  shares ~ dirichlet(rep_vector(4, 3));
  depth ~ lkj_corr_cholesky(4);
  y ~ normal(x * to_vector(beta), sigma);
}
generated quantities {
  vector[N] log_lik;
  array[N] real y_rep = normal_rng(x * to_vector(beta), sigma);
  for (n in 1:N) log_lik[n] = normal_lpdf(y[n] | x[n] * to_vector(beta), sigma);
}
"""


@pytest.fixture(scope="module")
def run(needs, case, tmp_path_factory):
    """Return the fit, and a folder with its program, its data and its draws as CmdStan saves them, to six digits."""
    needs("stan", "bridgestan", "stanli")
    import stanli

    folder = tmp_path_factory.mktemp("stan")
    (folder / "model.stan").write_text(PROGRAM)
    (folder / "data.json").write_text(json.dumps({"N": 30, "x": case.x.tolist(), "y": case.y.tolist()}))
    fit = stanli.Model(stan_code=PROGRAM, data=folder / "data.json").sample(seed=1, refresh=0)
    names = ["lp__", "divergent__", *fit.names]
    header = ",".join(name.replace("[", ".").replace(",", ".").rstrip("]") for name in names)
    for chain, rows in enumerate(np.stack([fit[name].reshape(4, -1) for name in names], axis=2)):
        comments = "# stan_version_major = 2\n# model = m_model\n"
        np.savetxt(folder / f"fit_{chain}.csv", rows, "%.6g", ",", header=comments + header, comments="")
    return fit, folder


def test_repair_reaches_the_exact_elpd(run, case):
    import stanli

    fit, folder = run
    case.assert_repaired(pc.repair(fit, stanli.bridgestan_model(stan_code=PROGRAM, data=folder / "data.json")))
    case.assert_repaired(pc.repair(sorted(folder.glob("fit_*")), folder / "model.stan", data=folder / "data.json"))


def test_unit_vectors_are_repaired_although_the_fit_lacks_their_lengths(needs, case):
    needs("stan", "bridgestan", "stanli")
    import stanli

    program = """
    data { int N; matrix[N, 2] x; vector[N] y; }
    parameters { array[2] unit_vector[2] u; real<lower=0> sigma; }
    model { sigma ~ normal(0, 2); y ~ normal(2 * x * u[2], sigma); }
    generated quantities { vector[N] log_lik; for (n in 1:N) log_lik[n] = normal_lpdf(y[n] | 2 * x[n] * u[2], sigma); }
    """
    x, angle, sigma = case.x[:, 1:3], np.linspace(0, 2 * np.pi, 400, endpoint=False), np.linspace(0.3, 8, 400)
    mu = 2 * np.column_stack([np.cos(angle), np.sin(angle)]) @ x.T
    log_lik = stats.norm.logpdf(case.y, mu, sigma[:, None, None])
    joint = log_lik.sum(axis=2, keepdims=True) + stats.norm.logpdf(sigma, 0, 2)[:, None, None]
    exact = logsumexp(joint) - logsumexp(joint - log_lik, axis=(0, 1))
    data = {"N": 30, "x": x.tolist(), "y": case.y.tolist()}
    fit = stanli.Model(stan_code=program, data=data).sample(seed=1, refresh=0)
    result = pc.repair(fit, stanli.bridgestan_model(stan_code=program, data=json.dumps(data)))
    assert result.matched[7] and result.trails[0].elpd_before - exact[7] > 1
    np.testing.assert_allclose(result.elpd_i, exact, atol=0.25)
    with pytest.raises(pc.InputError, match="priors differ"):
        pc.repair(fit, stanli.bridgestan_model(stan_code=program.replace("0, 2)", "0, 0.5)"), data=json.dumps(data)))


def test_the_command_that_the_page_offers_writes_a_repair_that_can_be_merged(run, case, monkeypatch, capsys):
    monkeypatch.chdir(run[1])
    files = sorted(map(str, run[1].glob("fit_*")))
    words = recipes_for(pc.diagnose(files))[0].code.split()
    assert main([words[1], *files, *words[3:], "--fail-on", "doubt"]) == 0
    assert "moment matching repaired" in " ".join(capsys.readouterr().out.split())
    assert main(["diagnose", *files, "--merge", "repaired.json", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["trusted"] and record["matched"][7]
    assert record["elpd_loo"] == pytest.approx(case.exact.sum(), abs=0.3)


@pytest.mark.parametrize(
    ("old", "new", "code", "fact"),
    [
        ("| 0, 5)", "| 0, 3)", "density-differs", "lp__, so the priors differ"),
        ("normal_lpdf(y[n] |", "student_t_lpdf(y[n] | 4,", "log-lik-differs", "of 30 observations"),
        ("log_lik", "pointwise", "model-without-log-lik", "log_lik"),
        ("shares", "parts", "missing-parameter", "parameter parts"),
        ("int N;", "int N; int M;", "model-not-built", "with these data"),
    ],
)
def test_another_program_is_refused(run, tmp_path, old, new, code, fact):
    (tmp_path / "other.stan").write_text(PROGRAM.replace(old, new))
    with pytest.raises(pc.InputError, match=fact) as refusal:
        pc.repair(sorted(run[1].glob("fit_*")), tmp_path / "other.stan", data=run[1] / "data.json")
    assert refusal.value.code == code


@pytest.mark.skipif(find_chromium() is None, reason="no Chromium on PATH or in $CHROMIUM")
def test_the_button_of_a_served_fit_and_its_repair_after_a_reload(run, tmp_path):
    folder = run[1]
    files = [
        *map(str, sorted(folder.glob("fit_*"))),
        "--model",
        str(folder / "model.stan"),
        "--data",
        str(folder / "data.json"),
    ]
    command = [str(SCRIPTS / "psis-explorer"), "serve", *files]
    with serve(command, tmp_path / "log") as (url, _), chromium() as browser:
        page = browser.new_page()
        page.goto(url)
        expect(page.locator(".verdict")).to_contain_text("looks like an outlier", timeout=30_000)
        press(page, "Repair")
        expect(page.locator(".verdict")).to_have_attribute("data-trusted", "true", timeout=60_000)
        page.wait_for_url("**models=kept**")
        page.reload()
        expect(page.locator(".verdict")).to_contain_text("moment matching repaired", timeout=30_000)
        expect(page.locator(".model-row")).to_have_count(1)
