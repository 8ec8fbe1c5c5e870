"""A pickle of every public result and diagnosis, with the values that each must still give after it is opened.

`released.py` records these once for each release. The pickles name internal modules, classes and functions, so they
guard the table in `psis_core/_compat.py`.
"""

import contextlib
import dataclasses
import io
import json
import pickle
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from support import DATA, arviz_fit, chains, log_lik, normal, regression, stan_csv

import psis_core as pc
from psis_core.distributions import PRESETS
from psis_core.readers import Options, read
from psis_explorer import cli

ARCHIVE = "pickles.zip"


class _Pickler(pickle.Pickler):
    """Stores the name of each file that a diagnosis reads on demand, without the folder that it was made in."""

    def persistent_id(self, value):
        return value.name if isinstance(value, Path) else None


class _Unpickler(pickle.Unpickler):
    """Points those names at `folder`, and lists the classes and functions that the pickle names."""

    def __init__(self, data, folder):
        super().__init__(io.BytesIO(data))
        self.folder, self.imported = folder, set()

    def persistent_load(self, name):
        return self.folder / name

    def find_class(self, module, name):
        if module.startswith("psis"):
            self.imported.add(f"{module}.{name}")
        return super().find_class(module, name)


def load(path):
    return _Unpickler(path.read_bytes(), path.parent).load()


