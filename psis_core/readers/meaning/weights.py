"""Read the chosen variable as importance ratios, together with any quantity h whose mean is wanted."""

from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError
from ...base.formatting import counted, shorten
from ...base.messages import Message, Remedy
from ...base.types import Floats
from ..record import Contents, Context, Reading
from . import names as naming
from .choice import Choice, find_variable, log_lik_names
from .digits import rounding_of, rounding_of_difference
from .layout import arrange
from .scale import REPEAT_COUNTS, are_repeat_counts, check_weights, to_log_ratios

_ALSO_LOG_LIK = Message(
    "The file also contains a log-likelihood.",
    Remedy("To cross-validate that, corrected by these ratios", "kind", "log-lik"),
    code="also-log-lik",
)
_NESTED = Message(
    "The names in the file are those of a nested sampler, for whose weights k-hat is not validated.",
    code="nested-sampler-names",
)


def as_weights(reading: Reading, choice: Choice, contents: Contents, context: Context) -> Reading:
    """Complete the reading of weights, whose values become log ratios."""
    draws, kind, notes = reading.values, str(choice.kind), list(reading.notes)
    if len(context.options.columns) > 1:
        raise InputError(
            "Only log-likelihoods can be used together. For weights, choose a single variable.",
            Remedy("If they are log-likelihoods", "kind", "log-lik"),
            code="several-weights",
        )
    context.allow(draws.draws * draws.observations * 8)
    values, withheld = draws.load(), None
    if choice.minus:
        if problem := contents.variables[choice.minus].problem:
            raise InputError(problem)
        proposal = _load_like(draws, choice.minus, contents, context)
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
    if reading.provenance.nested:
        notes.append(_NESTED)
    if choice.minus and not withheld and log_lik_names(contents):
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


def _load_like(draws: Draws, name: str, contents: Contents, context: Context) -> Floats:
    """Load another variable, which must have the same shape as `draws`."""
    other = arrange(contents.variables[name], context)[0]
    if (other.chains, other.draws, other.observations) != (draws.chains, draws.draws, draws.observations):
        raise InputError(
            f"{shorten(name)} differs in shape from the weights. Choose a variable with one value for each weight.",
            code="shape-mismatch",
        )
    return other.load()


def _read_h(
    contents: Contents, chosen: str, context: Context, draws: Draws, log_ratios: Floats, notes: list[str]
) -> Floats | None:
    """Return the variable that the options name as h, or else one that is called h."""
    asked = context.options.h
    called_h = (name for name in contents.variables if name.lower() == "h")
    name = find_variable(contents, asked) if asked else next(called_h, None)
    if name is None or name == chosen or (contents.no_log_lik_advice and not asked):
        return None
    problem = contents.variables[name].problem
    if problem and 0 in contents.variables[name].values.shape:
        raise InputError(problem)
    h = _load_like(draws, name, contents, context)
    if problem and (needed := np.isnan(h) & (log_ratios > -np.inf)).any():
        # The reader's own message is about the first gap, which may be a harmless one at a weight of zero.
        if (row := int(needed.argmax())) == np.isnan(h).argmax():
            raise InputError(problem)
        raise InputError(f"{shorten(name)} is missing in row {row + 1}. Fill it in.", code="missing-value")
    if name != "h":
        notes.append(Message(f"The estimates are for the mean of {shorten(name)}.", code="h-name"))
    return checked_h(h, log_ratios, shorten(name), notes)


def checked_h(h: Floats, log_ratios: Floats, name: str, notes: list[str]) -> Floats:
    """Return h as a vector. It may be missing where the weight is zero, because those draws do not count."""
    h, has_weight, known = h.ravel(), log_ratios.ravel() > -np.inf, np.isfinite(h).ravel()
    if log_ratios.shape[-1] > 1 or h.size != has_weight.size or not known[has_weight].all():
        raise InputError(
            f"{name} cannot be averaged with these weights. Provide a single set of weights, and one finite value of "
            "the quantity for each draw.",
            code="invalid-h",
        )
    if known.all():
        return h
    note = f"The quantity is missing in {counted(int((~known).sum()), 'draw')} of weight zero, which has no effect."
    notes.append(Message(note, code="h-missing-at-zero-weight"))
    return np.where(known, h, np.quantile(h[known], 0.5, method="lower"))
