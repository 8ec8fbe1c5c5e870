"""Data that several test modules share."""

import json
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
ANSWERS = json.loads((DATA / "answers.json").read_text())
REAL_FILES = ROOT.parent / "shared" / "files"
needs_real_files = pytest.mark.skipif(not REAL_FILES.is_dir(), reason="no folder of real files beside the checkout")


def expected_for_real_files():
    if not REAL_FILES.is_dir():
        return [pytest.param(None, marks=needs_real_files)]
    entries = json.loads((REAL_FILES / "expected.json").read_text())
    return [pytest.param(entry, id=entry["files"][0]) for entry in entries]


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
