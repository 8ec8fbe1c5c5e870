"""Decide which of a file's variables to diagnose, and what its values are. Ask rather than guess."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import AmbiguousInput, InputError, RefusalWithOffer
from ...base.formatting import listing, shorten
from ...base.messages import Message, Remedy
from ..record import Contents, Options, Variable
from . import names as naming

_MEANINGS = {
    "log-lik": "A pointwise log-likelihood, for cross-validation",
    "log-weights": "Log weights (log importance ratios)",
    "weights": "Weights (importance ratios)",
}


@dataclass(frozen=True)
class Choice:
    name: str
    variable: Variable
    kind: str | None
    """None where no name or option says."""
    minus: str | None = None


def ask_kind(question: str, kinds: list[str]) -> AmbiguousInput:
    return AmbiguousInput(question, "kind", {kind: _MEANINGS[kind] for kind in kinds})


def find(contents: Contents, wanted: str) -> str:
    """The variable that the user means by a name or a column number."""
    variables = contents.variables
    # Where some of y is missing, PyMC keeps that name for the filled-in data.
    if (part := variables.get(f"{wanted}_observed")) and part.group == "log_likelihood":
        return f"{wanted}_observed"
    if wanted in variables:
        return wanted
    alike = [name for name in variables if naming.squeeze(name) == naming.squeeze(wanted)]
    alike = alike or [name for name, each in variables.items() if wanted in (str(each.number), f"column {each.number}")]
    if len(alike) != 1:
        raise InputError(f"It has no column or variable {shorten(wanted)}: choose one of {listing(list(variables))}.")
    return alike[0]


def choose(contents: Contents, options: Options, expected: str | None = None) -> Choice:
    """The first of them, if `options` name several. `expected` is as in `Context`."""
    column = next(iter(options.columns), None)
    if not contents.variables and not contents.if_missing:
        raise InputError("It holds no array of numbers: bring weights, log weights or a pointwise log-likelihood.")
    if options.minus is not None:
        if column is None or options.kind in ("weights", "log-lik"):
            raise InputError("--minus subtracts one log density from another: name the target's with --column.")
        name = find(contents, column)
        return Choice(name, contents.variables[name], "log-weights", find(contents, options.minus))
    if column is not None:
        name = find(contents, column)
        return Choice(name, contents.variables[name], options.kind or _role(name, contents.variables[name]))

    named = _named(contents)
    if expected:
        fitting = [each for each in named if (each.kind == "log-lik") == (expected == "log-lik")]
        named = fitting or [each for each in named if expected != "log-lik" or not naming.is_terse(each.name)]
        if not named and len(contents.variables) == 1 and not contents.if_missing:
            return Choice(*next(iter(contents.variables.items())), expected)
        if not named and contents.matrix and not contents.if_missing:
            return Choice("", contents.matrix, expected)
    fitting = [each for each in named if (each.kind == "log-lik") == (options.kind == "log-lik")]
    if options.kind:
        named = [each for each in fitting if each.kind == options.kind] or fitting
    elif fitting:
        # Beside weights, a single log-likelihood column is a sampler's total, not a pointwise one.
        pointwise = [each for each in named if each.kind == "log-lik" and len(each.variable.values.shape) > 1]
        named = fitting if contents.independent else fitting + pointwise
    if len(named) == 1 or (named and _same_weights(named, contents)):
        return replace(named[0], kind=options.kind or named[0].kind)
    if named:
        choices = {each.name: f"{each.name}: {_MEANINGS[str(each.kind)].lower()}" for each in named}
        question = AmbiguousInput(
            f"It holds several variables to diagnose ({listing(list(choices))}).", "column", choices
        )
        if all(each.kind == "log-lik" for each in named):
            question.together = tuple(choices)
            together = Remedy("To take them together", "column", together=True)
            question.args = (Message(question.question, *question.message.remedies, together, code=question.code),)
        raise question
    return _unnamed(contents, options)


def _role(name: str, variable: Variable) -> str | None:
    return variable.role or naming.role(re.split("[/$]", name)[-1])


def _named(contents: Contents) -> list[Choice]:
    """The variables whose names or places announce what they are."""
    found = []
    if pair := densities(contents):
        found.append(Choice(pair[0], contents.variables[pair[0]], "log-weights", pair[1]))
        if contents.independent:
            return found + [each for each in _by_role(contents) if each.kind == "log-lik"]
    return found + _by_role(contents)


def densities(contents: Contents) -> tuple[str, str] | None:
    """The names of the log target and log proposal densities, unless they may well be a model's parameters."""
    pair = naming.density_pair(list(contents.variables))
    return pair if pair and (contents.independent or not contents.if_missing or naming.is_spelt_out(pair)) else None


