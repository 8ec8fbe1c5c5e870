"""Moment matching: its speed beside ArviZ's on one PyMC model, and its accuracy against closed forms."""

import logging
import warnings
from collections.abc import Iterator

import arviz
import numpy as np
import pymc as pm
from scipy import stats

from psis_core import loo, moment_match, repair
from psis_core.base.types import Floats

from .measuring import row, span, timed


def measure() -> Iterator[str]:
    warnings.simplefilter("ignore")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    x, y = _data(0, 30, 3, 10.0)
    with pm.Model() as model:
        beta, log_sigma = pm.Flat("beta", shape=3), pm.Flat("log_sigma")
        pm.Normal("y", x @ beta, pm.math.exp(log_sigma), observed=y)
        idata = pm.sample(chains=4, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
    ours, repaired = timed(lambda: repair(idata, model), 3)
    theirs, other = timed(lambda: arviz.loo_moment_match(idata, arviz.loo(idata, pointwise=True), model=model), 3)
    errors = [abs(float(elpd_i[0]) - _exact(x, y)) for elpd_i in (repaired.elpd_i, other.elpd_i)]
    yield row(
        "`repair` of a PyMC regression with an outlier",
        f"{span(ours)}, error {errors[0]:.2f}",
        f"`arviz.loo_moment_match` {span(theirs)}, error {errors[1]:.2f}",
        f"{ours / theirs:.2f}× the time",
    )
    for count, size, target in ((30, 3, 0.8), (60, 20, None)):
        before, after, reliable = np.transpose([_trial(seed, count, size) for seed in range(100)])
        close, passed = np.abs(after) < 0.25, reliable.astype(bool)
        yield row(
            f"`moment_match`, 100 regressions with {size} coefficients and an outlier",
            f"{close.sum()} within 0.25",
            f"plain PSIS, median error {np.median(before):.1f}",
            f"{passed.sum()} pass, with errors up to {np.abs(after[passed]).max():.2f}",
            f"≥ {target:.0%}" if target else "",
            bool(close.mean() >= target) if target else None,
        )


def _data(seed: int, count: int, size: int, outlier: float) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(count), rng.normal(size=(count, size - 1))])
    return x, x @ rng.normal(size=size) + rng.normal(size=count) + outlier * (np.arange(count) == 0)


def _least_squares(x: Floats, y: Floats) -> tuple[Floats, Floats, float, int]:
    spread = np.linalg.inv(x.T @ x)
    beta = spread @ x.T @ y
    return beta, spread.astype(float), float(np.sum((y - x @ beta) ** 2)), x.shape[0] - x.shape[1]


def _exact(x: Floats, y: Floats) -> float:
    """Return the exact elpd of the first observation, under a flat prior on the coefficients and log sigma."""
    beta, spread, squares, df = _least_squares(x[1:], y[1:])
    return float(stats.t.logpdf(y[0], df, x[0] @ beta, np.sqrt(squares / df * (1 + x[0] @ spread @ x[0]))))


def _trial(seed: int, count: int, size: int) -> tuple[float, float, bool]:
    (x, y), rng = _data(seed, count, size, 11.0), np.random.default_rng([seed, 1])
    beta, spread, squares, df = _least_squares(x, y)
    sigma = np.sqrt(squares / rng.chisquare(df, (4000, 1)))
    draws = np.hstack([beta + sigma * rng.normal(size=(4000, size)) @ np.linalg.cholesky(spread).T, np.log(sigma)])

    def log_lik(theta: Floats) -> Floats:
        return stats.norm.logpdf((y - theta[:, :-1] @ x.T) * np.exp(-theta[:, -1:])) - theta[:, -1:]

    plain = loo(log_lik(draws))
    repaired = moment_match(
        plain, draws, lambda theta: log_lik(theta).sum(axis=1), lambda theta, i: log_lik(theta)[:, i]
    )
    return plain.elpd_i[0] - _exact(x, y), repaired.elpd_i[0] - _exact(x, y), repaired.verdict_i[0] == "reliable"
