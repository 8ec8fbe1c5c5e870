"""The objects of R's Bayesian packages: draws, fits and finished results."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.labels import GridLabels
from ...base.types import Floats
from ..meaning import names as naming
from ..meaning.missing_log_likelihood import line_of_r, tool_of
from ..meaning.reshaping import one_row_a_draw
from ..provenance import Provenance, StoredLoo
from ..record import Contents, Variable
from ..table import Table, table_contents
from .frames import columns_contents
from .r_parser import attributes_of, classes_of, elements, members_of, numbers, strings, type_of

FORMAT = "R data"


def contents_of(node: Any, name: str) -> Contents | Variable | None:
    """A `Variable` for a bare array, and None for a plain list or for what holds no numbers.

    Raises `InputError` for a fit that has to be asked for its log-likelihood in R, where it is called `name`.
    """
    classes, attributes = classes_of(node), attributes_of(node)
    if fit := next((each for each in ("stanreg", "brmsfit") if each in classes), None):
        inner = members_of(node).get("stanfit" if fit == "stanreg" else "fit")
        chains = len(elements(members_of(attributes_of(inner).get("sim")).get("samples"))) or 1
        raise InputError(f"It holds a {fit}, which stores no log-likelihood. In R, run {line_of_r(name, chains)}.")
    if classes & {"CmdStanFit", "CmdStanMCMC"}:
        raise InputError(
            f'It holds a CmdStanR fit. In R, run saveRDS({name}$draws(), "draws.rds"), or bring its CSV files.'
        )
    if "stanfit" in classes:
        return _stanfit(attributes)
    if "loo" in classes:
        return _finished(node, classes)
    if (values := numbers(node)) is not None:
        return _array(values, attributes, classes)
    if (draws := numbers(attributes.get("draws"))) is not None:  # one of posterior's rvars
        values = draws.reshape(_count(attributes.get("nchains")), -1, *draws.shape[1:])
        names = [strings(each) for each in elements(attributes_of(attributes["draws"]).get("dimnames"))[1:]]
        ticks = [
            each or range(1, size + 1) for each, size in zip(names or [[]] * draws.ndim, draws.shape[1:], strict=False)
        ]
        return Variable(values, (0, 1), GridLabels(ticks))
    if "dgeMatrix" in classes:
        return Variable(np.reshape(np.asarray(numbers(attributes["x"])), attributes["Dim"].value, order="F"))
    if "data.frame" in classes:
        return _frame(members_of(node))
    if "draws_list" in classes:
        return _chains([_columns(members_of(each)) for each in elements(node)])
    if "mcmc.list" in classes and elements(node):
        return _chains([_mcmc(each) for each in elements(node)], tool="jags")
    if not classes and _is_list_of_chains(node):
        contents = _chains([_mcmc(each) for each in elements(node)])
        contents.notes.append("Each matrix of the list was read as a chain.")
        return contents
    return _smoothed(members_of(node)) if {"psis", "tis"} & classes else None


def _is_list_of_chains(node: Any) -> bool:
    """Matrices with the same columns, unnamed or named as chains."""
    sizes = [numbers(attributes_of(each).get("dim")) if type_of(each) == "REAL" else None for each in elements(node)]
    widths = {each[1] if each is not None and each.size == 2 else 0 for each in sizes}
    return len(widths) == 1 and widths != {0} and all(name.lower().startswith("chain") for name in members_of(node))


def _count(node: Any) -> int:
    return 1 if (found := numbers(node)) is None else int(found[0])


def _columns(members: dict[str, Any]) -> dict[str, Floats]:
    return {name: values for name, node in members.items() if (values := numbers(node)) is not None}


def _mcmc(node: Any) -> dict[str, Floats]:
    values, dimnames = np.asarray(numbers(node)), elements(attributes_of(node).get("dimnames"))
    columns = values.reshape(len(values), -1).T
    return dict(
        zip(strings(dimnames[-1]) if dimnames else (f"V{j + 1}" for j in range(len(columns))), columns, strict=True)
    )


def _chains(chains: list[dict[str, Floats]], tool: str | None = None) -> Contents:
    """From each chain's columns by name."""
    blocks = [np.column_stack([each[name] for name in chains[0]]) for each in chains]
    contents = _table(list(chains[0]), np.vstack(blocks), np.repeat(np.arange(len(blocks)), list(map(len, blocks))))
    contents.tool = tool if any(not name.startswith("V") for name in chains[0]) else None
    return contents


def _table(names: list[str], values: Floats, chain: np.ndarray) -> Contents:
    return table_contents(one_row_a_draw(Table(["chain", *names], np.column_stack([chain, values]))), FORMAT)


