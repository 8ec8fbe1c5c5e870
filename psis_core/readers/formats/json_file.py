"""JSON: ArviZ's groups, pandas' tables, an object of named arrays, or one bare array."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ..record import Contents, Variable
from .frames import frame_contents
from .inference_data import DATA, READ, group_contents, labelled
from .own_result import stored_result
from .stan_run import side_file


def read_json(text: str) -> Contents:
    document = _parsed(text)
    if isinstance(document, dict) and (side := side_file(document)):
        return side
    if isinstance(document, dict) and (result := stored_result(document)):
        return result
    if (frame := _as_frame(document)) is not None:
        return frame_contents(frame, "JSON table")
    if not isinstance(document, dict):
        document = {"": document}
    groups = {name: document.get(name) if name else document for name in READ}
    variables = {
        name: {
            key: variable
            for key, value in group.get("data_vars", group).items()
            if (variable := _variable(key, value, group if "data_vars" in group else document, name))
        }
        for name, group in groups.items()
        if isinstance(group, dict)
    }
    return group_contents(
        variables,
        "JSON",
        document,
        _mapping(document, "posterior_attrs") or _mapping(_mapping(document, "posterior"), "attrs"),
    )


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        with suppress(json.JSONDecodeError):  # one record a line
            if error.msg == "Extra data":
                return [json.loads(line) for line in text.splitlines() if line.strip()]
        raise InputError(
            f"It is not whole, valid JSON (line {error.lineno}, character {error.colno}): save it again."
        ) from None


def _as_frame(document: Any) -> Any:
    """A data frame or a series in any of the orientations of pandas' to_json; None for other JSON."""

    def flat(value: Any) -> bool:
        return (
            isinstance(value, dict)
            and bool(value)
            and not any(isinstance(each, dict | list) for each in value.values())
        )

    def numbered(keys: Any) -> bool:
        return all(key.isdigit() for key in keys)

    if isinstance(document, dict) and {"schema", "data"} <= document.keys():
        document = document["data"]
    split = (
        isinstance(document, dict) and "data" in document and document.keys() <= {"data", "columns", "index", "name"}
    )
    members = document if isinstance(document, list) else list(document.values())
    nested = bool(members) and all(map(flat, members))
    if not (nested or (split and len(document) > 1) or (flat(document) and numbered(document))):
        return None
    import pandas as pd

    if split:
        return pd.DataFrame(document["data"], columns=document.get("columns", [document.get("name") or ""]))
    if not nested:
        return pd.DataFrame({"": members}, dtype=float)
    if isinstance(document, list) or (numbered(document) and not numbered(members[0])):
        return pd.DataFrame(members)
    return pd.DataFrame(document)


def _variable(name: str, value: Any, scope: dict[str, Any], group: str) -> Variable | None:
    """Reads ArviZ's layout, with dims and coords at the top, and xarray's, with them beside the data."""
    if isinstance(value, dict) and "data" in value:
        value, dims = value["data"], value.get("dims", [])
    else:
        extra = _mapping(scope, "dims").get(name)
        dims = ["chain", "draw"] * (group not in DATA) + extra if group and isinstance(extra, list) else []
    if not isinstance(value, list):
        return None
    try:
        values = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        problem = f"{shorten(name) or 'It'} is not an array of numbers in rows of equal length: save it again."
        return Variable(np.empty((0, 0)), problem=problem)

    def along(dim: str) -> dict[str, Any]:
        coords = _mapping(scope, "coords")
        others = (key for key, each in coords.items() if isinstance(each, dict) and each.get("dims") == [dim])
        found = {key: coords.get(key) for key in (dim, *others)}
        found = {key: each.get("data") if isinstance(each, dict) else each for key, each in found.items()}
        return {key: each for key, each in found.items() if isinstance(each, list)}

    return labelled(values, dims, along, group)


def _mapping(scope: dict[str, Any], key: str) -> dict[str, Any]:
    found = scope.get(key)
    return found if isinstance(found, dict) else {}
