"""Interprets ArviZ's groups of named arrays, whether they come from NetCDF, Zarr, JSON or an object in memory."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ...base.labels import GridLabels
from ..meaning import names as naming
from ..meaning.missing_log_likelihood import no_log_lik
from ..provenance import Provenance
from ..record import Contents, Variable
from ..table import rows_by_chain

MAIN_GROUPS = ("log_likelihood", "sample_stats", "posterior", "")
"""The groups in which to look for something to diagnose, in order. The empty name is the top level."""
DATA_GROUPS = ("observed_data", "constant_data")
"""The groups that have no draws."""
_EXTRA_GROUPS = ("constant_data", "posterior_predictive", "log_prior")
ALL_GROUPS = (*MAIN_GROUPS, "observed_data", *_EXTRA_GROUPS)
APPROXIMATION_GROUPS = {
    "pathfinder": "Pathfinder",
    "pathfinder_paths": "Pathfinder",
    "optimizer_result": "the Laplace approximation",
    "fit": "the Laplace approximation",
}
"""The groups whose presence shows that the draws come from an approximation."""
_TOOLS = ("bambi", "pymc", "numpyro", "stan")

Groups = Mapping[str, Mapping[str, Variable]]


def labelled_variable(
    values: Any, dims: Sequence[str], coordinates_along: Callable[[str], Mapping[str, Any]], group: str
) -> Variable:
    """Return an array with named dimensions as a variable. In a group of draws, unnamed ones begin (chain, draw).

    `coordinates_along` returns the coordinates of a dimension by name, with the dimension's own index first.
    """
    shape, axes = values.shape, None
    dims = tuple(dims) if len(dims) == len(shape) else ("",) * len(shape)
    if group not in DATA_GROUPS:
        axes = naming.axes_named(dims) or ((0, 1) if group and len(shape) >= 2 else None)
        if axes is None:
            return Variable(values)
    ticks = []
    coordinates: dict[str, tuple[str, Any]] = {}
    for axis, (dim, size) in enumerate(zip(dims, shape, strict=True)):
        if axis not in (axes or ()):
            candidates = coordinates_along(dim) if dim else {}
            fitting = {name: labels for name, labels in candidates.items() if len(labels) == size}
            ticks.append(next(iter(fitting.values()), range(size)))
            coordinates |= {name: (dim, labels) for name, labels in ({dim: ticks[-1]} | fitting).items() if name}
    return Variable(values, axes, GridLabels(ticks) if ticks else None, dims=dims, coordinates=coordinates)


def group_contents(
    groups: Groups, format_name: str, present: Collection[str] = (), attributes: Mapping[str, Any] | None = None
) -> Contents:
    """Gather the groups that were read. `present` names unread groups too, and `attributes` are the posterior's."""
    variables, chain_rows = {}, None
    for group in MAIN_GROUPS:
        for name, variable in groups.get(group, {}).items():
            if name == "chain" and variable.ndim == 1 and not variable.problem:  # The draws are stacked.
                chain_rows = rows_by_chain(np.asarray(variable.values[:]))
                continue
            variable.group = group
            if group == "log_likelihood":
                variable.role = "log-lik"
            elif groups.get("log_likelihood") and variable.role is None and naming.role(name.rpartition("/")[2]):
                variable.role = ""  # A copy of the log-likelihood in another group is not a second candidate.
            variables[name if name not in variables else f"{group}/{name}"] = variable
    is_arviz = any(group in groups for group in MAIN_GROUPS if group) or ("prior" in present and not variables)
    if not is_arviz:
        return Contents(format_name, variables, chain_rows=chain_rows, words=" ".join(variables))
    libraries = [str((attributes or {}).get(key, "")) for key in ("modeling_interface", "inference_library")]
    library = " ".join(libraries).lower()
    tool = next((tool for tool in _TOOLS if tool in library), "arviz")
    return Contents(
        f"ArviZ {format_name}",
        variables,
        container="arviz",
        no_log_lik_advice=no_log_lik(tool, group=True),
        chain_rows=chain_rows,
        provenance=Provenance(approximation=_approximation(groups, present, library)),
        observed=dict(groups.get("observed_data", {})),
        tool=tool,
        extras={name: dict(groups[name]) for name in _EXTRA_GROUPS if name in groups},
    )


def _approximation(groups: Groups, present: Collection[str], library: str) -> str | None:
    """Return the name of the approximation that made the draws, or None if they appear to come from MCMC."""
    marker = next((group for group in APPROXIMATION_GROUPS if group in present), None)
    has_sampler_statistics = bool(groups.get("sample_stats"))  # PyMC gives variational draws an empty group.
    if marker and (marker.startswith("pathfinder") or not has_sampler_statistics):
        return APPROXIMATION_GROUPS[marker]
    parameters = groups.get("posterior", {}).values()
    chain_counts = {parameter.values.shape[parameter.axes[0] or 0] for parameter in parameters if parameter.axes}
    if chain_counts == {1} and "pymc" in library and not has_sampler_statistics:
        return "variational inference (assumed, since this PyMC fit has one chain and no sampler statistics)"
    return None
