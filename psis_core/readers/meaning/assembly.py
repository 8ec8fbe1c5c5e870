"""Turn the contents of one fit's files into a `Reading`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...draws import Draws
from ...errors import InputError, RefusalWithOffer, SeparateFits
from ...typedefs import Floats
from ...words import listing, shorten
from ..record import Contents, Context, Reading
from . import names as naming
from .choice import ask_kind, choose, find
from .layout import alternatives, arrange, describe

_SCALES = {"log-lik": "a log-likelihood", "log-weights": "log weights", "weights": "weights"}
_COUNTS = (
    "These weights are whole numbers: they count how often an MCMC chain stayed at each point, and are not "
    "importance ratios. Judge the chain by R-hat and its ESS, or bring the ratios of a reweighting."
)
_NESTED = (
    "These look like nested-sampling weights, for which k-hat is not validated: the draws are not from one "
    "proposal. Read the verdict as a hint, and rely on the sampler's own error estimates."
)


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
    kind = choice.kind or _kind_of_unnamed(draws, notes)
    withheld, h = None, None
    source = shorten(choice.name) + (f" − {shorten(choice.minus)}" if choice.minus else "")
    if kind == "log-lik":
        if any(naming.role(key) == "log-weights" for key in contents.variables if key != choice.name):
            notes.append("The draws also carry log weights, which PSIS-LOO does not use: it counts all draws alike.")
        if contents.independent:
            notes.append(
                "These draws come from an approximation. PSIS-LOO treats them as posterior draws, so first "
                "check the approximation by its own weights."
            )
    else:
        context.allow(draws.draws * draws.observations * 8)
        values = draws.load()
        if choice.minus:
            with np.errstate(invalid="ignore", over="ignore"):
                values = values - _alike(take(choice.minus), draws, choice.minus)
        _check_weights(values, kind)
        withheld = contents.withheld if choice.minus else None
        if kind == "weights":
            withheld = _COUNTS if _are_counts(values) else None
            with np.errstate(divide="ignore"):
                values = np.log(values)
        if naming.from_nested_sampler(contents.words):
            notes.append(_NESTED)
        h_name = (
            find(contents, options.h) if options.h else next((n for n in contents.variables if n.lower() == "h"), None)
        )
        if h_name not in (None, choice.name) and (options.h or not contents.if_missing):
            h = _alike(take(str(h_name)), draws, str(h_name)).reshape(-1)
            if draws.observations > 1 or not np.isfinite(h).all():
                raise InputError(f"{shorten(str(h_name))} cannot be h: that takes one finite value for each draw.")
            notes.append(f"h is {shorten(str(h_name))}.")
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
    )


def _alike(other: Draws, draws: Draws, name: str) -> Floats:
    if (other.chains, other.draws, other.observations) != (draws.chains, draws.draws, draws.observations):
        raise InputError(f"{shorten(name)} differs in shape from the values it goes with: choose another.")
    return other.load()


def _kind_of_unnamed(draws: Draws, notes: list[str]) -> str:
    if draws.observations > 1:
        raise ask_kind(
            f"This matrix ({describe(draws, 'weights')}) may be a log-likelihood or log ratios, which differ "
            "by a sign, and the wrong reading would look falsely good.",
            ["log-lik", "log-weights"],
        )
    values = draws.load()
    _check_weights(values, "log-weights")
    if (values < 0).any():
        notes.append("No name gives the scale; a negative value shows that these are logarithms.")
        return "log-weights"
    raise ask_kind(
        "No name gives the scale and no value is negative, so these may be weights or log weights.",
        ["weights", "log-weights"],
    )


def _check_weights(values: Floats, kind: str) -> None:
    faults = {
        "is missing (NaN): fill it in or remove that draw": np.isnan(values),
        "is infinite: save log weights, which do not overflow, and check the densities there": values == np.inf,
        "is negative, which a weight cannot be: if these are logarithms, say --kind log-weights": (values < 0)
        & (kind == "weights"),
    }
    for fault, bad in faults.items():
        if bad.any():
            chain, row, column = (int(i) + 1 for i in np.unravel_index(bad.argmax(), bad.shape))
            place = f"chain {chain}, " * (len(values) > 1) + f"row {row}" + f", column {column}" * (values.shape[2] > 1)
            message = f"The value in {place} {fault}."
            if "--kind" in fault:
                raise RefusalWithOffer(message, "kind", {"log-weights": "Read them as log weights"})
            raise InputError(message)
    if (values.max(axis=(0, 1)) == (0.0 if kind == "weights" else -np.inf)).any():
        raise InputError("Every weight is zero, so no draw fell where the target has mass: move the proposal.")


def _are_counts(values: Floats) -> bool:
    """Whole numbers with many repeats. Large ones that all differ are more likely rounded ratios."""
    return bool((values == np.round(values)).all()) and 1 < np.unique(values).size <= values.size / 2


def join_chains(readings: list[Reading], models: list[str | None], context: Context) -> Reading:
    """Several files as chains of one fit, with the shape as read added to the description."""
    first = readings[0]
    if len(readings) > 1 and all(each.values.chains > 1 for each in readings):
        raise SeparateFits("Each of these files holds several chains, so is a whole fit: bring one at a time.")
    for other, model in zip(readings[1:], models[1:], strict=True):
        differences = {
            "model": model != models[0],
            "kind of values": other.kind != first.kind or (other.h is None) != (first.h is None),
            "observations": other.values.observations != first.values.observations
            or list(other.labels or []) != list(first.labels or []),
            "number of draws": other.values.draws // other.values.chains != first.values.draws // first.values.chains,
        }
        if what := next((what for what, differs in differences.items() if differs), None):
            raise InputError(
                f"{shorten(first.name, 80)} ({describe(first.values, first.kind)}) and "
                f"{shorten(other.name, 80)} ({describe(other.values, other.kind)}) differ in their {what}, "
                "so they are not chains of one fit: bring one fit at a time."
            )
    if len(readings) > 1:
        context.allow(sum(each.values.draws for each in readings) * first.values.observations * 8)
        parts = [each.values.load() for each in readings]
        for later, part in enumerate(parts):
            for earlier in range(later):
                if np.array_equal(part[0, :3], parts[earlier][0, :3]) and np.array_equal(part, parts[earlier]):
                    twins = listing([readings[earlier].name, readings[later].name])
                    raise InputError(f"Two files hold the same draws ({twins}): bring each chain once.")
        starts = np.cumsum([0] + [each.values.draws for each in readings])
        rows = [
            start + (np.arange(each.values.draws) if each.rows is None else each.rows)
            for start, each in zip(starts, readings, strict=False)
        ]
        first = replace(
            first,
            name=f"{first.name} and {len(readings) - 1} more",
            values=Draws(np.concatenate(parts), 0, 1),
            notes=tuple(dict.fromkeys(note for each in readings for note in each.notes)),
            h=None if first.h is None else np.concatenate([each.h for each in readings]),
            rows=np.concatenate(rows),
            withheld=next((each.withheld for each in readings if each.withheld), None),
        )
    return replace(first, description=f"{first.description}, {describe(first.values, first.kind)}.")