def log_likelihoods(contents: Contents) -> list[str]:
    return [each.name for each in _by_role(contents) if each.kind == "log-lik"]


def _by_role(contents: Contents) -> list[Choice]:
    found = [
        Choice(name, variable, kind)
        for name, variable in contents.variables.items()
        if variable.role != "" and (kind := _role(name, variable))
    ]
    plain = [each for each in found if each.variable.role or not naming.is_terse(each.name)]
    if contents.if_missing:
        return plain
    # Beside a pointwise log-likelihood, "w" is a parameter; beside "log_weight", it may be the same weights.
    if any(each.kind == "log-lik" and len(each.variable.values.shape) > 1 for each in plain):
        return plain
    return found


def _same_weights(choices: list[Choice], contents: Contents) -> bool:
    """Whether these are one set of weights, saved on several scales."""
    if any(each.kind == "log-lik" or len(each.variable.values.shape) != 1 or each.variable.problem for each in choices):
        return False
    scaled = []
    with np.errstate(all="ignore"):
        for each in choices:
            values = np.asarray(each.variable.values[...], dtype=float)
            minus = contents.variables[each.minus].values[...] if each.minus else np.zeros_like(values)
            if not values.size or np.shape(minus) != values.shape:
                return False
            values = np.log(values) if each.kind == "weights" else values - minus
            scaled.append(np.exp(values - values.max()))
    return all(each.shape == scaled[0].shape and np.allclose(each, scaled[0], rtol=1e-3, atol=1e-6) for each in scaled)


def _unnamed(contents: Contents, options: Options) -> Choice:
    h = find(contents, options.h) if options.h else None
    names = [name for name in contents.variables if name != h]
    if contents.if_missing:
        if options.kind in ("weights", "log-weights"):
            raise InputError(f"It has no weights: name a variable with --column ({listing(names)}).")
        own = [name for name in names if not name.endswith("__") and contents.variables[name].group != "sample_stats"]
        choices = {name: name for name in sorted(own, key=lambda name: not naming.role(name))}
        raise RefusalWithOffer(f"{contents.if_missing} ({listing(list(choices)) or 'it has none'}).", "column", choices)
    if len(names) == 2 and h is None and options.kind != "log-lik":
        names = [name for name in names if naming.squeeze(name) != "h"]
    if len(names) == 1 and naming.is_known(names[0]) and not naming.role(names[0]) and not options.kind:
        raise RefusalWithOffer(
            f"{shorten(names[0])} is one log density, and a ratio takes two: add the other, or if these "
            "are log ratios already, say --kind log-weights.",
            "kind",
            {"log-weights": "Read them as log weights"},
        )
    if len(names) == 1:
        return Choice(
            names[0], contents.variables[names[0]], options.kind or _role(names[0], contents.variables[names[0]])
        )
    if contents.matrix and h is None and (options.kind == "log-lik" or options.axes or not _few_named(contents)):
        return Choice("", contents.matrix, options.kind)
    if not names:
        raise InputError("Its only column was named as h: bring the weights too.")
    whole = ", or read all the columns as observations with --kind log-lik" if contents.matrix else ""
    raise AmbiguousInput(
        f"No name says which of {listing(names)} to diagnose{whole}.", "column", {name: name for name in names}
    )


def _few_named(contents: Contents) -> bool:
    """A handful of columns with names of their own is a table to pick from, rather than a matrix."""
    names = list(contents.variables)
    return len(names) <= 12 and not all(name[-1:].isdigit() for name in names)
