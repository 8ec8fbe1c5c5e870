"""What a release offers. `python tests/released.py` records it under the version's number, once, for test_released."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import pkgutil
import re
import tempfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import numpy as np
import released_pickles
from support import DATA, arviz_tree, log_lik, normal

import psis_core as pc
from psis_core.distributions import PRESETS
from psis_core.readers import read_object
from psis_explorer import cli
from psis_explorer.cli.arguments import parser_of_commands
from psis_explorer.components.html import Html
from psis_explorer.runtime.config import Config
from psis_explorer.shell import Shell

RELEASES = DATA / "released"
PACKAGES = ["psis_core", "psis_core.cases", "psis_core.pairs", "psis_core.readers", "psis_explorer"]
LINKS = [
    {},
    {"preset": "high-dimensional", "dim": "64", "plots": "qq,weights,growth,ess,draws,posterior,length"},
    {"target": "t", "target_df": "5", "proposal": "t", "df": "4", "loc": "1", "dim": "3", "joint": "true"},
    {"preset": "exponential", "rate": "2", "h": "constant", "seed": "7", "tail_length": "50", "r_eff": "0.5"},
    {"h": "square", "scale": "1.4", "draws": "500"},
    {"source": "weights"},
    {"page": "fitted", "example": "student-t,normal", "exact": "true"},
    {"page": "experiments", "experiment": "rate", "draws": "200", "replications": "2"},
    {"page": "experiments", "experiment": "proteins", "draws": "200", "replications": "2", "chart": "gain"},
    {"page": "glossary", "term": "k-hat"},
    {"page": "steps", "step": "replace", "largest": "12"},
    {"page": "lessons", "lesson": "challenge", "riddle": "3", "loc": "1"},
    {"page": "fitted", "example": "normal", "matched": "true", "question": "prior", "power": "0.5"},
    {"numbers": "true", "dim": "40"},
    {"page": "lessons", "lesson": "why-weight", "loc": "3"},
    {"page": "lessons", "lesson": "cross-validation", "observation": "21"},
    *(
        {"page": "lessons", "lesson": name}
        for name in ("heavy-tails", "smoothing", "reading-k-hat", "ess-misleads", "bounded-ratios", "high-dimensions")
    ),
]


def parameters(function):
    """Name, kind and default of each parameter."""
    return [
        [
            parameter.name,
            parameter.kind.name,
            None if parameter.default is parameter.empty else _default(parameter.default),
        ]
        for parameter in inspect.signature(function).parameters.values()
    ]


def _default(value):
    if type(value).__name__ == "Provenance":  # not public, so it is free to gain fields
        return "Provenance()"
    return re.sub(r" at 0x\w+", "", repr(value))


def names():
    entries = {}
    for package in map(import_module, PACKAGES):
        for name in package.__all__:
            value, entry = getattr(package, name), {}
            if inspect.isclass(value):
                fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
                own = [key for base in value.__mro__ if base.__module__.startswith("psis") for key in vars(base)]
                entry = {"module": value.__module__, "members": sorted({*fields, *(k for k in own if k[0] != "_")})}
            if inspect.isfunction(value) or dataclasses.is_dataclass(value):
                entry["parameters"] = parameters(value)
            entries[f"{package.__name__}.{name}"] = entry
    return entries


def import_paths():
    """Every name in any `__all__`, both where it is exported and where it is defined."""
    paths = set()
    for top in map(import_module, ("psis_core", "psis_explorer")):
        below = [module.name for module in pkgutil.walk_packages(top.__path__, f"{top.__name__}.")]
        for module in [top, *(import_module(name) for name in below if name != "psis_explorer.main")]:
            for name in getattr(module, "__all__", ()):
                paths.add(f"{module.__name__}.{name}")
                if module.__name__ in PACKAGES and hasattr(value := getattr(module, name), "__qualname__"):
                    paths.add(f"{value.__module__}.{value.__qualname__}")
    return paths


def flags():
    """By command, each flag or positional argument with its choices."""
    commands = next(
        action for action in parser_of_commands()._actions if isinstance(action, argparse._SubParsersAction)
    ).choices
    return {
        command: {
            flag: list(action.choices or [])
            for action in parser._actions
            for flag in action.option_strings or [action.dest]
        }
        for command, parser in commands.items()
    }


def outputs():
    """The command's JSON keys and CSV columns, for each kind of input."""
    inputs = {
        "weights": {"log_weight": normal(500), "h": normal(500, seed=1)},
        "matrix": {"log_weight": normal(500, 3)},
        "model": {"log_lik": log_lik(2, 250, 4)},
    }
    by_input = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, arrays in inputs.items():
            np.savez(f"{folder}/x.npz", **arrays)
            with contextlib.redirect_stdout(io.StringIO()) as out:
                cli.main(["diagnose", f"{folder}/x.npz", "--json", "--output", f"{folder}/x.csv"])
            columns = Path(folder, "x.csv").read_text().splitlines()[0].split(",")
            by_input[name] = {"keys": sorted(_paths(json.loads(out.getvalue()))), "columns": columns}
    return by_input


