"""ArviZ's groups of named arrays, in whichever container they come."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from ...labels import GridLabels
from ..meaning import names as naming
from ..provenance import Provenance
from ..record import Contents, Variable

GROUPS = ("log_likelihood", "sample_stats", "posterior", "")
"""Where to look for what to diagnose; "" is the top level."""
DATA = "observed_data"
_APPROXIMATIONS = {
    "pathfinder": "Pathfinder",
    "pathfinder_paths": "Pathfinder",
    "optimizer_result": "the Laplace approximation",
    "fit": "the Laplace approximation",
}
_SINCE = re.compile(r"(days|hours|minutes|(?:milli|micro|nano)?seconds) since (.+)")
_NO_GROUP = (
    "It has no log_likelihood group: in PyMC call pm.compute_log_likelihood(idata), or sample with "
    'idata_kwargs={"log_likelihood": True}, and save it again, or name another variable with --column'
)


def labelled(values: Any, dims: Sequence[str], coordinate: Callable[[str], Any], group: str) -> Variable:
    """A variable with named dimensions. Unnamed ones of a group of draws begin (chain, draw)."""
    shape, axes = values.shape, None
    dims = tuple(dims) if len(dims) == len(shape) else ("",) * len(shape)
    if draw := next((name for name in ("draw", "sample", "__sample__") if name in dims and group != DATA), None):
        axes = (dims.index("chain") if "chain" in dims else None, dims.index(draw))
    elif group not in ("", DATA) and len(shape) >= 2:
        axes = (0, 1)
    if axes is None and group != DATA:
        return Variable(values)
    ticks = []
    for axis in (axis for axis in range(len(shape)) if axis not in (axes or ())):
        found = coordinate(dims[axis]) if dims[axis] else None
        ticks.append(found if found is not None and len(found) == shape[axis] else range(shape[axis]))
    return Variable(values, axes, GridLabels(ticks) if ticks else None, dims=dims)


def as_dates(ticks: Any, units: Any) -> Any:
    """Files store dates as numbers, with units such as "days since 2024-03-01"."""
    since = _SINCE.fullmatch(units.decode(errors="replace") if isinstance(units, bytes) else str(units))
    if not since:
        return ticks
    import pandas as pd

    try:
        return (pd.Timestamp(since[2]).tz_localize(None) + pd.to_timedelta(ticks, unit=since[1])).to_numpy()
    except (ValueError, OverflowError):  # another calendar, or beyond pandas' years
        return ticks


def group_contents(
    groups: Mapping[str, Mapping[str, Variable]], container: str, present: Collection[str] = (), library: Any = None
) -> Contents:
    """`present` names all the groups that there are, and `library` is the posterior's `inference_library`."""
    variables = {}
    for group in GROUPS:
        for name, variable in groups.get(group, {}).items():
            variable.group = group
            if group == "log_likelihood":
                variable.role = "log-lik"
            variables[name if name not in variables else f"{group}/{name}"] = variable
    if groups.get("log_likelihood"):  # a copy of it elsewhere is no second candidate
        for name, variable in variables.items():
            if variable.role is None and naming.role(name):
                variable.role = ""
    if not any(group in groups for group in GROUPS[:-1]) and variables:
        return Contents(container, variables, words=" ".join(variables))
    provenance = Provenance(approximation=_approximation(groups, present, library))
    observed = dict(groups.get(DATA, {}))
    return Contents(f"ArviZ {container}", variables, if_missing=_NO_GROUP, provenance=provenance, observed=observed)


def _approximation(groups: Mapping[str, Mapping[str, Variable]], present: Collection[str], library: Any) -> str | None:
    if "sample_stats" in present:
        return next((words for group, words in _APPROXIMATIONS.items() if group in present and "path" in group), None)
    if named := next((words for group, words in _APPROXIMATIONS.items() if group in present), None):
        return named
    chains = {each.values.shape[each.axes[0] or 0] for each in groups.get("posterior", {}).values() if each.axes}
    if chains == {1} and "pymc" in str(library):
        return "variational inference, to judge by PyMC's one chain with no sampler statistics"
    return None


def object_contents(data: Any) -> Contents:
    """An InferenceData, DataTree, Dataset or DataArray in memory."""
    if hasattr(data, "variable"):
        sets = {"": {str(data.name or ""): data}}
    else:
        found: dict[str, Any] = {group: getattr(data, group, None) if group else data for group in (*GROUPS, DATA)}
        sets = {group: each.data_vars for group, each in found.items() if hasattr(each, "data_vars")}

    def convert(array: Any, group: str) -> Variable:
        ticks = {str(name): index.to_numpy() for name, index in array.indexes.items()}
        values = array.variable if array.chunks is None else array.data
        return labelled(values, list(map(str, array.dims)), ticks.get, DATA if group == DATA else "")

    groups = {group: {str(name): convert(array, group) for name, array in each.items()} for group, each in sets.items()}
    present = [
        group for group in ("sample_stats", *_APPROXIMATIONS) if hasattr(getattr(data, group, None), "data_vars")
    ]
    library = getattr(getattr(data, "posterior", None), "attrs", {}).get("inference_library")
    return group_contents(groups, "object", present, library)
