"""Read the chosen variable, or several together, as a pointwise log-likelihood."""

from dataclasses import replace

import numpy as np

from ..._engine.streaming import stream
from ...base.draws import Draws
from ...base.errors import InputError, RefusalWithOffer
from ...base.formatting import counted, listing, shorten
from ..record import Contents, Context, Reading
from ..stored import JoinedArray, PickedArray
from . import names as naming
from .choice import Choice, find, log_likelihoods
from .digits import rounding_of
from .extras import Part, extras_for, with_observations
from .layout import arrange, describe
from .other_variables import observed_for, take_data_among_variables


def as_log_likelihood(reading: Reading, choice: Choice, contents: Contents, context: Context) -> Reading:
    take_data_among_variables(contents, reading.values)
    weights = [
        key
        for key, each in contents.variables.items()
        if key != choice.name and naming.role(key) == "log-weights" and not naming.is_terse(key)
        if each.group != "posterior" and not contents.provenance.stan
    ]
    notes = ["The draws also carry log weights, which PSIS-LOO does not use: it counts all draws alike."] * bool(
        weights
    )
    provenance = replace(
        reading.provenance,
        altered=None,
        siblings=tuple(log_likelihoods(contents)),
        weighted=bool(weights),
        rounding=rounding_of(reading.values.start(chains=1), stated=contents.digits),
        observed=observed_for(contents, choice.name, choice.variable, reading.values, context.options.y),
    )
    reading = replace(reading, notes=(*reading.notes, *notes), provenance=provenance)
    parts: list[Part] = [(choice.name, choice.variable, reading.values)]
    if len(names := list(dict.fromkeys(find(contents, each) for each in context.options.columns))) > 1:
        reading, parts = _together(reading, names, contents, context)
    fit_extras, notes = extras_for(contents, parts, reading, context.options)
    provenance = replace(reading.provenance, extras=fit_extras)
    reading = replace(reading, notes=(*reading.notes, *notes), provenance=provenance)
    reading = _without_padding(reading, context)
    return _without_missing(reading) if context.options.missing else reading


def _together(reading: Reading, names: list[str], contents: Contents, context: Context) -> tuple[Reading, list[Part]]:
    """In the file's order, so that two fits agree however their variables were named."""
    first, parts, labels, observed = reading.values, [], [], []
    names = [name for name in contents.variables if name in names]
    for name in names:
        if problem := contents.variables[name].problem:
            raise InputError(problem)
        draws, variable, _ = arrange(contents.variables[name], context)
        if (draws.chains, draws.draws) != (first.chains, first.draws):
            shapes = f"{describe(draws, 'log-lik')} beside {describe(first, 'log-lik')}"
            raise InputError(f"{shorten(name)} has other draws than the rest ({shapes}): take it alone.")
        parts.append((name, variable, draws))
        own = variable.labels or list(map(str, range(1, draws.observations + 1)))
        labels += [each if each == name or each.startswith(f"{name}[") else f"{name}[{each}]" for each in own]
        observed.append(observed_for(contents, name, variable, draws))
    known = [each for each in observed if each is not None]
    provenance = replace(reading.provenance, observed=np.concatenate(known) if len(known) == len(parts) else None)
    description = " and ".join(map(shorten, names))
    values = PickedArray.draws([draws for *_, draws in parts])
    return replace(reading, values=values, labels=labels, description=description, provenance=provenance), parts


def _without_padding(reading: Reading, context: Context) -> Reading:
    """Chains of unequal length are stored in one array by filling the shorter ones with NaN."""
    draws = reading.values
    if draws.chains < 2:
        return reading
    last = [slice(0, 1)] * len(draws.array.shape)
    last[draws.chain_axis or 0], last[draws.draw_axis] = slice(None), slice(draws.draws // draws.chains - 1, None)
    if not 0 < np.isnan(np.asarray(draws.array[tuple(last)], dtype=float)).sum() < draws.chains:
        return reading
    context.allow(draws.draws * draws.observations * 8)
    values = draws.load()
    present = np.asarray(~np.isnan(values).all(axis=2))
    lengths = present.sum(axis=1)
    if not lengths.all() or (present[:, 1:] > present[:, :-1]).any():
        return reading
    if not context.options.missing:
        raise RefusalWithOffer(
            f"The last {lengths.max() - lengths.min():,} draws of chain {lengths.argmin() + 1} are missing. "
            "If the file was not written in full, save it again. If its chains differ in length, say --missing drop.",
            "missing",
            {"drop": "Leave out the draws that are missing"},
        )
    even = np.cumsum([0, *lengths[:-1]])[:, None] + np.arange(lengths.min())
    parameters = tuple(
        replace(each, values=Draws(JoinedArray((each.values,), int(lengths.min())), 0, 1))
        for each in reading.provenance.parameters
    )
    provenance = replace(reading.provenance, even=even, parameters=parameters)
    return replace(reading, values=Draws(values[present], None, 0), provenance=provenance)


def _without_missing(reading: Reading) -> Reading:
    draws = reading.values
    present = np.ones(draws.observations, dtype=bool)
    for places, values, _ in stream(draws):
        present[places] = ~np.isnan(values).all(axis=(0, 1))
    if present.all():
        return reading
    if not present.any():
        raise InputError("Every value is missing: save the log-likelihood again.")
    labels = np.array(list(reading.labels or map(str, range(1, present.size + 1))), dtype=object)
    gone = labels[~present].tolist()
    note = f"Left out as missing in every draw: {counted(len(gone), 'observation')} ({listing(gone)})."
    observed = None if reading.provenance.observed is None else reading.provenance.observed[present]
    fit_extras = with_observations(reading.provenance.extras, np.flatnonzero(present))
    return replace(
        reading,
        values=PickedArray.draws([draws], np.flatnonzero(present)),
        labels=labels[present].tolist(),
        notes=(*reading.notes, note),
        provenance=replace(reading.provenance, observed=observed, extras=fit_extras),
    )


def finished_reading(name: str, contents: Contents) -> Reading:
    finished = contents.provenance.stored_loo
    assert finished is not None
    note = "These are the results that were stored. The file contains no draws."
    return Reading(
        name,
        "log-lik",
        Draws.absent(finished.draws, finished.elpd_i.size),
        f"{contents.format}: a finished PSIS-LOO",
        (*contents.notes, note),
        contents.variables[""].labels,
        provenance=contents.provenance,
    )
