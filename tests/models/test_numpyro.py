"""`repair` of a NumPyro fit."""

import numpy as np
import pytest

import psis_core as pc
from psis_core.diagnosis.repairing import as_readable_fit


def model(x, y=None, width=5.0, discrete=False):
    import numpyro
    import numpyro.distributions as dist

    beta = numpyro.sample("beta", dist.Normal(0, width).expand([2, 2]))
    sigma = numpyro.sample("sigma", dist.HalfNormal(2))
    numpyro.sample("below", dist.Uniform(0, sigma))
    numpyro.sample("shares", dist.Dirichlet(np.full(3, 4.0)))
    if discrete:
        numpyro.sample("count", dist.Poisson(3))
    with numpyro.plate("n", len(x)):
        numpyro.sample("y", dist.Normal(numpyro.deterministic("mu", x @ beta.ravel()), sigma), obs=y)


@pytest.fixture(scope="module")
def mcmc(needs, case):
    needs("numpyro", "numpyro")
    import jax
    from numpyro.infer import MCMC, NUTS

    run = MCMC(
        NUTS(model), num_warmup=500, num_samples=1000, num_chains=4, chain_method="vectorized", progress_bar=False
    )
    run.run(jax.random.PRNGKey(1), case.x, y=case.y)
    return run


def test_repair_reaches_the_exact_elpd(mcmc, case):
    case.assert_repaired(pc.repair(mcmc, model))


def test_a_saved_fit_takes_the_models_arguments(mcmc, case, tmp_path):
    as_readable_fit(mcmc).to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    case.assert_repaired(pc.repair(tmp_path / "fit.nc", model, model_args=(case.x, case.y)))


@pytest.mark.parametrize(
    ("change", "code", "fact"),
    [
        ({"y": None}, "model-without-data", "no observed variable"),
        ({"y": np.zeros(30)}, "log-lik-differs", "30 of 30 observations"),
        ({"width": 1.0}, "density-differs", "priors differ"),
        ({"discrete": True}, "discrete-parameter", "count is discrete"),
        ({"z": 1}, "model-arguments", "'z'"),
    ],
)
def test_another_model_is_refused(mcmc, case, change, code, fact):
    with pytest.raises(pc.InputError, match=fact) as refusal:
        pc.repair(mcmc, model, model_kwargs={"x": case.x, "y": case.y} | change)
    assert refusal.value.code == code
