"""Decide which of a file's variables to diagnose, and what its values are. Where that is unclear, ask the user."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import AmbiguousInput, InputError, RefusalWithOffer
from ...base.formatting import listing, shorten
from ...base.messages import Remedy
from ..record import Contents, Options, Variable
from . import names as naming

_KIND_LABELS = {
    "log-lik": "A pointwise log-likelihood, for cross-validation",
    "log-weights": "Log weights (log importance ratios)",
    "weights": "Weights (importance ratios)",
}


@dataclass(frozen=True)
class Choice:
    """A variable to diagnose."""

    name: str
    variable: Variable
    kind: str | None
    """One of `KINDS`, or None if neither its name nor an option says."""
    minus: str | None = None
    """The name of the log proposal density to subtract from it."""

    @property
    def is_log_lik(self) -> bool:
        return self.kind == "log-lik"

    @property
    def is_pointwise(self) -> bool:
        """Whether it is a log-likelihood with several values in each draw, rather than a sampler's total."""
        return self.is_log_lik and self.variable.ndim > 1


def choose(contents: Contents, options: Options, expected: str | None = None) -> Choice:
    """Return the variable to diagnose, or the first if `options` name several. `expected` is as in `Context`."""
    variables, column = contents.variables, next(iter(options.columns), None)
    if not variables and not contents.no_log_lik_advice:
        raise InputError(
            "The input contains no array of numbers. Provide weights, log weights or a pointwise log-likelihood.",
            code="no-numbers",
        )
    if options.minus is not None and (column is None or options.kind in ("weights", "log-lik")):
        raise InputError(
            "A log proposal density can only be subtracted from a log target density, which gives log weights.",
            Remedy("To name the log target density", "column"),
            code="minus-without-target",
        )
    if column is not None:
        name = find_variable(contents, column)
        if options.minus is not None:
            return Choice(name, variables[name], "log-weights", find_variable(contents, options.minus))
        return Choice(name, variables[name], options.kind or _kind(name, variables[name]))

    candidates = _candidates(contents)
    if expected:
        plausible = [choice for choice in candidates if not naming.may_be_parameter(choice.name)]
        candidates = _matching(candidates, expected) or (plausible if expected == "log-lik" else candidates)
        if not candidates and not contents.no_log_lik_advice:
            if len(variables) == 1:
                return Choice(*next(iter(variables.items())), expected)
            if contents.matrix:
                return Choice("", contents.matrix, expected)
    if options.kind:
        exact = [choice for choice in candidates if choice.kind == options.kind]
        candidates = exact or _matching(candidates, options.kind)
    elif weights := _matching(candidates, "weights"):
        pointwise = [choice for choice in candidates if choice.is_pointwise]
        candidates = weights if contents.independent else weights + pointwise
    if not candidates:
        return _choose_unnamed(contents, options)
    if len(candidates) > 1 and not _are_same_weights(candidates, contents):
        raise _ask_which(candidates)
    return replace(candidates[0], kind=options.kind or candidates[0].kind)


def find_variable(contents: Contents, wanted: str) -> str:
    """Return the name of the variable that the user means by a name or a column number."""
    variables = contents.variables
    # If some of y is missing, PyMC keeps the name y for the imputed data.
    if (observed := variables.get(f"{wanted}_observed")) and observed.group == "log_likelihood":
        return f"{wanted}_observed"
    if wanted in variables:
        return wanted
    matches = [name for name in variables if naming.normalise_name(name) == naming.normalise_name(wanted)] or [
        name for name, variable in variables.items() if wanted in (str(variable.number), f"column {variable.number}")
    ]
    if len(matches) != 1:
        raise InputError(
            f"The input has no column or variable {shorten(wanted)}. Choose one of {listing(list(variables))}.",
            code="unknown-variable",
        )
    return matches[0]


def ask_kind(question: str, kinds: list[str]) -> AmbiguousInput:
    """Return the error that asks which of these `KINDS` the values are."""
    return AmbiguousInput(question, "kind", {kind: _KIND_LABELS[kind] for kind in kinds}, code="kind-unclear")


def density_names(contents: Contents) -> tuple[str, str] | None:
    """Return the names of the log target and log proposal densities, unless they could be a model's parameters."""
    pair = naming.density_pair(list(contents.variables))
    may_be_parameters = contents.no_log_lik_advice and not contents.independent
    return None if pair and may_be_parameters and not naming.is_explicit_pair(pair) else pair


def log_lik_names(contents: Contents) -> list[str]:
    return [choice.name for choice in _variables_of_known_kind(contents) if choice.is_log_lik]


def _kind(name: str, variable: Variable) -> str | None:
    return variable.role or naming.role(re.split("[/$]", name)[-1])


def _matching(candidates: list[Choice], kind: str) -> list[Choice]:
    """Return the log-likelihoods if `kind` is "log-lik", and otherwise the weights on either scale."""
    return [choice for choice in candidates if choice.is_log_lik == (kind == "log-lik")]


