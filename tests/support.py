"""Data that several test modules share."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
ANSWERS = json.loads((DATA / "answers.json").read_text())
BEYOND = DATA / "beyond_loo"
SHARED = ROOT.parent / "shared"
"""Other projects' files, which are not in this repository. `conftest.py` deals with their absence."""
REAL_FILES, CASES, PROTEINS = SHARED / "files", SHARED / "cases", SHARED / "proteins"
needs_shared = pytest.mark.shared


def require(available, what):
    """Skip a test that needs something which this machine lacks. In CI, where nothing may be lacking, fail it."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def _entries(listing):
    """One parameter for each entry of a list in the shared folder, or a single placeholder without that folder."""
    entries = json.loads(listing.read_text("utf-8")) if listing.is_file() else [{"files": [listing.name]}]
    return [pytest.param(entry, id=entry["files"][0], marks=needs_shared) for entry in entries]


def expected_for_real_files():
    return _entries(REAL_FILES / "expected.json")


def beyond(name):
    """R's answers for what goes beyond plain LOO, or the columns of their input."""
    if name.endswith(".json"):
        return json.loads((BEYOND / name).read_text())
    return np.loadtxt(BEYOND / name, delimiter=",", skiprows=1)


def regression(seed=0, *, count=30, slopes=2, outlier=0.0, alone=False, draws=4000):
    """Exact draws under a flat prior, and the first observation's exact elpd.

    That one may be an outlier, or have a coefficient to itself.
    """
    from scipy import stats

    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(count), rng.normal(size=(count, slopes))])
    y = x @ rng.normal(size=slopes + 1) + rng.normal(size=count) + outlier * (np.arange(count) == 0)
    x = np.column_stack([x, np.arange(count) == 0]) if alone else x

    def fitted(rows):
        spread = np.linalg.pinv(x[rows].T @ x[rows])
        beta = spread @ x[rows].T @ y[rows]
        return beta, spread, np.sum((y[rows] - x[rows] @ beta) ** 2), len(y[rows]) - x.shape[1]

    def log_lik(theta):
        return -0.5 * ((y - theta[:, :-1] @ x.T) * np.exp(-theta[:, -1:])) ** 2 - theta[:, -1:] - np.log(2 * np.pi) / 2

    beta, spread, squares, df = fitted(slice(None))
    sigma = np.sqrt(squares / rng.chisquare(df, (draws, 1)))
    theta = np.hstack(
        [beta + sigma * rng.normal(size=(draws, beta.size)) @ np.linalg.cholesky(spread).T, np.log(sigma)]
    )

    def exact(i):
        beta, spread, squares, df = fitted(np.arange(count) != i)
        return stats.t.logpdf(y[i], df, x[i] @ beta, np.sqrt(squares / df * (1 + x[i] @ spread @ x[i])))

    return SimpleNamespace(
        y=y,
        theta=theta,
        log_lik=log_lik(theta),
        functions=(lambda theta: log_lik(theta).sum(axis=1), lambda theta, i: log_lik(theta)[:, i]),
        exact=exact(0),
        exact_i=np.array([exact(i) for i in range(count)]),
        arrays={
            "log_lik": log_lik(theta),
            "beta": theta[:, :-1],
            "sigma": sigma[:, 0],
            "mu": theta[:, :-1] @ x.T,
            "y_rep": theta[:, :-1] @ x.T + sigma * rng.normal(size=(draws, count)),
            "y": y,
        },
    )


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def log_lik(*shape, seed=0):
    """A plausible log-likelihood whose last axis is the observations."""
    return -0.5 * (normal(shape[-1], seed=seed + 1) - 0.3 * normal(*shape, seed=seed)) ** 2 - 0.9


def stan_csv(columns, rows, *, footer=True, **settings):
    """The text of a CmdStan file."""
    lines = ["# stan_version_major = 2", *(f"#   {key} = {value} (Default)" for key, value in settings.items())]
    lines += [",".join(columns), *(",".join(map(repr, row)) for row in np.asarray(rows).tolist())]
    return "\n".join(lines + ["#  Elapsed Time: 0.1 seconds"] * footer) + "\n"


def arviz_tree(variables, group="log_likelihood", **coords):
    """`variables` maps a name to its dims and values."""
    import xarray as xr

    return xr.DataTree.from_dict({group: xr.Dataset(variables, coords)})


def chains(count, length, *columns, rho=0.0, seed=0):
    """Stationary autoregressive chains of unit variance."""
    from scipy.signal import lfilter

    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], normal(count, length + 200, *columns, seed=seed), axis=1)[:, 200:]


def arviz_fit(labels=None, **groups):
    """Each group maps names to (chain, draw) or (chain, draw, n) values; `observed_data` to (n,) values."""
    import xarray as xr

    def dataset(variables):
        dims = {1: ("n",), 2: ("chain", "draw"), 3: ("chain", "draw", "n")}
        reported = xr.Dataset({name: (dims[np.ndim(concern)], concern) for name, concern in variables.items()})
        return (
            reported.assign_coords(n=labels)
            if labels is not None and reported.sizes.get("n") == len(labels)
            else reported
        )

    return xr.DataTree.from_dict({name: dataset(variables) for name, variables in groups.items()})


def table(fmt="%.17g", **columns):
    """A CSV file's name and bytes."""
    rows = (",".join(fmt % value for value in row) for row in zip(*columns.values(), strict=True))
    return "table.csv", "\n".join([",".join(columns), *rows]).encode()


def cases(name):
    return _entries(CASES / name)


def assert_holds(expect, record, output):
    """`record` is the JSON, and `output` what a person reads."""
    codes = {concern["code"] for concern in record["concerns"]}
    for key, value in expect.items():
        if key == "near":
            for path, (wanted, tolerance) in value.items():
                reported = record
                for part in path.split("."):
                    reported = reported[int(part) if part.isdigit() else part]
                assert reported == pytest.approx(wanted, abs=tolerance), path
        elif key in ("concerns", "absent"):
            assert codes & set(value) == (set(value) if key == "concerns" else set())
        elif key in ("says", "never_says"):
            assert (value in " ".join(output.split())) == (key == "says")
        else:
            assert record[key] == value, key


def protein_tables(cohort):
    import pandas as pd

    rows = {"prot": cohort.protein, "mRNA": cohort.mrna, "miRNA": cohort.mirna}
    return {
        name: pd.DataFrame(
            values.copy(), [f"miR-{i}" for i in range(len(values))] if name == "miRNA" else cohort.genes, cohort.tumours
        )
        for name, values in rows.items()
    }
