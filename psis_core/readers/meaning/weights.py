"""Read the chosen variable as importance ratios, with any h."""

from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import counted, shorten
from ...base.messages import Message, Remedy
from ...base.types import Floats
from ..record import Contents, Context, Reading
from . import names as naming
from .choice import Choice, find, log_likelihoods
from .digits import rounding_of, rounding_of_difference
from .layout import arrange
from .scale import REPEAT_COUNTS, are_repeat_counts, check_weights, to_log_ratios

_ALSO_LOG_LIK = Message(
    "The file also contains a log-likelihood.",
    Remedy("To cross-validate that, corrected by these ratios", "kind", "log-lik"),
    code="also-log-lik",
)
_NESTED = "Its names are those of a nested sampler, for whose weights k-hat is not validated."


def as_weights(reading: Reading, choice: Choice, contents: Contents, context: Context) -> Reading:
    draws, kind, notes = reading.values, str(choice.kind), list(reading.notes)
    if len(context.options.columns) > 1:
        raise InputError("Only log-likelihoods can be taken together: name one --column, or say --kind log-lik.")
    context.allow(draws.draws * draws.observations * 8)
    values, withheld = draws.load(), None
    if choice.minus:
        if problem := contents.variables[choice.minus].problem:
            raise InputError(problem)
        proposal = _alike(contents, choice.minus, draws, context)
        rounding, withheld = rounding_of_difference(values, proposal, contents.digits), contents.withheld
        with np.errstate(invalid="ignore", over="ignore"):
            values = values - proposal
    else:
        rounding = rounding_of(values, stated=contents.digits, logarithms=kind != "weights")
    check_weights(values, kind)
    altered = reading.provenance.altered
    if kind == "weights" and are_repeat_counts(values, list(contents.variables)):
        altered, withheld = "counts", REPEAT_COUNTS.text
    elif naming.is_smoothed(choice.name):
        altered = "smoothed"
    values = to_log_ratios(values, kind, notes)
    notes += [_NESTED] * reading.provenance.nested
    if choice.minus and not withheld and log_likelihoods(contents):
        notes.append(_ALSO_LOG_LIK)
    h = None if context.expected else _read_h(contents, choice.name, context, draws, values, notes)
    return replace(
        reading,
        values=Draws(values[0], None, 0) if draws.chain_axis is None else Draws(values, 0, 1),
        notes=tuple(notes),
        h=h,
        withheld=withheld,
        provenance=replace(reading.provenance, altered=altered, rounding=rounding),
    )


def _alike(contents: Contents, name: str, draws: Draws, context: Context) -> Floats:
    other = arrange(contents.variables[name], context)[0]
    if (other.chains, other.draws, other.observations) != (draws.chains, draws.draws, draws.observations):
        raise InputError(f"{shorten(name)} differs in shape from the values it goes with: choose another.")
    return other.load()


def _read_h(
    contents: Contents, chosen: str, context: Context, draws: Draws, log_ratios: Floats, notes: list[str]
) -> Floats | None:
    options = context.options
    name = find(contents, options.h) if options.h else next((n for n in contents.variables if n.lower() == "h"), None)
    if name is None or name == chosen or (contents.if_missing and not options.h):
        return None
    variable = contents.variables[name]
    if variable.problem and 0 in variable.values.shape:
        raise InputError(variable.problem)
    h = _alike(contents, name, draws, context)
    if variable.problem and np.isnan(h[log_ratios > -np.inf]).any():
        row = np.flatnonzero(np.isnan(h) & (log_ratios > -np.inf))[0]
        first_gap = row == np.isnan(h).argmax()
        raise InputError(variable.problem if first_gap else f"{shorten(name)} is missing in row {row + 1}: fill it in.")
    notes += [f"h is {shorten(name)}."] * (name != "h")
    return checked_h(h, log_ratios, shorten(name), notes)


def checked_h(h: Floats, log_ratios: Floats, name: str, notes: list[str]) -> Floats:
    """h as a vector. It may be missing where the weight is zero, since those draws do not count."""
    h, counts, known = h.ravel(), log_ratios.ravel() > -np.inf, np.isfinite(h).ravel()
    if log_ratios.shape[-1] > 1 or h.size != counts.size or not known[counts].all():
        raise InputError(f"{name} cannot be h: that takes one finite value for each draw of one set of weights.")
    if known.all():
        return h
    notes.append(f"h is missing in {counted(int((~known).sum()), 'draw')} of weight zero, which do not count.")
    return np.where(known, h, np.quantile(h[known], 0.5, method="lower"))
