"""The variables beside the chosen one: the model's parameters, the sampler's statistics and the data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...base.draws import Draws
from ...base.formatting import shorten
from ...base.types import Floats
from ..provenance import FitExtras, Parameter, Provenance
from ..record import Contents, Reading, Variable
from ..stored import JoinedArray
from . import names as naming


def with_company(contents: Contents, used: set[str], read_as: Draws, notes: list[str]) -> Provenance:
    """What the format's reader found, and what the variables that are not `used` add. `read_as` is the chosen one."""
    parameters, divergences, discrete = [], 0, None
    of_stan = contents.provenance.stan or "lp__" in contents.variables
    for key, variable in contents.variables.items():
        name = key.rpartition("/")[2].rpartition("$")[2]
        if (
            key in used
            or variable.group == "log_likelihood"
            or (naming.role(name) == "log-lik" and len(variable.values.shape) > 1)
        ):
            continue
        if variable.group == "posterior" and variable.problem:
            notes.append(f"{shorten(name)} could not be read, so its convergence was not checked.")
        if (draws := alongside(variable, read_as, contents)) is None:
            continue
        if naming.is_divergence(name):
            divergences = max(divergences, int(np.count_nonzero(draws.load() > 0)))
        elif variable.group == "posterior" or not naming.is_sampler_statistic(name, variable.group, of_stan):
            parameters.append(Parameter(name, draws, variable.labels))
            if variable.group == "posterior" and draws.array.dtype.kind in "biu":
                discrete = discrete or name
    names = [key.rpartition("$")[2] for key in contents.variables]
    approximation = contents.provenance.approximation or naming.approximation(names)
    return replace(
        contents.provenance,
        parameters=tuple(parameters),
        divergences=divergences,
        discrete=discrete,
        container=contents.container,
        nested=not approximation and naming.from_nested_sampler(f"{contents.words} {' '.join(names[:200])}"),
        approximation=approximation,
    )


def alongside(variable: Variable, read_as: Draws, contents: Contents) -> Draws | None:
    """The variable, if it has a value for each draw. Unless its axes are named, they are the chosen one's."""
    shape = variable.values.shape
    if 0 in shape:
        return None
    if variable.axes is not None:
        draws = Draws(variable.values, *variable.axes)
        if variable.group:
            return draws
    else:
        leading = {read_as.chain_axis, read_as.draw_axis} - {None}
        if variable.group or leading != set(range(len(leading))) or len(shape) < len(leading):
            return None
        draws = Draws(variable.values, read_as.chain_axis, read_as.draw_axis)
    if (draws.chains, draws.draws) != (read_as.chains, read_as.draws):
        return None
    rows = contents.chain_rows
    if rows is None or draws.chain_axis is not None or draws.draws <= rows.max():
        return draws
    values = draws.load()[0]
    in_order = rows.size == len(values) and (np.diff(rows.ravel()) == 1).all()
    return Draws(values.reshape(*rows.shape, -1) if in_order else values[rows], 0, 1)


def take_data_among_variables(contents: Contents, draws: Draws) -> None:
    """In an archive of named arrays, a vector with a value for each observation is data."""
    if draws.observations in (1, draws.draws, draws.draws // draws.chains) or contents.names:
        return
    for name, each in contents.variables.items():
        if not each.group and each.values.shape == (draws.observations,):
            if naming.is_outcome(name):
                contents.observed.setdefault(name, each)
            else:
                contents.extras.setdefault("constant_data", {})[name] = each


def observed_for(
    contents: Contents, name: str, variable: Variable, draws: Draws, asked: str | None = None
) -> Floats | None:
    """The data behind a log-likelihood, in the order of its observations."""
    sized = {key: each for key, each in contents.observed.items() if np.prod(each.values.shape) == draws.observations}
    own = name.rpartition("/")[2]
    names = [own, re.sub(r"(?i)^log_?lik(elihood)?_", "", own)]
    if sum(each.role == "log-lik" for each in contents.variables.values()) <= 1:  # Stan's has a name of its own
        names += [*sized] if len(sized) == 1 else [key for key in sized if naming.is_outcome(key)]
    data = sized.get(asked) if asked else next((sized[key] for key in names if key in sized), None)
    if data is None or data.problem:
        return None
    values = np.asarray(data.values[...], dtype=float)
    wanted = [variable.dims[axis] for axis in draws.observation_axes] if variable.dims else []
    if wanted and all(wanted) and sorted(wanted) == sorted(data.dims):
        values = values.transpose([data.dims.index(dim) for dim in wanted])
    values = values.ravel()
    if list(data.dims) == wanted and data.labels and variable.labels:
        theirs, ours = list(data.labels), list(variable.labels)
        if theirs != ours and len(place := {label: i for i, label in enumerate(theirs)}) == len(ours):
            return values[[place[label] for label in ours]] if place.keys() == set(ours) else None
    return values


def joined(readings: list[Reading]) -> Provenance:
    """Of several files that are the chains of one fit."""
    each = [reading.provenance for reading in readings]
    by_name = [{(p.name, p.values.observation_shape): p for p in one.parameters} for one in each]
    shared = [key for key in by_name[0] if all(key in other for other in by_name)]
    parameters = []
    for key in shared:
        parts = tuple(one[key].values for one in by_name)
        parameters.append(replace(by_name[0][key], values=Draws(JoinedArray(parts), 0, 1)))
    if 2 * sum(p.values.observations for p in parameters) < readings[0].values.observations:
        # A small copy, so that the files' whole tables need not stay in memory.
        parameters = [replace(p, values=Draws(p.values.load(), 0, 1)) for p in parameters]
    other_data = any(not _same(one.observed, each[0].observed) for one in each[1:])
    return replace(
        next((one for one in each if one.altered or one.approximation), each[0]),
        parameters=tuple(parameters),
        divergences=sum(one.divergences for one in each),
        files=len(each),
        file_names=tuple(reading.name for reading in readings),
        extras=_joined_material([one.extras for one in each], readings[0].values.observations),
        unlike=other_data or (all(by_name) and any(len(one) > len(shared) for one in by_name)),
    )


def _joined_material(each: list[FitExtras], observations: int) -> FitExtras:
    def join(parts: Sequence[Parameter | None]) -> Parameter | None:
        known = [one for one in parts if one and one.name == getattr(parts[0], "name", None)]
        if len(known) < len(parts) or len({one.values.observation_shape for one in known}) > 1:
            return None
        values = Draws(JoinedArray(tuple(one.values for one in known)), 0, 1)
        small = 2 * values.observations < observations
        return replace(known[0], values=Draws(values.load(), 0, 1) if small else values)

    priors = [join(parts) for parts in zip_longest(*(one.log_prior for one in each))]
    ratios = [one.log_ratios for one in each if one.log_ratios is not None]
    return replace(
        each[0],
        replicates=join([one.replicates for one in each]),
        log_prior=tuple(filter(None, priors)) if all(priors) else (),
        log_density=join([one.log_density for one in each]),
        log_ratios=np.concatenate(ratios) if len(ratios) == len(each) else None,
    )


def _same(one: Floats | None, other: Floats | None) -> bool:
    return one is None or other is None or np.array_equal(one, other, equal_nan=True)
