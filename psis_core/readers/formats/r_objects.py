"""Interprets the objects of R's Bayesian packages: draws, fits, and the results of the loo package."""

from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.labels import GridLabels
from ...base.messages import Message
from ...base.types import Floats
from ..meaning import names as naming
from ..meaning.missing_log_likelihood import r_code_to_save, tool_of
from ..provenance import Provenance, StoredLoo
from ..record import Contents, Variable
from .cmdstan import warm_up_note
from .frames import columns_contents, matrix_contents
from .r_parser import attributes_of, classes_of, elements, members_of, numbers, strings, type_of

FORMAT = "R data"


def interpret_object(node: Any, name: str) -> Contents | Variable | None:
    """Return an object's contents, a `Variable` for a bare array, or None for a plain list or anything else.

    For a fit that stores no log-likelihood, the error gives a line of R in which the fit is called `name`.
    """
    classes, attributes = classes_of(node), attributes_of(node)
    for fit_class, member in {"stanreg": "stanfit", "brmsfit": "fit"}.items():
        if fit_class in classes:
            sim = members_of(attributes_of(members_of(node).get(member)).get("sim"))
            line = r_code_to_save(name, len(elements(sim.get("samples"))) or 1)
            raise InputError(
                f"The file contains a {fit_class}, which stores no log-likelihood. In R, run {line}, and provide "
                "that file.",
                code="no-log-lik",
            )
    if classes & {"CmdStanFit", "CmdStanMCMC"}:
        raise InputError(
            "The file contains a CmdStanR fit, whose draws cannot be read outside R. Provide the fit's CSV files, or "
            f'run saveRDS({name}$draws(), "draws.rds") in R and provide that file.',
            code="no-log-lik",
        )
    if "stanfit" in classes:
        return _stanfit(attributes)
    if "loo" in classes:
        return _loo_result(node, classes)
    if (values := numbers(node)) is not None:
        return _array(values, attributes, classes)
    if (draws := numbers(attributes.get("draws"))) is not None:
        return _rvar(draws, attributes)
    if "dgeMatrix" in classes:
        return Variable(np.reshape(np.asarray(numbers(attributes["x"])), attributes["Dim"].value, order="F"))
    if "data.frame" in classes:
        return _data_frame(node)
    if "draws_list" in classes:
        return _join_chains([_numeric_members(chain) for chain in elements(node)])
    if "mcmc.list" in classes and elements(node):
        return _join_chains([_matrix_columns(chain) for chain in elements(node)], tool="jags")
    if not classes and _is_list_of_chains(node):
        contents = _join_chains([_matrix_columns(chain) for chain in elements(node)])
        contents.notes.append(Message("Each matrix in the list was read as one chain.", code="list-as-chains"))
        return contents
    return _smoothed_weights(node) if {"psis", "tis"} & classes else None


def _is_list_of_chains(node: Any) -> bool:
    """Return whether a list contains only matrices of equal width, which are unnamed or are named as chains."""
    shapes = [numbers(attributes_of(item).get("dim")) if type_of(item) == "REAL" else None for item in elements(node)]
    widths = {shape[1] if shape is not None and shape.size == 2 else 0 for shape in shapes}
    return len(widths) == 1 and widths != {0} and all(name.lower().startswith("chain") for name in members_of(node))


def _count(node: Any) -> int:
    return 1 if (values := numbers(node)) is None else int(values[0])


def _dimnames(attributes: dict[str, Any]) -> list[list[str]]:
    return [strings(labels) for labels in elements(attributes.get("dimnames"))]


def _numeric_members(node: Any) -> dict[str, Floats]:
    return {name: values for name, member in members_of(node).items() if (values := numbers(member)) is not None}


def _matrix_columns(node: Any) -> dict[str, Floats]:
    values, dimnames = np.asarray(numbers(node)), _dimnames(attributes_of(node))
    columns = values.reshape(len(values), -1).T
    names = dimnames[-1] if dimnames else [f"V{j + 1}" for j in range(len(columns))]
    return dict(zip(names, columns, strict=True))


def _join_chains(chains: list[dict[str, Floats]], tool: str | None = None) -> Contents:
    """Return one table from the named columns of every chain."""
    names = list(chains[0])
    blocks = [np.column_stack([chain[name] for name in names]) for chain in chains]
    contents = _table_of_chains(names, np.vstack(blocks), list(map(len, blocks)))
    contents.tool = tool if any(not name.startswith("V") for name in names) else None
    return contents


def _table_of_chains(names: list[str], rows: Floats, chain_lengths: list[int]) -> Contents:
    chain_column = np.repeat(np.arange(len(chain_lengths)), chain_lengths)
    return matrix_contents(["chain", *names], np.column_stack([chain_column, rows]), FORMAT)


def _rvar(draws: Floats, attributes: dict[str, Any]) -> Variable:
    """Read a random variable of the posterior package."""
    values = draws.reshape(_count(attributes.get("nchains")), -1, *draws.shape[1:])
    dimnames = _dimnames(attributes_of(attributes["draws"]))[1:] or [[]] * draws.ndim
    ticks = [labels or range(1, size + 1) for labels, size in zip(dimnames, draws.shape[1:], strict=False)]
    return Variable(values, (0, 1), GridLabels(ticks))