def _candidates(contents: Contents) -> list[Choice]:
    """Return everything that could be diagnosed, with the difference of two log densities first."""
    known = _variables_of_known_kind(contents)
    if not (pair := density_names(contents)):
        return known
    difference = Choice(pair[0], contents.variables[pair[0]], "log-weights", pair[1])
    return [difference, *(_matching(known, "log-lik") if contents.independent else known)]


def _variables_of_known_kind(contents: Contents) -> list[Choice]:
    """Return the variables whose names or places in the file say what they are."""
    known = [
        Choice(name, variable, kind)
        for name, variable in contents.variables.items()
        if variable.role != "" and (kind := _kind(name, variable))
    ]
    certain = [choice for choice in known if choice.variable.role or not naming.may_be_parameter(choice.name)]
    # In a model's output, "w" is a parameter. Next to "log_weight", it may be the same weights on another scale.
    return certain if contents.no_log_lik_advice or any(choice.is_pointwise for choice in certain) else known


def _are_same_weights(candidates: list[Choice], contents: Contents) -> bool:
    """Return whether these are one set of weights, saved on several scales."""
    if any(choice.is_log_lik or choice.variable.ndim != 1 or choice.variable.problem for choice in candidates):
        return False
    scaled = []
    with np.errstate(all="ignore"):
        for choice in candidates:
            values = np.asarray(choice.variable.values[...], dtype=float)
            minus = contents.variables[choice.minus].values[...] if choice.minus else np.zeros_like(values)
            if not values.size or np.shape(minus) != values.shape:
                return False
            values = np.log(values) if choice.kind == "weights" else values - minus
            scaled.append(np.exp(values - values.max()))
    first = scaled[0]
    return all(other.shape == first.shape and np.allclose(other, first, rtol=1e-3, atol=1e-6) for other in scaled)


def _ask_which(candidates: list[Choice]) -> AmbiguousInput:
    labels = {choice.name: f"{choice.name}: {_KIND_LABELS[str(choice.kind)].lower()}" for choice in candidates}
    can_combine = all(choice.is_log_lik for choice in candidates)
    remedies = [Remedy("To choose one", "column", list(labels))]
    if can_combine:
        remedies.append(Remedy("To use them together", "column", together=True))
    text = f"The input contains several variables that could be diagnosed ({listing(list(labels))})."
    question = AmbiguousInput(text, "column", labels, *remedies, code="variable-unclear")
    question.together = tuple(labels) if can_combine else ()
    return question


def _choose_unnamed(contents: Contents, options: Options) -> Choice:
    """Choose among variables whose names do not say what they are."""
    h = find_variable(contents, options.h) if options.h else None
    names = [name for name in contents.variables if name != h]
    if contents.no_log_lik_advice:
        raise _refuse_posterior_draws(contents, options, names)
    if len(names) == 2 and h is None and options.kind != "log-lik":
        names = [name for name in names if naming.normalise_name(name) != "h"]
    if len(names) == 1:
        name, variable = names[0], contents.variables[names[0]]
        if naming.is_weight_or_density(name) and not naming.role(name) and not options.kind:
            raise RefusalWithOffer(
                f"{shorten(name)} is a single log density, but an importance ratio needs both the target's and the "
                "proposal's. Add the other density.",
                "kind",
                {"log-weights": "Read them as log weights"},
                Remedy("If the values are already log ratios", "kind", "log-weights"),
                code="one-density",
            )
        return Choice(name, variable, options.kind or _kind(name, variable))
    if contents.matrix and h is None and (options.kind == "log-lik" or options.axes or _looks_like_matrix(contents)):
        return Choice("", contents.matrix, options.kind)
    if not names:
        raise InputError(
            "The only column was chosen as the quantity to average, which leaves no weights. Add a column of weights.",
            code="no-weights",
        )
    remedies = [Remedy("To choose one", "column", names)]
    if contents.matrix:
        remedies.append(Remedy("If every column is an observation", "kind", "log-lik"))
    text = f"The names do not say which variable to diagnose ({listing(names)})."
    raise AmbiguousInput(text, "column", {name: name for name in names}, *remedies, code="variable-unclear")


def _refuse_posterior_draws(contents: Contents, options: Options, names: list[str]) -> InputError:
    """Return the error for a model's output that lacks what was asked for."""
    remedy = Remedy("To read one of those instead", "column")
    if options.kind in ("weights", "log-weights"):
        return InputError(f"The input has no weights. Its variables are {listing(names)}.", remedy, code="no-weights")
    offered = [name for name in names if not name.endswith("__") and contents.variables[name].group != "sample_stats"]
    offered.sort(key=lambda name: not naming.role(name))
    text = f"{contents.no_log_lik_advice} The variables present are: {listing(offered) or 'none'}."
    return RefusalWithOffer(text, "column", {name: name for name in offered}, remedy, code="no-log-lik")


def _looks_like_matrix(contents: Contents) -> bool:
    """Return whether the columns are many or numbered. A few named columns are a table to choose from."""
    return len(contents.variables) > 12 or all(name[-1:].isdigit() for name in contents.variables)