def public_values(result):
    """The numbers, flags and verdicts of a result, by attribute. Wording is left out, since it may change."""
    fields = [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    values = {}
    for name in sorted({*fields, *dir(type(result))}):
        if name.startswith("_"):
            continue
        value = getattr(result, name)
        if name == "concerns":
            values[name] = [[concern.code, concern.withholds] for concern in value]
        elif name in ("result", "models"):
            values[name] = [public_values(part) for part in (value if name == "models" else [value])]
        elif isinstance(value, bool | int | float | pc.Verdict | pc.Status | np.ndarray | np.generic):
            values[name] = np.ravel(value)[:8].tolist()
    return values


def _write_files(folder):
    fit = regression(count=8, slopes=1, outlier=9, draws=200)
    by_chain = {name: values.reshape(2, 100, *values.shape[1:]) for name, values in fit.arrays.items() if name != "y"}
    tree = arviz_fit(
        list("abcdefgh"),
        posterior={"beta": by_chain["beta"][..., 0], "sigma": by_chain["sigma"]},
        log_likelihood={"y": by_chain["log_lik"]},
        posterior_predictive={"y": by_chain["y_rep"]},
        log_prior={"sigma": -by_chain["sigma"]},
        observed_data={"y": fit.y},
    )
    tree.to_netcdf(folder / "fit.nc", engine="h5netcdf")
    tree.to_netcdf(folder / "packed.nc", engine="h5netcdf", encoding={"/log_likelihood": {"y": {"scale_factor": 0.5}}})
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        warnings.simplefilter("ignore")
        tree.to_zarr(f"{scratch}/fit")
        with zipfile.ZipFile(folder / "fit.zarr.zip", "w") as archive:
            for file in Path(scratch, "fit").rglob("*"):
                if file.is_file():
                    archive.write(file, file.relative_to(Path(scratch, "fit")))
    np.save(folder / "log_lik.npy", by_chain["log_lik"])
    for chain in (0, 1):
        columns = ["lp__", "divergent__", "sigma", *(f"log_lik.{i}" for i in range(1, 9))]
        rows = np.column_stack([normal(100), np.arange(100) == 3, by_chain["sigma"][chain], by_chain["log_lik"][chain]])
        (folder / f"stan_{chain}.csv").write_text(stan_csv(columns, rows, model="m", id=chain + 1))
        two = {"a": log_lik(1, 100, 3, seed=chain), "b": log_lik(1, 100, 3, seed=chain + 5)}
        part = arviz_fit(posterior={"mu": normal(1, 100, seed=chain)}, log_likelihood=two)
        part.to_netcdf(folder / f"chain_{chain}.nc", engine="h5netcdf")
    return fit, tree


def _results(folder):
    fit, tree = _write_files(folder)
    ratios, plain = normal(200), pc.loo(fit.log_lik)
    matched = pc.moment_match(plain, fit.theta, *fit.functions)
    matched.save(folder / "matched.json")
    stuck = arviz_fit(posterior={"mu": normal(2, 100) + np.array([[0], [9]])}, log_likelihood={"y": log_lik(2, 100, 4)})
    stuck.to_netcdf(folder / "stuck.nc", engine="h5netcdf")
    with contextlib.redirect_stdout(io.StringIO()):
        cli.main(["diagnose", str(folder / "stuck.nc"), "--output", str(folder / "stuck.json")])
    table = pd.DataFrame({"chain": [1, 2] * 100, "log_weight": 0.3 * ratios, "h": normal(200, seed=1)})
    return {
        "psis": pc.psis(ratios),
        "psis of a matrix": pc.psis(normal(100, 3)),
        "psisa": pc.psisa(ratios),
        "tis": pc.tis(ratios),
        "plain_is": pc.plain_is(ratios),
        "expectation": pc.expectation(ratios, ratios),
        "fit_pareto": pc.fit_pareto(pc.psis(ratios).tail.excesses),
        "k_posterior": pc.k_posterior(pc.psis(ratios).tail.excesses),
        "loo": pc.loo(tree, save_weights=True),
        "loo by groups": pc.loo(tree, groups=list("xxyyzzww")),
        "loo_plus": pc.loo_plus(plain, fit.exact_i, refit_draws=200),
        "moment_match": matched,
        "loo_expectation": pc.loo_expectation(fit.arrays["mu"], fit.log_lik),
        "loo_predictive": pc.loo_predictive(tree, tree),
        "sensitivity": pc.sensitivity({"sigma": fit.arrays["sigma"]}, -fit.arrays["sigma"], fit.log_lik),
        "comparison": pc.compare({"plain": tree, "matched": matched}),
        "comparison of different data": pc.compare({"a": tree, "b": _shifted(tree)}),
        "diagnosis of weights": pc.diagnose(table, h="h"),
        "diagnosis of tied weights": pc.diagnose(np.minimum(ratios, 1), kind="log-weights"),
        "diagnosis of a matrix of weights": pc.diagnose(normal(100, 3), kind="log-weights"),
        "diagnosis of unnamed chains": pc.diagnose(log_lik(1, 1, 3)[0] + chains(1, 400, 3, rho=0.9)[0], kind="log-lik"),
        "diagnosis of a tree": pc.diagnose(tree),
        "diagnosis of chains that disagree": pc.diagnose(stuck),
        "diagnosis of a result": pc.diagnose(matched),
        "diagnosis of groups": pc.diagnose(pc.loo(tree, groups=list("xxyyzzww"))),
        "diagnosis of a saved result": pc.diagnose(folder / "matched.json"),
        "diagnosis of a saved summary": pc.diagnose(folder / "stuck.json"),
        "diagnosis of NetCDF": pc.diagnose(folder / "fit.nc"),
        "diagnosis of packed NetCDF": pc.diagnose(folder / "packed.nc"),
        "diagnosis of Zarr": pc.diagnose(folder / "fit.zarr.zip"),
        "diagnosis of npy": pc.diagnose(folder / "log_lik.npy", kind="log-lik"),
        "diagnosis of CmdStan": pc.diagnose(sorted(folder.glob("stan_*.csv"))),
        "diagnosis of R": pc.diagnose(DATA / "r" / "draws_df.rds"),
        "diagnosis of chains in two files": pc.diagnose(sorted(folder.glob("chain_*.nc")), column=["a", "b"]),
        "reading": read(folder / "fit.nc"),
        "options": Options(kind="log-lik"),
        "concern": pc.diagnose(stuck).concerns[0],
        "sample": pc.simulate(pc.Exponential(1), pc.Exponential(3), draws=20),
        "preset": PRESETS["t7-t8"],
        "stack loss": pc.cases.stack_loss(draws=5),
        "galaxy": pc.cases.galaxy(draws=5),
        "protein": pc.cases.protein("SIM1", data=None, draws=8),
    }


def _shifted(tree):
    other = tree.copy(deep=True)
    other["observed_data"]["y"] = other["observed_data"]["y"] + 1
    return other


def record(release):
    """Write the archive into a release's folder, and return the names that its pickles import."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, imported, expected = Path(scratch).resolve(), set(), {}
        for name, result in _results(folder).items():
            repr(result)  # Printing and reading may cache further values on a result, and users pickle those too.
            expected[name] = public_values(result)
            with (folder / f"{name}.pickle").open("wb") as file:
                _Pickler(file).dump(result)
            unpickler = _Unpickler((folder / f"{name}.pickle").read_bytes(), folder)
            unpickler.load()
            imported |= unpickler.imported
        (folder / "expected.json").write_text(json.dumps(expected))
        with zipfile.ZipFile(release / ARCHIVE, "x", zipfile.ZIP_LZMA) as archive:
            for file in sorted(folder.iterdir()):
                archive.write(file, file.name)
    return imported
