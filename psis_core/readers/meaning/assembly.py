"""Turn the contents of one file into a `Reading`."""

from dataclasses import replace

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import listing, shorten
from ...base.messages import Message
from ..provenance import StoredLoo
from ..record import Contents, Context, Reading
from .choice import choose
from .layout import arrange, chains_as_columns, in_chains, possible_layouts, suggest_other_axes
from .log_likelihood import as_log_likelihood
from .missing_log_likelihood import mark_posterior_draws
from .names import normalise_name
from .other_variables import with_other_variables
from .reshaping import stack_named_chains
from .weights import as_weights, kind_of_unnamed

_KIND_NAMES = {"log-lik": "log-likelihood", "log-weights": "log weights", "weights": "weights"}


def interpret(name: str, contents: Contents, context: Context) -> Reading:
    """Return the reading of one file. Its description lacks the shape, which `join_chains` adds."""
    if stored := contents.provenance.stored_loo:
        return _of_stored_result(name, stored, contents)
    options = context.options
    stack_named_chains(contents, context)
    mark_posterior_draws(contents, options)
    choice = choose(contents, options, context.expected)
    if choice.variable.problem:
        raise InputError(choice.variable.problem)
    draws, variable, layout_notes = arrange(choice.variable, context)
    notes = contents.notes + layout_notes
    context.allow(draws.draws * 8)
    kind = choice.kind or context.expected or kind_of_unnamed(draws, notes)
    is_log_lik = kind == "log-lik"

    used = {choice.name, choice.minus or choice.name}
    if choice.variable is contents.matrix:
        used = contents.variables.keys() - contents.non_matrix_columns
        if contents.non_matrix_columns:
            note = f"These columns were treated as parameters: {listing(contents.non_matrix_columns)}."
            notes.append(Message(note, code="columns-as-parameters"))
    provenance = with_other_variables(contents, used, draws, notes)
    if options.axes is None and not context.expected:
        if variable.axes is None and (suggestion := suggest_other_axes(draws, kind)):
            axes, looks_swapped, axes_note = suggestion
            provenance = replace(provenance, suggested_axes=axes, looks_swapped=looks_swapped)
            notes.insert(0, axes_note)
        elif is_log_lik and contents.chain_rows is None:
            provenance = replace(provenance, chains_as_columns=chains_as_columns(draws))
    reading = Reading(
        name,
        "log-lik" if is_log_lik else "weights",
        draws,
        description="",
        notes=tuple(notes),
        labels=variable.labels,
        variables=tuple(key for key in contents.variables if key),
        layouts=possible_layouts(choice.variable, kind),
        provenance=provenance,
    )
    complete = as_log_likelihood if is_log_lik else as_weights
    reading = complete(reading, replace(choice, variable=variable, kind=kind), contents, context)
    if is_log_lik:
        source = " and ".join(map(shorten, reading.provenance.extras.read))
    else:
        source = shorten(choice.name) + (f" − {shorten(choice.minus)}" if choice.minus else "")
    return _grouped_by_chain(_described(reading, source, kind, contents.format), contents)


def _described(reading: Reading, source: str, kind: str, file_format: str) -> Reading:
    """Add the description, which names the variable only if its name is not obvious, and the details."""
    kind_name = _KIND_NAMES[kind]
    obvious_names = ("", normalise_name(kind), normalise_name(kind_name).removesuffix("s"))
    description = kind_name if normalise_name(source).removesuffix("s") in obvious_names else f"{kind_name} ({source})"
    details = f"{file_format}: {source or 'the values'} read as {'a ' if kind == 'log-lik' else ''}{kind_name}."
    return replace(reading, description=description, details=details)


def _grouped_by_chain(reading: Reading, contents: Contents) -> Reading:
    """Regroup a table's rows by its chain column. A Stan file is one chain."""
    draws, rows = reading.values, contents.chain_rows
    if draws.chain_axis is not None:
        return reading
    if rows is not None and draws.draws == rows.size:
        h = None if reading.h is None else reading.h[rows.ravel()]
        return replace(reading, values=in_chains(draws, rows), h=h, rows=rows.ravel())
    if rows is not None and rows.max() < draws.draws and not reading.provenance.suggested_axes:
        return replace(reading, provenance=replace(reading.provenance, equal_length_rows=rows))
    if contents.provenance.stan and not contents.independent:
        return replace(reading, values=Draws(draws.load(), 0, 1))
    return reading


def _of_stored_result(name: str, stored: StoredLoo, contents: Contents) -> Reading:
    note = Message("The file contains no draws, so these are the results that were stored in it.", code="stored-result")
    return Reading(
        name,
        "log-lik",
        Draws.placeholder(stored.draws, stored.elpd_i.size),
        description="saved LOO result",
        notes=(*contents.notes, note),
        labels=contents.variables[""].labels,
        provenance=contents.provenance,
        details=f"{contents.format}: read as a finished PSIS-LOO result.",
    )
