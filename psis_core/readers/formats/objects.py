"""Reads objects in memory: xarray and ArviZ objects, data frames, dicts of arrays, and plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...base.arguments import as_array
from ...base.errors import InputError
from ...base.labels import GridLabels
from ..provenance import Provenance, StoredLoo
from ..record import Contents, Variable
from .frames import frame_contents, is_frame
from .inference_data import (
    ALL_GROUPS,
    APPROXIMATION_GROUPS,
    DATA_GROUPS,
    MAIN_GROUPS,
    group_contents,
    labelled_variable,
)
from .numpy_files import array_contents


def is_labelled(data: Any) -> bool:
    """Return whether the object has names or labels to read. Anything else is read as a plain array."""
    return isinstance(data, Mapping) or hasattr(type(data), "coords") or _is_arviz_result(data) or is_frame(data)


def object_contents(data: Any) -> Contents:
    """Return the arrays in an object, as a format's reader does for a file."""
    if _is_arviz_result(data):
        return _arviz_result_contents(data)
    if is_frame(data):
        return frame_contents(data, "data frame")
    has_datasets = isinstance(data, Mapping) and any(hasattr(data.get(name), "data_vars") for name in MAIN_GROUPS)
    if has_datasets or hasattr(type(data), "coords"):
        return _xarray_contents(data)
    if isinstance(data, Mapping):
        variables = {
            str(name): Variable(as_array(value, f"values of {name}")) for name, value in data.items() if np.ndim(value)
        }
        return Contents("dict", variables, words=" ".join(variables))
    return array_contents(as_array(data, "values"), "array")


def _xarray_contents(data: Any) -> Contents:
    """Read an InferenceData, a DataTree or one of its groups, a Dataset or a DataArray."""
    node_name = getattr(data, "name", None) if hasattr(type(data), "children") else None
    if node_name == "log_likelihood" and data.parent is not None:  # Read the whole fit, so that it can be checked.
        data, node_name = data.parent, None
    if hasattr(type(data), "variable"):  # This is a DataArray.
        arrays, present = {"": {str(data.name or ""): data}}, []
    else:
        members = {name: data[name] for name in (*ALL_GROUPS, "prior", *APPROXIMATION_GROUPS) if name and name in data}
        present = [name for name, member in members.items() if hasattr(type(member), "data_vars")]
        arrays = {name: members[name].data_vars for name in present}
        if hasattr(type(data), "data_vars"):
            arrays[node_name if node_name in MAIN_GROUPS else ""] = data.data_vars
    groups = {
        group: {str(name): _variable(array, group) for name, array in named.items() if array.dtype.kind in "biuf"}
        for group, named in arrays.items()
    }
    attributes = data["posterior"].attrs if "posterior" in present else getattr(data, "attrs", {})
    contents = group_contents(groups, "object", present, attributes)
    stacked_rows = (_stacked_rows(array) for named in arrays.values() for array in named.values())
    contents.chain_rows = next((rows for rows in stacked_rows if rows is not None), None)
    return contents


def _variable(array: Any, group: str) -> Variable:
    def coordinates_along(dim: str) -> dict[str, Any]:
        coords = [coord for coord in array.coords.values() if coord.dims == (dim,)]
        return {str(coord.name): coord.to_numpy() for coord in sorted(coords, key=lambda coord: coord.name != dim)}

    values = array.variable if array.chunks is None else array.data  # Neither loads a lazy file or a Dask array.
    dims = ["draw" if _is_stacked(array, dim) else str(dim) for dim in array.dims]
    variable = labelled_variable(values, dims, coordinates_along, group)
    has_unknown_axes = variable.axes is None and group not in DATA_GROUPS and array.ndim > 1
    if has_unknown_axes and (last := coordinates_along(array.dims[-1])):
        variable.labels = GridLabels([*last.values()][:1])  # These apply if the last axis is the observations.
    return variable


def _is_stacked(array: Any, dim: Any) -> bool:
    """Return whether a dimension combines chain and draw, under whatever name."""
    return all(name in array.coords and array.coords[name].dims == (dim,) for name in ("chain", "draw"))


def _stacked_rows(array: Any) -> np.ndarray | None:
    """Return the index of each (chain, draw) along a stacked dimension. A random subset of draws has no chains."""
    if not any(_is_stacked(array, dim) for dim in array.dims):
        return None
    chain, draw = (array.coords[name].to_numpy() for name in ("chain", "draw"))
    shape = np.unique(chain).size, np.unique(draw).size
    return np.lexsort((draw, chain)).reshape(shape) if shape[0] * shape[1] == chain.size else None


def _is_arviz_result(data: Any) -> bool:
    return any(base.__name__ == "ELPDData" for base in type(data).__mro__)


def _arviz_result_contents(result: Any) -> Contents:
    """Read the result of ``arviz.loo``, whose attributes were renamed in ArviZ 1."""

    def attribute(*names: str) -> Any:
        return next((value for name in names if (value := getattr(result, name, None)) is not None), None)

    labelled_elpd = attribute("elpd_i", "loo_i")
    saved = {name: attribute(name) for name in ("pareto_k", "influence_pareto_k")}
    saved |= {"p_loo": attribute("p_loo_i"), "n_eff": attribute("n_eff_i")}
    columns = {name: np.asarray(values, dtype=float).ravel() for name, values in saved.items() if values is not None}
    if labelled_elpd is None or "pareto_k" not in columns:
        raise InputError(
            "The ArviZ result has no pointwise elpd or k-hat. Call arviz.loo with pointwise=True.",
            code="unsupported-result",
        )
    scale = {"log": 1.0, "negative_log": -1.0, "deviance": -2.0}[str(attribute("scale") or "log")]
    elpd_i = np.asarray(labelled_elpd, dtype=float).ravel() / scale
    if not np.isfinite(elpd_i).all():
        raise InputError(
            "Some observations in the ArviZ result have no elpd, as happens after subsampling. Call arviz.loo on all "
            "the observations.",
            code="unsupported-result",
        )
    draws, p_loo = int(attribute("n_samples")), float(attribute("p", "p_loo"))
    stored = StoredLoo.of_other_program(draws, p_loo, columns | {"elpd_loo": elpd_i})
    dims = getattr(labelled_elpd, "dims", None)
    labels = None if dims is None else GridLabels([labelled_elpd[dim].to_numpy() for dim in dims])
    variables = {"": Variable(elpd_i, labels=labels)}
    return Contents("ArviZ result", variables, container="arviz", provenance=Provenance(stored_loo=stored))
