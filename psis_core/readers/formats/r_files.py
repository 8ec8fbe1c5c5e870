"""R's .rds and .rda: vectors, matrices, arrays, data frames, lists and posterior's draws objects.

The `rdata` library parses the file into a tree. Only numbers and names are taken from it; no R code runs.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import AmbiguousInput, InputError
from ...labels import GridLabels
from ...typedefs import Floats
from ..meaning import names as naming
from ..provenance import Provenance
from ..record import Contents, Context, Variable
from ..table import Table, table_contents

_FORMAT = "R data"


def read_r(data: bytes, context: Context) -> Contents:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:  # a compact sequence states a length that it does not store
            context.allow(int(state.value[0]) * 8, len(data))
            return expand(state)

        return checked

    altrep = {key: bounded(each) if key.startswith(b"compact") else each for key, each in DEFAULT_ALTREP_MAP.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        root = parse_data(
            data, altrep_constructor_dict=altrep, extension=".rda" if data[:2] == b"RD" else ".rds"
        ).object
    objects = dict(_pairs(root)) if _type(root) == "LIST" else {"": root}
    found = {name: contents for name, node in objects.items() if (contents := _contents(node, name))}
    if not found:
        raise InputError(
            "It holds no array of numbers: from a fitted model save the matrix itself, as in "
            'saveRDS(log_lik(fit), "log_lik.rds").'
        )
    return _merge(found, context.options.column)


def _merge(found: dict[str, Contents], column: str | None) -> Contents:
    """Plain arrays of an .rda are variables side by side; a table brings chains of its own, so stands alone."""
    if len(found) == 1:
        return next(iter(found.values()))
    if all(list(contents.variables) == [name] for name, contents in found.items()):
        return Contents(_FORMAT, {name: contents.variables[name] for name, contents in found.items()})
    for name, contents in found.items():
        contents.variables = {key if key == name else f"{name}${key}": v for key, v in contents.variables.items()}
        for key, variable in contents.variables.items():
            variable.role = naming.role(key.rpartition("$")[2])
    owners = {key: contents for contents in found.values() for key in contents.variables}
    known = [key for key in owners if owners[key].variables[key].role]
    if column in owners or len(known) == 1:
        return owners[column if column in owners else known[0]]
    raise AmbiguousInput("It holds several objects.", "column", {key: key for key in known or owners})


def _contents(node: Any, name: str) -> Contents | None:
    attributes = _attributes(node)
    classes = _strings(attributes.get("class"))
    if (values := _numbers(node)) is not None:
        return _array(values, attributes, name)
    if _type(node) != "VEC":
        return None
    members = dict(zip(_strings(attributes.get("names")), node.value, strict=False))
    if "data.frame" in classes:
        return _frame(members)
    if "draws_list" in classes:
        chains = [dict(zip(_strings(_attributes(each).get("names")), each.value, strict=True)) for each in node.value]
        cube = np.array([[_numbers(each) for each in chain.values()] for chain in chains], dtype=float)
        return _draws(cube.transpose(0, 2, 1), list(chains[0]))
    variables = {key: variable for key, each in members.items() if (variable := _member(each))}
    if not variables:
        return None
    return _smoothed(variables, members) if {"psis", "tis"} & set(classes) else Contents(_FORMAT, variables)


def _smoothed(variables: dict[str, Variable], members: dict[str, Any]) -> Contents:
    """What the loo package's psis() or tis() returned."""
    diagnostics = members.get("diagnostics")
    stored = dict(zip(_strings(_attributes(diagnostics).get("names")), getattr(diagnostics, "value", ()), strict=False))
    k_hat = _numbers(stored.get("pareto_k"))
    largest = float(np.fmax.reduce(k_hat)) if k_hat is not None and k_hat.any() else None
    return Contents(_FORMAT, variables, provenance=Provenance(altered="smoothed", stored_k_hat=largest))


def _array(values: Floats, attributes: dict[str, Any], name: str) -> Contents:
    dimnames = attributes.get("dimnames")
    columns = _strings(dimnames.value[-1]) if dimnames and values.ndim > 1 else []
    is_draws = "draws" in _strings(attributes.get("class"))
    if values.ndim <= 3 and columns and (is_draws or any(map(naming.is_known, columns))):
        if values.ndim == 3:
            return _draws(values.transpose(1, 0, 2), columns)
        if (chains := _numbers(attributes.get("nchains"))) is not None and chains[0] > 1:
            return _draws(values.reshape(int(chains[0]), -1, len(columns)), columns)
        return table_contents(Table(columns, values), _FORMAT)
    dims = [naming.squeeze(dim).rstrip("s") for dim in _strings(_attributes(dimnames).get("names"))]
    axes = (1, 0) if dims[:2] == ["iteration", "chain"] else None
    notes = []
    if axes is None and values.ndim > 2 and values.shape[0] == values.shape[1]:
        axes, notes = ((1, 0), ["The first two axes are equally long, and were read in R's order: iteration, chain."])
    return Contents(_FORMAT, {name: Variable(values, axes, columns or None)}, notes)


def _draws(cube: Floats, names: list[str]) -> Contents:
    """From (chain, draw, variable)."""
    contents = table_contents(Table(names, cube.reshape(-1, len(names))), _FORMAT)
    contents.chain_rows = np.arange(cube[..., 0].size).reshape(cube.shape[:2])
    if contents.matrix:
        contents.matrix.axes = (None, 0)
    return contents


def _frame(members: dict[str, Any]) -> Contents | None:
    columns = {name: values for name, node in members.items() if (values := _numbers(node, name)) is not None}
    columns = {name: values for name, values in columns.items() if values.ndim == 1}
    if not columns:
        return None
    return table_contents(Table(list(columns), np.column_stack(list(columns.values()))), _FORMAT)


def _member(node: Any) -> Variable | None:
    """An array in a list, or one of posterior's rvars, whose draws are an attribute."""
    attributes = _attributes(node)
    if (draws := _numbers(attributes.get("draws"))) is not None:
        chains = _numbers(attributes.get("nchains"))
        values = draws.reshape(1 if chains is None else int(chains[0]), -1, *draws.shape[1:])
        return Variable(values, (0, 1), GridLabels([range(1, size + 1) for size in draws.shape[1:]]))
    plain = _numbers(node)
    return None if plain is None else Variable(plain)


def _type(node: Any) -> str:
    return "NILVALUE" if node is None else str(node.info.type.name)


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while _type(node) == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield _string(symbol.value), node.value[0]
        node = node.value[1]


def _attributes(node: Any) -> dict[str, Any]:
    return {} if node is None else dict(_pairs(node.attributes))


def _string(node: Any) -> str:
    latin1 = node.info.gp & 4
    return "NA" if node.value is None else node.value.decode("latin-1" if latin1 else "utf-8", errors="replace")


def _strings(node: Any) -> list[str]:
    return [_string(each) for each in node.value] if _type(node) == "STR" else []


def _numbers(node: Any, name: str = "") -> Floats | None:
    """A numeric vector or array, with NaN for NA. A factor's codes are no numbers, unless they are chains."""
    attributes = _attributes(node)
    if _type(node) not in ("REAL", "INT") or ("levels" in attributes and naming.squeeze(name) != "chain"):
        return None
    with np.errstate(invalid="ignore"):
        values = np.ma.filled(node.value.astype(np.float64), np.nan)
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy would warn
    shape = attributes["dim"].value.tolist() if "dim" in attributes else [values.size]
    return values.reshape(shape, order="F") if math.prod(shape) == values.size else None
