"""What a Python session holds: xarray and ArviZ objects, data frames, dicts of arrays, and any array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...base.arguments import as_array
from ...base.errors import InputError
from ...base.labels import GridLabels
from ..provenance import Provenance, StoredLoo
from ..record import Contents, Variable
from .frames import frame_contents, is_frame
from .inference_data import APPROXIMATIONS, DATA, GROUPS, READ, group_contents, labelled
from .numpy_files import array_contents


def is_labelled(data: Any) -> bool:
    """Anything else is read as a plain array."""
    return isinstance(data, Mapping) or hasattr(type(data), "coords") or _is_result(data) or is_frame(data)


def object_contents(data: Any) -> Contents:
    if _is_result(data):
        return _result_contents(data)
    if is_frame(data):
        return frame_contents(data, "data frame")
    if hasattr(type(data), "coords") or any(
        hasattr(data.get(name), "data_vars") for name in GROUPS if isinstance(data, Mapping)
    ):
        return _xarray_contents(data)
    if isinstance(data, Mapping):
        arrays = {str(name): as_array(each, f"values of {name}") for name, each in data.items() if np.ndim(each)}
        return Contents("dict", {name: Variable(each) for name, each in arrays.items()}, words=" ".join(arrays))
    return array_contents(as_array(data, "values"), "array")


def _xarray_contents(data: Any) -> Contents:
    """An InferenceData, a DataTree or one of its groups, a Dataset or a DataArray."""
    own = getattr(data, "name", None) if hasattr(type(data), "children") else None
    if own == "log_likelihood" and data.parent is not None:  # the rest of the fit is there to be checked
        data, own = data.parent, None
    if hasattr(type(data), "variable"):
        sets, present = {"": {str(data.name or ""): data}}, []
    else:
        members = {name: data[name] for name in (*READ, "prior", *APPROXIMATIONS) if name and name in data}
        present = [name for name, each in members.items() if hasattr(type(each), "data_vars")]
        sets = {name: members[name].data_vars for name in present}
        if hasattr(type(data), "data_vars"):
            sets[own if own in GROUPS else ""] = data.data_vars
    groups = {
        group: {str(name): _variable(array, group) for name, array in each.items() if array.dtype.kind in "biuf"}
        for group, each in sets.items()
    }
    attributes = data["posterior"].attrs if "posterior" in present else getattr(data, "attrs", {})
    contents = group_contents(groups, "object", present, attributes)
    contents.chain_rows = next(
        (rows for each in sets.values() for array in each.values() if (rows := _stacked(array)) is not None), None
    )
    return contents


def _variable(array: Any, group: str) -> Variable:
    def along(dim: str) -> dict[str, Any]:
        found = sorted((each for each in array.coords.values() if each.dims == (dim,)), key=lambda c: c.name != dim)
        return {str(each.name): each.to_numpy() for each in found}

    # A lazily read file, or a Dask array, is left as it is.
    values = array.variable if array.chunks is None else array.data
    dims = [("draw" if _levels(array, dim) else str(dim)) for dim in array.dims]
    variable = labelled(values, dims, along, group)
    if variable.axes is None and group not in DATA and array.ndim > 1 and (last := along(array.dims[-1])):
        variable.labels = GridLabels([*last.values()][:1])  # they hold if the last axis is that of the observations
    return variable


def _levels(array: Any, dim: Any) -> bool:
    """Whether the dimension is chain and draw stacked, under whatever name."""
    return all(name in array.coords and array.coords[name].dims == (dim,) for name in ("chain", "draw"))


def _stacked(array: Any) -> np.ndarray | None:
    """The place of each (chain, draw) along a stacked dimension. A random subset of the draws has no chains."""
    if not any(_levels(array, dim) for dim in array.dims):
        return None
    chain, draw = (array.coords[name].to_numpy() for name in ("chain", "draw"))
    shape = np.unique(chain).size, np.unique(draw).size
    return np.lexsort((draw, chain)).reshape(shape) if shape[0] * shape[1] == chain.size else None


def _is_result(data: Any) -> bool:
    return any(each.__name__ == "ELPDData" for each in type(data).__mro__)


def _result_contents(result: Any) -> Contents:
    """What `arviz.loo` gives, in version 1 or before it."""

    def field(*names: str) -> Any:
        return next((found for name in names if (found := getattr(result, name, None)) is not None), None)

    elpd_i, k_hat = field("elpd_i", "loo_i"), field("pareto_k")
    if elpd_i is None or k_hat is None:
        raise InputError("It has no pointwise elpd and k-hat: call arviz.loo with pointwise=True.")
    unit = {"log": 1.0, "negative_log": -1.0, "deviance": -2.0}[str(field("scale") or "log")]
    values, k_hat, p_loo_i, ess = (
        np.full(np.size(elpd_i), np.nan) if each is None else np.asarray(each, dtype=float).ravel()
        for each in (elpd_i, k_hat, field("p_loo_i"), field("n_eff_i"))
    )
    if not np.isfinite(values).all():
        raise InputError("Some of its observations have no elpd, as after subsampling: call arviz.loo on all of them.")
    unknown = np.full(values.size, np.nan)
    finished = StoredLoo(
        int(field("n_samples")), float(field("p", "p_loo")), values / unit, p_loo_i, unknown, k_hat, ess, unknown
    )
    before = field("influence_pareto_k")
    finished = finished.with_refits_marked(None if before is None else np.asarray(before, dtype=float).ravel())
    labels = GridLabels([elpd_i[dim].to_numpy() for dim in elpd_i.dims]) if hasattr(elpd_i, "dims") else None
    return Contents("ArviZ result", {"": Variable(values, labels=labels)}, provenance=Provenance(stored_loo=finished))
