"""From a file to a verdict: a large CmdStan CSV, and 4 GB under a 1 GB cap."""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import arviz
import cmdstanpy
import h5py
import numpy as np
import pandas as pd
import zarr
from numpy.testing import assert_allclose, assert_array_equal

from psis_core import diagnose, loo
from psis_core.readers import read

from .measuring import faster, log_lik, row, span, timed, within

_HEADER = """# stan_version_major = 2
# stan_version_minor = 37
# stan_version_patch = 0
# model = benchmark_model
# method = sample (Default)
#   sample
#     num_samples = 4000
#     num_warmup = 1000 (Default)
#     save_warmup = false (Default)
#     thin = 1 (Default)
#     algorithm = hmc (Default)
#       hmc
#         engine = nuts (Default)
#           nuts
#             max_depth = 10 (Default)
#         metric = diag_e (Default)
# id = 1 (Default)
lp__,accept_stat__,stepsize__,treedepth__,n_leapfrog__,divergent__,energy__,mu,{names}
# Adaptation terminated
# Step size = 0.5
# Diagonal elements of inverse mass matrix:
# 1"""
_FOOTER = """#
#  Elapsed Time: 1 seconds (Warm-up)
#                1 seconds (Sampling)
#                2 seconds (Total)
#"""
_SHAPE, _PIECE = (4, 1000, 125_000), 2500


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        yield _stan(Path(folder) / "fit.csv")
        yield from _checks(Path(folder))
        yield _labels(Path(folder))
        yield from _streams(Path(folder))


def _stan(path: Path) -> str:
    warnings.simplefilter("ignore", UserWarning)
    values = log_lik(4000, 4600).reshape(4000, -1) - 0.9
    header = _HEADER.format(names=",".join(f"log_lik.{i + 1}" for i in range(values.shape[1])))
    sampler = np.tile([-1, 0.9, 0.5, 2, 3, 0, 1], (4000, 1))
    np.savetxt(
        path, np.column_stack([sampler, values[:, 0], values]), "%.8g", ",", header=header, footer=_FOOTER, comments=""
    )

    def peers() -> Any:
        draws: Any = cmdstanpy.from_csv([str(path)])
        groups = {
            "posterior": {"mu": draws.stan_variable("mu")[None]},
            "log_likelihood": {"y": draws.stan_variable("log_lik")[None]},
        }
        return arviz.loo(arviz.from_dict(groups), reff=1.0, pointwise=True)

    theirs, expected = timed(peers, 2)
    ours, _ = timed(lambda: diagnose(path).verdict, 2)
    assert_allclose(loo(read(path).values, r_eff=1.0).k_hat, expected.pareto_k, atol=1e-8)
    return faster(
        f"a {path.stat().st_size / 1e6:.0f} MB CmdStan CSV to a verdict", ours, "CmdStanPy and ArviZ", theirs, 1
    )


def _checks(folder: Path) -> Iterator[str]:
    """Time `diagnose` against reading the same file and running `loo` without the checks."""
    values, theta = log_lik(4000, 5000), np.random.default_rng(1).normal(size=(4, 1000, 500))
    groups = {
        "posterior": {"theta": theta},
        "sample_stats": {"diverging": np.zeros((4, 1000), dtype=bool)},
        "log_likelihood": {"y": values},
        "observed_data": {"y": np.arange(5000.0)},
    }
    arviz.from_dict(groups).to_netcdf(folder / "fit.nc", engine="h5netcdf")
    np.savez(folder / "fit.npz", log_lik=values)
    for name, words in {
        "fit.csv": "the CmdStan CSV",
        "fit.nc": "NetCDF with 500 parameters",
        "fit.npz": ".npz",
    }.items():
        # Neither side keeps what it read, or each round would fault in fresh memory for it.
        sides = [partial(side, folder / name) for side in (_checked, _unchecked)]
        assert_array_equal(sides[0](), sides[1]())
        ours, bare = np.median([[timed(side, 1)[0] for side in sides] for _ in range(7)], axis=0)
        yield within(f"every check, from {words} to a verdict", ours, "reading and `loo`", bare, 1.3)


def _checked(path: Path) -> np.ndarray:
    return diagnose(path).result.k_hat


def _unchecked(path: Path) -> np.ndarray:
    return loo(read(path).values).k_hat


def _labels(folder: Path) -> str:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"log_weight": rng.normal(size=10**6), "h": rng.normal(size=10**6)})
    frame.to_csv(folder / "plain.csv", index=False)
    frame.assign(site=np.char.add("site ", rng.integers(1000, size=10**6).astype(str))).to_csv(
        folder / "labels.csv", index=False
    )
    (ours, labelled), (bare, plain) = (timed(partial(read, folder / f"{name}.csv"), 5) for name in ("labels", "plain"))
    assert_array_equal(labelled.h, plain.h)
    return within("reading a million rows with a column of labels", ours, "without it", bare, 1.5)


def _streams(folder: Path) -> Iterator[str]:
    piece = log_lik(4000, _PIECE)
    expected = np.tile(loo(piece).k_hat, _SHAPE[2] // _PIECE)
    for name in (".npy", "NetCDF", "NetCDF chunked by draws", "Zarr"):
        path = folder / "large"
        if name == ".npy":
            array: Any = np.lib.format.open_memmap(path, "w+", float, _SHAPE)
        elif name == "Zarr":
            array = zarr.create_array(path, shape=_SHAPE, dtype=float, chunks=(1, 1000, 500))
        else:
            chunks = (1, 1000, 500) if name == "NetCDF" else (1, 2, _SHAPE[2])
            array = h5py.File(path, "w").create_dataset("log_likelihood/y", _SHAPE, float, chunks=chunks)
        if name.endswith("draws"):
            for start in range(0, 1000, 50):
                array[:, start : start + 50] = np.tile(piece[:, start : start + 50], _SHAPE[2] // _PIECE)
        else:
            for start in range(0, _SHAPE[2], _PIECE):
                array[..., start : start + _PIECE] = piece
        if name.startswith("NetCDF"):
            array.file.close()
        del array
        began = time.perf_counter()
        done = subprocess.run(
            [Path(sys.executable).parent / "psis-explorer", "diagnose", path, "--kind", "log-lik", "--json"],
            capture_output=True,
            check=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (10**9, 10**9)),
        )
        seconds = time.perf_counter() - began
        assert_array_equal(json.loads(done.stdout)["k_hat"], expected)
        (shutil.rmtree if path.is_dir() else os.remove)(path)
        yield row(
            f"4 GB of {name} under a 1 GB cap", span(seconds), "`loo` in memory", "the same digits", "completes", True
        )
