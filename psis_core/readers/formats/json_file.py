"""Reads JSON: ArviZ's groups, a pandas table, a saved result, an object of named arrays, or one bare array."""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import shorten
from ..record import Contents, Variable
from ..text.decoding import open_text
from .file import File, unreadable_variable
from .frames import frame_contents
from .inference_data import ALL_GROUPS, DATA_GROUPS, group_contents, labelled_variable
from .saved_result import saved_result_contents
from .stan_run import side_file


def is_json(file: File) -> bool:
    """Return whether to read a file as JSON. A short flat list is left to the text reader, which is more forgiving."""
    opening = file.opening or ""
    is_long_list = file.size > 1 << 20 and re.match(r"\[\s*-?[\d.]+[\deE+-]*\s*,", opening)
    return bool(is_long_list or re.match(r"\{|\[\s*[\[{]", opening))


def read_json(file: File) -> Contents:
    file.context.allow(3 * file.size)  # This covers both the text and Python's objects for it.
    document = parse_json(open_text(file.stream).read())
    if isinstance(document, dict):
        if document.keys() >= {"stan_major_version", "method"}:
            return side_file(document)
        if "inv_metric" in document:
            return side_file()
        if document.keys() >= {"draws", "elpd_i", "k_hat"} and document.get("kind") == "log-lik":
            return saved_result_contents(document)
    if (frame := _as_frame(document)) is not None:
        return frame_contents(frame, "JSON table")
    if not isinstance(document, dict):
        document = {"": document}
    groups = {name: document.get(name) if name else document for name in ALL_GROUPS}
    variables = {name: _variables(group, name, document) for name, group in groups.items() if isinstance(group, dict)}
    attributes = _object_at(document, "posterior_attrs") or _object_at(_object_at(document, "posterior"), "attrs")
    return group_contents(variables, "JSON", document, attributes)


def parse_json(text: str) -> Any:
    """Return a JSON document, or a list of documents if there is one on each line."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        if getattr(error, "msg", None) == "Extra data":
            with suppress(ValueError, RecursionError):
                return [json.loads(line) for line in text.splitlines() if line.strip()]
        place = f" at line {error.lineno}, character {error.colno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(
            f"The JSON is invalid or cut short{place}. Save the file again.", code="invalid-json"
        ) from None


def _as_frame(document: Any) -> Any:
    """Return a data frame if the document has any of the orientations of pandas' ``to_json``, and otherwise None."""

    def is_flat(value: Any) -> bool:
        return isinstance(value, dict) and bool(value) and not any(isinstance(v, dict | list) for v in value.values())

    def is_numbered(keys: Any) -> bool:
        return all(key.isdigit() for key in keys)

    if isinstance(document, dict) and {"schema", "data"} <= document.keys():
        document = document["data"]
    is_split = isinstance(document, dict) and {"data"} < document.keys() <= {"data", "columns", "index", "name"}
    members = document if isinstance(document, list) else list(document.values())
    is_nested = bool(members) and all(map(is_flat, members))
    if not (is_nested or is_split or (is_flat(document) and is_numbered(document))):
        return None
    import pandas as pd

    if is_split:
        return pd.DataFrame(document["data"], columns=document.get("columns", [document.get("name") or ""]))
    if not is_nested:
        return pd.DataFrame({"": members}, dtype=float)
    members_are_rows = isinstance(document, list) or (is_numbered(document) and not is_numbered(members[0]))
    return pd.DataFrame(members if members_are_rows else document)


def _variables(group: dict[str, Any], group_name: str, document: dict[str, Any]) -> dict[str, Variable]:
    """Return a group's arrays. xarray keeps their dims and coords in the group, and ArviZ at the top level."""
    scope = group if "data_vars" in group else document

    def coordinates_along(dim: str) -> dict[str, Any]:
        coords = _object_at(scope, "coords")
        others = (name for name, coord in coords.items() if isinstance(coord, dict) and coord.get("dims") == [dim])
        labels = {name: _object_at(coords, name).get("data", coords.get(name)) for name in (dim, *others)}
        return {name: values for name, values in labels.items() if isinstance(values, list)}

    variables = {}
    for name, value in group.get("data_vars", group).items():
        dims: list[str] = []
        if isinstance(value, dict) and "data" in value:
            value, dims = value["data"], value.get("dims", [])
        elif group_name and isinstance(own_dims := _object_at(scope, "dims").get(name), list):
            dims = own_dims if group_name in DATA_GROUPS else ["chain", "draw", *own_dims]
        if not isinstance(value, list):
            continue
        try:
            values = np.array(value, dtype=float)
        except (TypeError, ValueError, OverflowError):
            problem = f"{shorten(name) or 'The list'} is not an array of numbers with rows of equal length."
            variables[name] = unreadable_variable(InputError(f"{problem} Save it again.", code="not-an-array"))
        else:
            variables[name] = labelled_variable(values, dims, coordinates_along, group_name)
    return variables


def _object_at(parent: dict[str, Any], key: str) -> dict[str, Any]:
    value = parent.get(key)
    return value if isinstance(value, dict) else {}