def _array(values: Floats, attributes: dict[str, Any], classes: set[str]) -> Contents | Variable:
    dimnames = [strings(each) for each in elements(attributes.get("dimnames"))]
    # JAGS names the sizes of the axes, and other packages their lists of labels.
    dims = strings(attributes_of(attributes.get("dim")).get("names")) or strings(
        attributes_of(attributes.get("dimnames")).get("names")
    )
    axes = naming.axes_named(dims) if len(dims) == values.ndim else None
    columns = dimnames[-1] if dimnames and values.ndim > 1 else []
    named = (
        {"draws", "mcmc"} & classes or dims[-1:] in (["parameters"], ["variable"]) or any(map(naming.is_known, columns))
    )
    if values.ndim <= 3 and columns and named and (axes is None or values.ndim - 1 not in axes):
        if values.ndim == 2 and "nchains" not in attributes:
            return table_contents(one_row_a_draw(Table(columns, values)), FORMAT)
        if values.ndim == 2:
            cube = values.reshape(_count(attributes["nchains"]), -1, len(columns))
        else:
            cube = values if axes == (0, 1) else values.transpose(1, 0, 2)
        return _table(columns, cube.reshape(-1, len(columns)), np.repeat(np.arange(len(cube)), cube.shape[1]))
    if axes is None and values.ndim > 2 and values.shape[0] == values.shape[1]:
        axes = (1, 0)  # R's order: iteration, chain
    if axes is None:
        return Variable(values, None, columns or None)
    ticks = [
        (dimnames[axis] if dimnames else []) or range(1, size + 1)
        for axis, size in enumerate(values.shape)
        if axis not in axes
    ]
    return Variable(values, axes, GridLabels(ticks) if ticks else None)


def _frame(members: dict[str, Any]) -> Contents | None:
    columns: list[tuple[str, np.ndarray]] = []
    for name, node in members.items():
        if (values := numbers(node)) is not None:
            matrix = values.reshape(len(values), -1).T if values.size else values[None]
            columns += [(name if values.ndim == 1 else f"{name}[{j}]", each) for j, each in enumerate(matrix, 1)]
        elif type_of(node) == "INT" and (levels := strings(attributes_of(node).get("levels"))):
            columns.append((name, np.array(["NA", *levels], dtype=object)[np.ma.filled(node.value, 0)]))
        elif type_of(node) in ("STR", "LGL"):
            columns.append(
                (
                    name,
                    np.array(strings(node), dtype=object)
                    if type_of(node) == "STR"
                    else np.ma.filled(node.value, False),
                )
            )
    if not any(each.dtype.kind == "f" and each.size for _, each in columns):
        return None
    return columns_contents(columns, FORMAT)


def _stanfit(slots: dict[str, Any]) -> Contents:
    sim = members_of(slots.get("sim"))
    if not (samples := elements(sim.get("samples"))):
        raise InputError("It holds a stanfit with no draws: see why the sampling failed, and run it again.")
    warm_up = np.zeros(len(samples)) if (saved := numbers(sim.get("warmup2"))) is None else saved
    chains = []
    for chain, skipped in zip(samples, np.broadcast_to(warm_up, len(samples)), strict=True):
        columns = _columns(members_of(chain))
        columns |= _columns(
            {
                key: each
                for key, each in members_of(attributes_of(chain).get("sampler_params")).items()
                if key == "divergent__"
            }
        )
        chains.append({name: values[int(skipped) :] for name, values in columns.items()})
    contents = _chains(chains, "stan")
    method = strings(members_of(next(iter(elements(slots.get("stan_args"))), None)).get("method"))
    contents.format = "R stanfit"
    contents.tool = tool_of(contents.names) or "stan"
    contents.provenance = Provenance(
        stan=True, approximation="variational inference" if method == ["variational"] else None
    )
    contents.notes += [f"{warm_up[0]:,.0f} saved warm-up draws of each chain were left out."] * bool(warm_up[0])
    return contents


def _finished(node: Any, classes: set[str]) -> Contents:
    """What the loo package's loo() returned."""
    members = members_of(node)
    pointwise, diagnostics = members.get("pointwise"), _columns(members_of(members.get("diagnostics")))
    if "psis_loo" not in classes or "psis_loo_ss" in classes or "pareto_k" not in diagnostics:
        what = "subsampled PSIS-LOO" if "psis_loo_ss" in classes else "WAIC, K-fold or another method than PSIS-LOO"
        raise InputError(f"It holds a result of {what}: save what loo() gives by default, or the log-likelihood.")
    rows, names = map(strings, elements(attributes_of(pointwise)["dimnames"]))
    found = dict(zip(names, np.asarray(numbers(pointwise)).T, strict=True)) | diagnostics
    unknown = np.full(found["elpd_loo"].size, np.nan)
    keys = {"elpd_i": "elpd_loo", "p_loo_i": "p_loo", "mcse_i": "mcse_elpd_loo", "k_hat": "pareto_k", "ess": "n_eff"}
    columns: dict[str, Any] = {field: found.get(key, unknown) for field, key in (keys | {"r_eff": "r_eff"}).items()}
    finished = StoredLoo(_count(attributes_of(node)["dims"]), float(found["p_loo"].sum()), **columns)
    finished = finished.with_refits_marked(found.get("influence_pareto_k"))
    return Contents(FORMAT, {"": Variable(unknown, labels=rows or None)}, provenance=Provenance(stored_loo=finished))


def _smoothed(members: dict[str, Any]) -> Contents:
    """What the loo package's psis() or tis() returned."""
    k_hat = _columns(members_of(members.get("diagnostics"))).get("pareto_k")
    largest = float(np.fmax.reduce(k_hat)) if k_hat is not None and k_hat.any() else None
    variables = {name: Variable(values) for name, values in _columns(members).items()}
    return Contents(FORMAT, variables, provenance=Provenance(altered="smoothed", stored_k_hat=largest))
