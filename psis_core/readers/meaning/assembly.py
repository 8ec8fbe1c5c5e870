"""Turn the contents of one fit's files into a `Reading`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...draws import Draws
from ...errors import InputError
from ...typedefs import Floats
from ...words import counted, shorten
from ..record import Contents, Context, Options, Reading
from . import names as naming
from .choice import choose, find
from .company import observed_for, with_company
from .digits import rounding_of, rounding_of_difference
from .layout import alternatives, arrange
from .scale import COUNTS, are_repeat_counts, check_weights, kind_of_unnamed, to_log_ratios

_SCALES = {"log-lik": "a log-likelihood", "log-weights": "log weights", "weights": "weights"}
_NESTED = "Its names are those of a nested sampler, for whose weights k-hat is not validated."


@contextmanager
def about(name: str) -> Iterator[None]:
    """Begin any refusal with the file's name."""
    try:
        yield
    except InputError as error:
        error.args = (f"{shorten(name, 80)}: {error}",)
        raise


def interpret(name: str, contents: Contents, context: Context) -> Reading:
    options = context.options
    choice = choose(contents, options)

    def take(key: str) -> Draws:
        variable = choice.variable if key == choice.name else contents.variables[key]
        if variable.problem:
            raise InputError(variable.problem)
        return arrange(variable, options.axes, choice.kind)[0]

    take(choice.name)
    draws, variable, notes = arrange(choice.variable, options.axes, choice.kind)
    notes = contents.notes + notes
    context.allow(draws.draws * 8)
    kind = choice.kind or kind_of_unnamed(draws, notes)
    source = shorten(choice.name) + (f" − {shorten(choice.minus)}" if choice.minus else "")
    used: set[str | None] = (
        {choice.name, choice.minus} if choice.variable is not contents.matrix else {*contents.variables}
    )
    provenance = with_company(contents, used, draws, notes)
    withheld, h = None, None
    if kind == "log-lik":
        others = [key for key in contents.variables if key not in used and contents.variables[key].group != "posterior"]
        if weighted := any(naming.role(key) == "log-weights" for key in others):
            notes.append("The draws also carry log weights, which PSIS-LOO does not use: it counts all draws alike.")
        provenance = replace(
            provenance,
            altered=None,
            weighted=weighted,
            rounding=rounding_of(draws.corner(), stated=contents.digits),
            observed=observed_for(contents, choice.name, variable, draws),
        )
    else:
        context.allow(draws.draws * draws.observations * 8)
        values = draws.load()
        if choice.minus:
            proposal = _alike(take(choice.minus), draws, choice.minus)
            rounding, withheld = rounding_of_difference(values, proposal, contents.digits), contents.withheld
            with np.errstate(invalid="ignore", over="ignore"):
                values = values - proposal
        else:
            rounding = rounding_of(values, stated=contents.digits, logarithms=kind != "weights")
        check_weights(values, kind)
        altered = provenance.altered
        if kind == "weights" and are_repeat_counts(values, list(contents.variables)):
            altered, withheld = "counts", " ".join(COUNTS)
        elif naming.is_smoothed(choice.name):
            altered = "smoothed"
        provenance = replace(provenance, altered=altered, rounding=rounding)
        values = to_log_ratios(values, kind, notes)
        notes += [_NESTED] * provenance.nested
        h = _read_h(contents, choice.name, options, draws, values, notes)
        draws = Draws(values[0], None, 0) if draws.chain_axis is None else Draws(values, 0, 1)

    rows = None
    if contents.chain_rows is not None and draws.chain_axis is None and draws.draws == contents.chain_rows.size:
        rows = contents.chain_rows.ravel()
        draws, h = Draws(draws.load()[0][contents.chain_rows], 0, 1), None if h is None else h[rows]
    elif contents.format.startswith("CmdStan") and not contents.independent and draws.chain_axis is None:
        draws = Draws(draws.load(), 0, 1)
    broad = "log-lik" if kind == "log-lik" else "weights"
    return Reading(
        name,
        broad,
        draws,
        f"{contents.format}: {source or 'the values'} as {_SCALES[kind]}",
        tuple(notes),
        variable.labels,
        h,
        rows,
        withheld,
        tuple(key for key in contents.variables if key),
        alternatives(choice.variable, broad),
        provenance,
    )


def _read_h(
    contents: Contents, chosen: str, options: Options, draws: Draws, log_ratios: Floats, notes: list[str]
) -> Floats | None:
    name = find(contents, options.h) if options.h else next((n for n in contents.variables if n.lower() == "h"), None)
    if name is None or name == chosen or (contents.if_missing and not options.h):
        return None
    variable = contents.variables[name]
    if variable.problem and 0 in variable.values.shape:
        raise InputError(variable.problem)
    h = _alike(arrange(variable, options.axes, None)[0], draws, name)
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


def _alike(other: Draws, draws: Draws, name: str) -> Floats:
    if (other.chains, other.draws, other.observations) != (draws.chains, draws.draws, draws.observations):
        raise InputError(f"{shorten(name)} differs in shape from the values it goes with: choose another.")
    return other.load()