def _paths(record, prefix=""):
    for key, value in record.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from _paths(value, f"{prefix}{key}.")


def results():
    """One of each public result, from seeded input."""
    ratios, cube = normal(200), log_lik(2, 100, 4)
    smoothed = pc.psis(ratios)
    return {
        "psis": smoothed,
        "psisa": pc.psisa(ratios),
        "tis": pc.tis(2 * ratios),
        "estimate": pc.expectation(np.exp(ratios / 4), ratios),
        "constant": pc.normalising_constant(ratios),
        "fit": pc.fit_pareto(smoothed.tail.excesses),
        "posterior": pc.k_posterior(smoothed.tail.excesses),
        "loo": pc.loo(cube),
        "diagnosis": pc.diagnose(ratios, kind="log-weights"),
        "comparison": pc.compare({"a": pc.loo(cube), "b": pc.loo(log_lik(2, 100, 4, seed=3))}),
        "sample": pc.simulate(pc.StudentT(5), pc.Normal(0.2, 1.1), draws=20, dim=2),
        "pair": PRESETS["t7-t8"].pair,
        "stack loss": pc.cases.stack_loss(draws=5),
        "reading": read_object(arviz_tree({"y": (("chain", "draw", "n"), cube)}, n=list("abcd"))).labels,
    }


def values():
    result = results()
    samples = {
        name: pc.simulate(preset.pair.target, preset.pair.proposal, draws=300, dim=preset.pair.dim, seed=1)
        for name, preset in PRESETS.items()
    }
    numbers = {name: [sample.theta[0], pc.psis(sample.log_ratios).k_hat] for name, sample in samples.items()} | {
        "psis": [result["psis"].k_hat, result["psis"].ess, *result["psis"].log_weights[:5]],
        "other weights": [result["psisa"].k_hat, result["tis"].ess, result["constant"].value, result["constant"].mcse],
        "estimate": [result["estimate"].value, result["estimate"].mcse, result["estimate"].k_hat],
        "profile posterior": [*result["posterior"].k[::20], *result["posterior"].density[::20]],
        "loo": [*result["loo"].elpd_i, *result["loo"].mcse_i, *result["loo"].k_hat, *result["loo"].r_eff],
        "comparison": [x for row in result["comparison"].models for x in (row.elpd_diff, row.se_diff, row.weight)],
        "stack loss": [*result["stack loss"].log_lik[0], *result["stack loss"].exact_elpd_i],
    }
    return {name: list(map(float, listed)) for name, listed in numbers.items()}


def opened(query, config=None):
    """What a link shows: the k-hats, and whether any part of it was refused."""
    shell = Shell(config or Config(), query)
    html = " ".join(block.html for block in shell.__panel__().select(Html))
    k_hats = re.findall(r'class="k-hat[^"]*">(?:<a .*?</a> <b>)?([-\d.]+)<', html)
    if query.get("lesson") == "heavy-tails":  # it comes before k-hat is defined, so its sample's is not on show
        k_hats = [f"{shell._pages['lessons']._demo.weights.diagnosis.k_hat:.2f}"]
    return {"k_hats": k_hats, "refused": 'role="alert"' in html}


if __name__ == "__main__":
    folder = RELEASES / version("psis-explorer")
    folder.mkdir(exist_ok=True)
    record = {"names": names(), "flags": flags(), "outputs": outputs(), "values": values()}
    record["links"] = [[query, opened(query)] for query in LINKS]
    with (folder / "surface.json").open("x") as file:  # a release's record is never written again
        parts = (f"{json.dumps(key)}: {json.dumps(part)}" for key, part in record.items())
        file.write("{\n" + ",\n".join(parts) + "\n}\n")
    (folder / "results.pickle").write_bytes(pickle.dumps(results()))
    paths = sorted(import_paths() | released_pickles.record(folder))
    (folder / "imports.txt").write_text("".join(f"{path}\n" for path in paths))