def _array(values: Floats, attributes: dict[str, Any], classes: set[str]) -> Contents | Variable:
    """Read an array as a table if its last axis names variables, and otherwise as one variable."""
    dimnames = _dimnames(attributes)
    # JAGS puts the names of the axes on dim, and other packages put them on dimnames.
    on_dim, on_dimnames = (strings(attributes_of(attributes.get(key)).get("names")) for key in ("dim", "dimnames"))
    dims = on_dim or on_dimnames
    axes = naming.axes_named(dims) if len(dims) == values.ndim else None
    columns = dimnames[-1] if dimnames and values.ndim > 1 else []
    last_axis_is_variables = {"draws", "mcmc"} & classes or dims[-1:] in (["parameters"], ["variable"])
    has_variables = last_axis_is_variables or any(map(naming.is_weight_or_density, columns))
    if values.ndim <= 3 and columns and has_variables and (axes is None or values.ndim - 1 not in axes):
        if values.ndim == 3:
            by_chain = values if axes == (0, 1) else values.transpose(1, 0, 2)
        elif "nchains" in attributes:
            by_chain = values.reshape(_count(attributes["nchains"]), -1, len(columns))
        else:
            return matrix_contents(columns, values, FORMAT)
        return _table_of_chains(columns, by_chain.reshape(-1, len(columns)), list(map(len, by_chain)))
    if axes is None and values.ndim > 2 and values.shape[0] == values.shape[1]:
        axes = (1, 0)  # The lengths cannot tell the axes apart, so R's order of (iteration, chain) is assumed.
    if axes is None:
        return Variable(values, None, columns or None)
    observation_axes = [axis for axis in range(values.ndim) if axis not in axes]
    ticks = [(dimnames and dimnames[axis]) or range(1, values.shape[axis] + 1) for axis in observation_axes]
    return Variable(values, axes, GridLabels(ticks) if ticks else None)


def _data_frame(node: Any) -> Contents | None:
    columns: list[tuple[str, np.ndarray]] = []
    for name, member in members_of(node).items():
        if (values := numbers(member)) is not None:
            matrix = values.reshape(len(values), -1).T if values.size else values[None]
            columns += [(name if values.ndim == 1 else f"{name}[{j}]", cells) for j, cells in enumerate(matrix, 1)]
        elif type_of(member) == "INT" and (levels := strings(attributes_of(member).get("levels"))):
            columns.append((name, np.array(["NA", *levels], dtype=object)[np.ma.filled(member.value, 0)]))
        elif type_of(member) == "STR":
            columns.append((name, np.array(strings(member), dtype=object)))
        elif type_of(member) == "LGL":
            columns.append((name, np.ma.filled(member.value, False)))
    has_numbers = any(cells.dtype.kind == "f" and cells.size for _, cells in columns)
    return columns_contents(columns, FORMAT) if has_numbers else None


def _stanfit(slots: dict[str, Any]) -> Contents:
    """Read the draws and the divergences of an RStan fit, without the warm-up."""
    sim = members_of(slots.get("sim"))
    if not (samples := elements(sim.get("samples"))):
        raise InputError(
            "The file contains a stanfit with no draws. Find out why the sampling failed, and run it again.",
            code="no-draws",
        )
    warm_up = np.zeros(len(samples)) if (saved := numbers(sim.get("warmup2"))) is None else saved
    chains = []
    for chain, skipped in zip(samples, np.broadcast_to(warm_up, len(samples)), strict=True):
        columns = _numeric_members(chain)
        sampler_statistics = members_of(attributes_of(chain).get("sampler_params"))
        if (divergent := numbers(sampler_statistics.get("divergent__"))) is not None:
            columns["divergent__"] = divergent
        chains.append({name: values[int(skipped) :] for name, values in columns.items()})
    contents = _join_chains(chains)
    arguments = members_of(next(iter(elements(slots.get("stan_args"))), None))
    is_variational = strings(arguments.get("method")) == ["variational"]
    contents.format, contents.tool = "R stanfit", tool_of(contents.names) or "stan"
    contents.provenance = Provenance(stan=True, approximation="variational inference" if is_variational else None)
    if warm_up[0]:
        contents.notes.append(warm_up_note(int(warm_up[0])))
    return contents


def _loo_result(node: Any, classes: set[str]) -> Contents:
    """Read what ``loo::loo`` returned."""
    members = members_of(node)
    diagnostics = _numeric_members(members.get("diagnostics"))
    if "psis_loo" not in classes or "psis_loo_ss" in classes or "pareto_k" not in diagnostics:
        method = "subsampled PSIS-LOO" if "psis_loo_ss" in classes else "WAIC, K-fold or another method, not PSIS-LOO"
        raise InputError(
            f"The file contains a result of {method}. Save the log-likelihood, or what loo() returns by default.",
            code="unsupported-result",
        )
    labels, names = _dimnames(attributes_of(members.get("pointwise")))
    columns = dict(zip(names, np.asarray(numbers(members["pointwise"])).T, strict=True)) | diagnostics
    stored = StoredLoo.of_other_program(_count(attributes_of(node)["dims"]), float(columns["p_loo"].sum()), columns)
    variables = {"": Variable(stored.elpd_i, labels=labels or None)}
    return Contents(FORMAT, variables, provenance=Provenance(stored_loo=stored))


def _smoothed_weights(node: Any) -> Contents:
    """Read what ``loo::psis`` or ``loo::tis`` returned."""
    k_hat = _numeric_members(members_of(node).get("diagnostics")).get("pareto_k")
    largest = float(np.fmax.reduce(k_hat)) if k_hat is not None and k_hat.any() else None
    variables = {name: Variable(values) for name, values in _numeric_members(node).items()}
    return Contents(FORMAT, variables, provenance=Provenance(altered="smoothed", stored_k_hat=largest))
