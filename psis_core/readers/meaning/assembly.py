"""Turn the contents of one file into a `Reading`."""

from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import listing, shorten
from ..record import Contents, Context, Reading
from . import missing_log_likelihood
from .choice import choose
from .layout import alternatives, arrange, chains_as_columns, second_thoughts
from .log_likelihood import as_log_likelihood, finished_reading
from .names import squeeze
from .other_variables import with_company
from .reshaping import chains_by_name
from .scale import kind_of_unnamed
from .weights import as_weights

_SCALES = {"log-lik": "a log-likelihood", "log-weights": "log weights", "weights": "weights"}


def interpret(name: str, contents: Contents, context: Context) -> Reading:
    if contents.provenance.stored_loo:
        return finished_reading(name, contents)
    options = context.options
    chains_by_name(contents, context)
    missing_log_likelihood.recognise(contents, options)
    choice = choose(contents, options, context.expected)
    if choice.variable.problem:
        raise InputError(choice.variable.problem)
    draws, variable, notes = arrange(choice.variable, context)
    notes = contents.notes + notes
    context.allow(draws.draws * 8)
    kind = choice.kind or context.expected or kind_of_unnamed(draws, notes)
    broad = "log-lik" if kind == "log-lik" else "weights"

    used = {choice.name, choice.minus or choice.name}
    if choice.variable is contents.matrix:
        used = contents.variables.keys() - contents.beside_matrix
        notes += [f"Taken for parameters: {listing(contents.beside_matrix)}."] * bool(contents.beside_matrix)
    provenance = with_company(contents, used, draws, notes)
    guessed = options.axes is None and variable.axes is None and not context.expected
    if guessed and (thought := second_thoughts(draws, broad)):
        provenance = replace(provenance, swap=thought[0], looks_swapped=thought[1])
        notes.insert(0, thought[2])
    elif broad == "log-lik" and options.axes is None and not context.expected and contents.chain_rows is None:
        provenance = replace(provenance, chains_as_columns=chains_as_columns(draws))
    reading = Reading(
        name,
        broad,
        draws,
        shorten(choice.name) + (f" − {shorten(choice.minus)}" if choice.minus else ""),
        tuple(notes),
        variable.labels,
        variables=tuple(key for key in contents.variables if key),
        layouts=alternatives(choice.variable, broad),
        provenance=provenance,
    )
    choice = replace(choice, variable=variable, kind=kind)
    reading = (as_log_likelihood if kind == "log-lik" else as_weights)(reading, choice, contents, context)
    says_itself = kind == "weights" and squeeze(reading.description) in ("weight", "weights")
    what = "the weights" if says_itself else f"{reading.description or 'the values'} as {_SCALES[kind]}"
    description = f"{contents.format}: {what}"
    return _in_chains(replace(reading, description=description), contents)


def _in_chains(reading: Reading, contents: Contents) -> Reading:
    """Regroup a table's rows by its chain column. A Stan file is one chain."""
    draws, rows = reading.values, contents.chain_rows
    if draws.chain_axis is not None:
        return reading
    if rows is not None and draws.draws == rows.size:
        h = None if reading.h is None else reading.h[rows.ravel()]
        in_order = (np.diff(rows.ravel()) == 1).all()
        values = draws.load()[0]
        return replace(
            reading,
            values=Draws(values.reshape(*rows.shape, -1) if in_order else values[rows], 0, 1),
            h=h,
            rows=rows.ravel(),
        )
    if rows is not None and rows.max() < draws.draws and not reading.provenance.swap:
        return replace(reading, provenance=replace(reading.provenance, even=rows))
    if contents.provenance.stan and not contents.independent:
        return replace(reading, values=Draws(draws.load(), 0, 1))
    return reading
