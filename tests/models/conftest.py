"""One regression with a gross outlier, which every library fits, and its exact elpd."""

from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp
from support import require


@pytest.fixture(scope="session")
def needs():
    def libraries(extra, *names):
        require(all(map(find_spec, names)), f"the extra {extra}, which make test-models installs")

    return libraries


@pytest.fixture(scope="session")
def case():
    """y ~ normal(x beta, sigma), with beta ~ normal(0, 5) and sigma ~ half-normal(2)."""
    rng = np.random.default_rng(4)
    x = np.column_stack([np.ones(30), rng.normal(size=(30, 3))])
    y = x @ [1, 2, -1, 0.5] + rng.normal(size=30) + 10 * (np.arange(30) == 7)

    def log_evidence(rows):
        sigma = np.linspace(0.2, 8, 800)
        variances, axes = np.linalg.eigh(25 * x[rows] @ x[rows].T)
        log_lik = stats.norm.logpdf(y[rows] @ axes, 0, np.sqrt(variances + sigma[:, None] ** 2)).sum(axis=1)
        return logsumexp(log_lik + stats.halfnorm.logpdf(sigma, scale=2))

    exact = np.array([log_evidence(slice(None)) - log_evidence(np.arange(30) != i) for i in range(30)])

    def assert_repaired(result, order=slice(None)):
        assert result.matched[order][7] and result.k_hat_before[order][7] > 0.7
        assert result.trails[0].elpd_before - exact[7] > 2
        assert result.verdict == "reliable"
        np.testing.assert_allclose(result.elpd_i[order], exact, atol=0.25)

    return SimpleNamespace(x=x, y=y, exact=exact, assert_repaired=assert_repaired)
