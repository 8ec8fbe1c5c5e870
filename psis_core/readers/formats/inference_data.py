"""ArviZ's groups of named arrays, in whichever container they come."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...labels import GridLabels
from ..meaning import names as naming
from ..record import Contents, Variable

GROUPS = ("log_likelihood", "sample_stats", "posterior", "")
"""Where to look; "" is the top level."""
_NO_GROUP = (
    "It has no log_likelihood group: in PyMC call pm.compute_log_likelihood(idata), or sample with "
    'idata_kwargs={"log_likelihood": True}, and save it again, or name another variable with --column'
)


def labelled(values: Any, dims: Sequence[str], coordinate: Callable[[str], Any], *, sampled: bool) -> Variable:
    """A variable with named dimensions. Unnamed ones of a `sampled` group begin (chain, draw)."""
    shape, axes = values.shape, None
    dims = list(dims) if len(dims) == len(shape) else [""] * len(shape)
    if draw := next((name for name in ("draw", "sample", "__sample__") if name in dims), None):
        axes = (dims.index("chain") if "chain" in dims else None, dims.index(draw))
    elif sampled and len(shape) >= 2:
        axes = (0, 1)
    if axes is None:
        return Variable(values)
    ticks = []
    for axis in (axis for axis in range(len(shape)) if axis not in axes):
        found = coordinate(dims[axis]) if dims[axis] else None
        ticks.append(found if found is not None and len(found) == shape[axis] else range(shape[axis]))
    return Variable(values, axes, GridLabels(ticks) if ticks else None)


def group_contents(groups: Mapping[str, Mapping[str, Variable]], container: str) -> Contents:
    variables = {}
    for group in GROUPS:
        for name, variable in groups.get(group, {}).items():
            if group == "log_likelihood":
                variable.role = "log-lik"
            variables[name if name not in variables else f"{group}/{name}"] = variable
    if groups.get("log_likelihood"):  # a copy of it elsewhere is no second candidate
        for name, variable in variables.items():
            if variable.role is None and naming.role(name):
                variable.role = ""
    if not any(group in groups for group in GROUPS[:-1]) and variables:
        return Contents(container, variables, words=" ".join(variables))
    return Contents(f"ArviZ {container}", variables, if_missing=_NO_GROUP)


def object_contents(data: Any) -> Contents:
    """An InferenceData, DataTree, Dataset or DataArray in memory."""
    if hasattr(data, "variable"):
        sets = {"": {str(data.name or ""): data}}
    else:
        found: dict[str, Any] = {group: getattr(data, group, None) if group else data for group in GROUPS}
        sets = {group: each.data_vars for group, each in found.items() if hasattr(each, "data_vars")}

    def convert(array: Any) -> Variable:
        ticks = {str(name): index.to_numpy() for name, index in array.indexes.items()}
        values = array.variable if array.chunks is None else array.data
        return labelled(values, list(map(str, array.dims)), ticks.get, sampled=False)

    groups = {group: {str(name): convert(array) for name, array in each.items()} for group, each in sets.items()}
    return group_contents(groups, "object")
