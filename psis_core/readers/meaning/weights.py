"""Read the chosen variable as log importance ratios, whatever its scale, with any quantity h whose mean is wanted."""

from dataclasses import replace

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError, RefusalWithOffer
from ...base.formatting import counted, shorten
from ...base.messages import Message, Remedy
from ...base.trust import Concern
from ...base.types import Floats
from ..record import Contents, Context, Reading
from . import names as naming
from .choice import Choice, ask_kind, find_variable, log_lik_names
from .digits import rounding_of, rounding_of_difference
from .layout import arrange, describe_shape

REPEAT_COUNTS = Concern(
    "ties",
    "the weights look like MCMC repeat counts",
    "These weights are whole numbers that seem to count how often an MCMC chain stayed at each point. Such counts are "
    "not importance ratios.",
    "Judge the chain by its R-hat and ESS. If you reweighted the chain, provide those importance ratios instead.",
    withholds=True,
)
_STANDS_FOR_ZERO = -1e20  # Programs that lack -inf write -1e30, -1e100 or the lowest float.
_IMPLAUSIBLY_LOW = -1e10  # Log weights that are all equal and this low cannot be real.
_MISSED_TARGET = "No draw fell where the target has mass, so move the proposal towards the target."
_RESAMPLED = (
    "Pathfinder has already resampled these draws by their smoothed weights, so the values of lp__ - lp_approx__ are "
    "not raw log importance ratios, and their k-hat would be misleading. Run it again with psis_resample=false."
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
    values, altered, withheld = draws.load(), reading.provenance.altered, None
    if choice.minus:
        if problem := contents.variables[choice.minus].problem:
            raise InputError(problem)
        proposal = _load_like(draws, choice.minus, contents, context)
        rounding = rounding_of_difference(values, proposal, contents.digits)
        withheld = _RESAMPLED if altered == "resampled" else None
        with np.errstate(invalid="ignore", over="ignore"):
            values = values - proposal
    else:
        rounding = rounding_of(values, stated=contents.digits, logarithms=kind != "weights")
    _check_weights(values, kind)
    if kind == "weights" and _are_repeat_counts(values, list(contents.variables)):
        altered, withheld = "counts", REPEAT_COUNTS.text
    elif naming.is_smoothed(choice.name):
        altered = "smoothed"
    values = _to_log_ratios(values, kind, notes)
    if reading.provenance.nested:
        note = "The names in the file are those of a nested sampler, for whose weights k-hat is not validated."
        notes.append(Message(note, code="nested-sampler-names"))
    if choice.minus and not withheld and log_lik_names(contents):
        remedy = Remedy("To cross-validate the model, with these ratios as a correction", "kind", "log-lik")
        notes.append(Message("The file also contains a log-likelihood.", remedy, code="also-log-lik"))
    h = None if context.expected else _read_h(contents, choice.name, context, draws, values, notes)
    log_ratios = Draws(values[0], None, 0) if draws.chain_axis is None else Draws(values, 0, 1)
    provenance = replace(reading.provenance, altered=altered, rounding=rounding)
    return replace(reading, values=log_ratios, notes=tuple(notes), h=h, withheld=withheld, provenance=provenance)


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


def kind_of_unnamed(draws: Draws, notes: list[str]) -> str:
    """Return "log-weights" if the values prove it, with a note added to `notes`. Otherwise ask the user."""
    if draws.observations > 1:
        raise ask_kind(
            f"This matrix ({describe_shape(draws, 'weights')}) could be a log-likelihood or log weights. They have "
            "opposite signs, and the wrong choice can make a bad result look reliable.",
            ["log-lik", "log-weights"],
        )
    values = draws.load()
    _check_weights(values, "log-weights")
    if not (values < 0).any():
        question = "These values could be weights or log weights. Their name does not say, and none is negative."
        raise ask_kind(question, ["weights", "log-weights"])
    notes.append(Message("The values were read as log weights, because some are negative.", code="scale-inferred"))
    return "log-weights"


def _check_weights(values: Floats, kind: str) -> None:
    """Refuse weights, shaped (chain, draw, column), that are missing, infinite, negative or all zero."""
    if (missing := np.isnan(values)).any():
        raise InputError(
            f"{_first_value(missing)} is missing (NaN). Fill it in or remove that draw.", code="missing-value"
        )
    if (infinite := values == np.inf).any():
        raise InputError(
            f"{_first_value(infinite)} is infinite. Check the densities at that draw, and save log weights, which do "
            "not overflow.",
            code="infinite-value",
        )
    if kind == "weights" and (negative := values < 0).any():
        offers = {"log-weights": "Read them as log weights"}
        remedies = [Remedy("If the values are log weights", "kind", "log-weights")]
        if values.shape[2] > 1:
            offers["log-lik"] = "Read them as a log-likelihood"
            remedies.append(Remedy("If they are a log-likelihood", "kind", "log-lik"))
        text = f"{_first_value(negative)} is negative, but a weight cannot be."
        raise RefusalWithOffer(text, "kind", offers, *remedies, code="negative-weight")
    if (values.max(axis=(0, 1)) == (0.0 if kind == "weights" else -np.inf)).any():
        raise InputError(f"Every weight is zero. {_MISSED_TARGET}", code="all-weights-zero")


def _first_value(mask: np.ndarray) -> str:
    """Return text such as "The value in chain 2, row 7" for the first True in a (chain, draw, column) mask."""
    chain, row, column = (int(index) + 1 for index in np.unravel_index(mask.argmax(), mask.shape))
    in_chain = f"chain {chain}, " if len(mask) > 1 else ""
    in_column = f", column {column}" if mask.shape[2] > 1 else ""
    return f"The value in {in_chain}row {row}{in_column}"


def _to_log_ratios(values: Floats, kind: str, notes: list[str]) -> Floats:
    """Return the values on the log scale, with -inf for any number that stands for a weight of zero."""
    if kind == "weights":
        with np.errstate(divide="ignore"):
            return np.log(values)
    zero = values <= _STANDS_FOR_ZERO
    highest = values.max(axis=(0, 1))
    all_zero = zero.all(axis=(0, 1)) | ((highest <= _IMPLAUSIBLY_LOW) & (values == highest).all(axis=(0, 1)))
    if all_zero.any():
        raise InputError(
            f"No log weight is above {highest[all_zero][0]:g}, which stands for a weight of zero. {_MISSED_TARGET}",
            code="all-weights-zero",
        )
    if count := np.count_nonzero(zero & np.isfinite(values)):
        note = f"Log weights below {_STANDS_FOR_ZERO:g} ({count:,} of them) were read as weights of zero."
        notes.append(Message(note, code="read-as-zero"))
        return np.where(zero, -np.inf, values)
    return values


def _are_repeat_counts(weights: Floats, names: list[str]) -> bool:
    """Return whether the weights count the repeats of a Metropolis chain.

    Such counts are whole numbers. Either they become rarer from 1 upwards, or the other columns' names give them away.
    """
    if not (weights == np.round(weights)).all():
        return False
    levels, counts = np.unique(weights, return_counts=True)
    if levels[0] < 1 or not 1 < levels.size <= weights.size / 2:
        return False
    starts_at_one = levels.size > 5 and levels[4] == 5
    becomes_rarer = counts[:2].sum() > counts[3:5].sum() and counts[-1] < counts[0] / 5
    return bool(starts_at_one and becomes_rarer) or any(map(naming.is_from_metropolis, names))
