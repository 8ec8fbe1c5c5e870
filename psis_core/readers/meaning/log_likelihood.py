"""Read the chosen variable, or several variables together, as a pointwise log-likelihood."""

from dataclasses import replace

import numpy as np

from ..._engine.streaming import stream
from ...base.draws import Draws
from ...base.errors import InputError, RefusalWithOffer
from ...base.formatting import counted, listing, shorten
from ...base.messages import Message, Remedy
from ..record import Contents, Context, Reading
from ..stored import JoinedArray, PickedArray
from . import names as naming
from .choice import Choice, find_variable, log_lik_names
from .digits import rounding_of
from .extras import LogLikPart, keep_observations, with_extras
from .layout import arrange, common_rows, describe_shape
from .other_variables import collect_data_vectors, observed_for

_WEIGHTS_IGNORED = Message("The draws also carry log weights, which PSIS-LOO ignores.", code="weights-ignored")


def as_log_likelihood(reading: Reading, choice: Choice, contents: Contents, context: Context) -> Reading:
    """Complete the reading of a log-likelihood, with the data and the other extras that were saved with it."""
    collect_data_vectors(contents, reading.values)
    is_weighted = not contents.provenance.stan and any(
        naming.role(name) == "log-weights" and not naming.may_be_parameter(name)
        for name, variable in contents.variables.items()
        if name != choice.name and variable.group != "posterior"
    )
    provenance = replace(
        reading.provenance,
        altered=None,
        log_lik_names=tuple(log_lik_names(contents)),
        weighted=is_weighted,
        rounding=rounding_of(reading.values.first_values(chains=1), stated=contents.digits),
        observed=observed_for(contents, choice.name, choice.variable, reading.values, context.options.y),
    )
    notes = (*reading.notes, _WEIGHTS_IGNORED) if is_weighted else reading.notes
    reading = replace(reading, notes=notes, provenance=provenance)
    parts = [LogLikPart(choice.name, choice.variable, reading.values)]
    if len(names := {find_variable(contents, column) for column in context.options.columns}) > 1:
        reading, parts = _combined(reading, names, contents, context)
    reading = _without_padding(with_extras(reading, parts, contents, context.options), context)
    return _without_missing_observations(reading) if context.options.missing else reading


def _combined(
    reading: Reading, names: set[str], contents: Contents, context: Context
) -> tuple[Reading, list[LogLikPart]]:
    """Put several log-likelihoods side by side. They keep the file's order, whatever order the user gave."""
    first, parts, labels, observed = reading.values, [], [], []
    for name in filter(names.__contains__, contents.variables):
        if problem := contents.variables[name].problem:
            raise InputError(problem)
        draws, variable, _ = arrange(contents.variables[name], context)
        if (draws.chains, draws.draws) != (first.chains, first.draws):
            raise InputError(
                f"{shorten(name)} ({describe_shape(draws, 'log-lik')}) does not have the same draws as the other "
                f"variables ({describe_shape(first, 'log-lik')}). Diagnose it separately.",
                code="shape-mismatch",
            )
        parts.append(LogLikPart(name, variable, draws))
        for label in variable.labels or map(str, range(1, draws.observations + 1)):
            labels.append(label if label == name or label.startswith(f"{name}[") else f"{name}[{label}]")
        if (data := observed_for(contents, name, variable, draws)) is not None:
            observed.append(data)
    provenance = replace(reading.provenance, observed=np.concatenate(observed) if len(observed) == len(parts) else None)
    values = PickedArray.draws([part.draws for part in parts])
    return replace(reading, values=values, labels=labels, provenance=provenance), parts


def _without_padding(reading: Reading, context: Context) -> Reading:
    """Remove the NaN with which shorter chains are padded when chains of unequal length share one array."""
    draws = reading.values
    if draws.chains < 2:
        return reading
    last_draws = [slice(0, 1)] * len(draws.array.shape)
    last_draws[draws.chain_axis or 0] = slice(None)
    last_draws[draws.draw_axis] = slice(draws.draws // draws.chains - 1, None)
    if not 0 < np.isnan(np.asarray(draws.array[tuple(last_draws)], dtype=float)).sum() < draws.chains:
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
            "If the file was not written completely, save it again.",
            "missing",
            {"drop": "Leave out the missing draws"},
            Remedy("If the chains differ in length", "missing", "drop"),
            code="missing-draws",
        )
    parameters = tuple(
        replace(parameter, values=Draws(JoinedArray((parameter.values,), int(lengths.min())), 0, 1))
        for parameter in reading.provenance.parameters
    )
    provenance = replace(reading.provenance, equal_length_rows=common_rows(lengths), parameters=parameters)
    return replace(reading, values=Draws(values[present], None, 0), provenance=provenance)


def _without_missing_observations(reading: Reading) -> Reading:
    draws, provenance = reading.values, reading.provenance
    present = np.ones(draws.observations, dtype=bool)
    for columns, values, _ in stream(draws):
        present[columns] = ~np.isnan(values).all(axis=(0, 1))
    if present.all():
        return reading
    if not present.any():
        raise InputError("Every value of the log-likelihood is missing. Save it again.", code="missing-value")
    labels = np.array(list(reading.labels or map(str, range(1, present.size + 1))), dtype=object)
    kept, dropped = np.flatnonzero(present), labels[~present].tolist()
    note = Message(
        f"The results leave out {counted(len(dropped), 'observation')} with no value in any draw ({listing(dropped)}).",
        code="observations-dropped",
    )
    observed = None if provenance.observed is None else provenance.observed[kept]
    return replace(
        reading,
        values=PickedArray.draws([draws], kept),
        labels=labels[kept].tolist(),
        notes=(*reading.notes, note),
        provenance=replace(provenance, observed=observed, extras=keep_observations(provenance.extras, kept)),
    )
