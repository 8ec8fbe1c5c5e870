"""JSON: ArviZ's groups, an object of named arrays, or one bare array."""

import json
from typing import Any

import numpy as np

from ...errors import InputError
from ...words import shorten
from ..record import Contents, Variable
from .inference_data import DATA, GROUPS, group_contents, labelled


def read_json(text: str) -> Contents:
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"It is not whole, valid JSON (line {error.lineno}, character {error.colno}): save it again."
        ) from None
    if isinstance(document, list):
        records = document and all(isinstance(row, dict) for row in document)
        document = {key: [row.get(key) for row in document] for key in document[0]} if records else {"": document}
    groups = {name: document.get(name) if name else document for name in (*GROUPS, DATA)}
    variables = {
        name: {
            key: variable
            for key, value in group.get("data_vars", group).items()
            if (variable := _variable(key, value, group if "data_vars" in group else document, name))
        }
        for name, group in groups.items()
        if isinstance(group, dict)
    }
    return group_contents(variables, "JSON", document, _mapping(document, "posterior_attrs").get("inference_library"))


def _variable(name: str, value: Any, scope: dict[str, Any], group: str) -> Variable | None:
    """Reads ArviZ's layout, with dims and coords at the top, and xarray's, with them beside the data."""
    if isinstance(value, dict) and "data" in value:
        value, dims = value["data"], value.get("dims", [])
    else:
        extra = _mapping(scope, "dims").get(name)
        dims = ["chain", "draw"] * (group != DATA) + extra if group and isinstance(extra, list) else []
    if not isinstance(value, list):
        return None
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        problem = f"{shorten(name) or 'It'} is not an array of numbers in rows of equal length: save it again."
        return Variable(np.empty((0, 0)), problem=problem)

    def coordinate(dim: str) -> Any:
        ticks = _mapping(scope, "coords").get(dim)
        ticks = ticks.get("data") if isinstance(ticks, dict) else ticks
        return ticks if isinstance(ticks, list) else None

    return labelled(values, dims, coordinate, group)


def _mapping(scope: dict[str, Any], key: str) -> dict[str, Any]:
    found = scope.get(key)
    return found if isinstance(found, dict) else {}
