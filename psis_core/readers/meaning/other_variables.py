"""Collect the variables that were not chosen: the model's parameters, the sampler's statistics and the data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...base.draws import Draws
from ...base.formatting import shorten
from ...base.messages import Message
from ...base.types import Floats
from ..provenance import FitExtras, Parameter, Provenance
from ..record import Contents, Reading, Variable
from ..stored import JoinedArray
from . import names as naming
from .layout import in_chains


def with_other_variables(contents: Contents, used: set[str], chosen: Draws, notes: list[str]) -> Provenance:
    """Return the file's provenance, completed from the variables that are not in `used`."""
    parameters, divergences, discrete = [], 0, None
    is_stan = contents.provenance.stan or "lp__" in contents.variables
    for path, variable in contents.variables.items():
        name = path.rpartition("/")[2].rpartition("$")[2]
        is_pointwise = naming.role(name) == "log-lik" and variable.ndim > 1
        if path in used or variable.group == "log_likelihood" or is_pointwise:
            continue
        if variable.group == "posterior" and variable.problem:
            note = f"{shorten(name)} could not be read, so its convergence was not checked."
            notes.append(Message(note, code="parameter-unreadable"))
        if (draws := draws_alongside(variable, chosen, contents)) is None:
            continue
        if naming.is_divergence(name):
            divergences = max(divergences, int(np.count_nonzero(draws.load() > 0)))
        elif variable.group == "posterior" or not naming.is_sampler_statistic(name, variable.group, is_stan):
            parameters.append(Parameter(name, draws, variable.labels))
            if variable.group == "posterior" and draws.array.dtype.kind in "biu":
                discrete = discrete or name
    names = [path.rpartition("$")[2] for path in contents.variables]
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


def draws_alongside(variable: Variable, chosen: Draws, contents: Contents) -> Draws | None:
    """Return the variable's draws, if it has a value for each of the chosen draws. Unnamed axes follow `chosen`."""
    shape = variable.values.shape
    if 0 in shape:
        return None
    if variable.axes is not None:
        draws = Draws(variable.values, *variable.axes)
        if variable.group:
            return draws
    else:
        leading = {chosen.chain_axis, chosen.draw_axis} - {None}
        if variable.group or leading != set(range(len(leading))) or len(shape) < len(leading):
            return None
        draws = Draws(variable.values, chosen.chain_axis, chosen.draw_axis)
    if (draws.chains, draws.draws) != (chosen.chains, chosen.draws):
        return None
    rows = contents.chain_rows
    if rows is None or draws.chain_axis is not None or draws.draws <= rows.max():
        return draws
    return in_chains(draws, rows)


def collect_data_vectors(contents: Contents, draws: Draws) -> None:
    """In an archive of named arrays, file each vector with a value for every observation as data."""
    if draws.observations in (1, draws.draws, draws.draws // draws.chains) or contents.names:
        return
    for name, variable in contents.variables.items():
        if not variable.group and variable.values.shape == (draws.observations,):
            if naming.is_outcome(name):
                contents.observed.setdefault(name, variable)
            else:
                contents.extras.setdefault("constant_data", {})[name] = variable


def observed_for(
    contents: Contents, name: str, variable: Variable, draws: Draws, asked: str | None = None
) -> Floats | None:
    """Return the observed data behind a log-likelihood, in the order of its observations."""
    sized = {key: data for key, data in contents.observed.items() if np.prod(data.values.shape) == draws.observations}
    names = [name.rpartition("/")[2], naming.outcome_of(name)]
    # A lone log-likelihood, such as Stan's, need not be named after its data.
    if sum(other.role == "log-lik" for other in contents.variables.values()) <= 1:
        names += [*sized] if len(sized) == 1 else filter(naming.is_outcome, sized)
    data = sized.get(asked) if asked else next((sized[key] for key in names if key in sized), None)
    if data is None or data.problem:
        return None
    values = np.asarray(data.values[...], dtype=float)
    dims = [variable.dims[axis] for axis in draws.observation_axes] if variable.dims else []
    if dims and all(dims) and sorted(dims) == sorted(data.dims):
        values = values.transpose([data.dims.index(dim) for dim in dims])
    values = values.ravel()
    if list(data.dims) == dims and data.labels and variable.labels:
        data_labels, labels = list(data.labels), list(variable.labels)
        if data_labels != labels and len(index := {label: i for i, label in enumerate(data_labels)}) == len(labels):
            return values[[index[label] for label in labels]] if index.keys() == set(labels) else None
    return values


def joined_provenance(readings: list[Reading]) -> Provenance:
    """Return the provenance of several files that are the chains of one fit."""
    files, observations = [reading.provenance for reading in readings], readings[0].values.observations
    saved = [{(other.name, other.values.observation_shape): other for other in file.parameters} for file in files]
    shared = [key for key in saved[0] if all(key in in_file for in_file in saved)]
    parameters = [_joined([in_file[key] for in_file in saved]) for key in shared]
    if 2 * sum(parameter.values.observations for parameter in parameters) < observations:
        parameters = list(map(_loaded, parameters))
    first, later = files[0].observed, [file.observed for file in files[1:] if file.observed is not None]
    data_differ = first is not None and any(not np.array_equal(data, first, equal_nan=True) for data in later)
    parameters_differ = all(saved) and any(len(in_file) > len(shared) for in_file in saved)
    return replace(
        next((file for file in files if file.altered or file.approximation), files[0]),
        parameters=tuple(parameters),
        divergences=sum(file.divergences for file in files),
        files=len(files),
        file_names=tuple(reading.name for reading in readings),
        extras=_joined_extras([file.extras for file in files], observations),
        files_differ=data_differ or parameters_differ,
    )


def _joined_extras(files: list[FitExtras], observations: int) -> FitExtras:
    def join(parts: Sequence[Parameter | None]) -> Parameter | None:
        present = [part for part in parts if part]
        if len(present) < len(parts) or len({(part.name, part.values.observation_shape) for part in present}) > 1:
            return None
        joined = _joined(present)
        return _loaded(joined) if 2 * joined.values.observations < observations else joined

    priors = [join(parts) for parts in zip_longest(*(file.log_prior for file in files))]
    ratios = [file.log_ratios for file in files if file.log_ratios is not None]
    return replace(
        files[0],
        replicates=join([file.replicates for file in files]),
        log_prior=tuple(filter(None, priors)) if all(priors) else (),
        log_density=join([file.log_density for file in files]),
        log_ratios=np.concatenate(ratios) if len(ratios) == len(files) else None,
    )


def _joined(parts: list[Parameter]) -> Parameter:
    return replace(parts[0], values=Draws(JoinedArray(tuple(part.values for part in parts)), 0, 1))


def _loaded(parameter: Parameter) -> Parameter:
    """Copy a small variable, so that the whole tables that it came from need not stay in memory."""
    return replace(parameter, values=Draws(parameter.values.load(), 0, 1))
