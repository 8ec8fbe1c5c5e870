"""Decide whether weights are on the log scale, check that they can be importance ratios, and take their logarithms."""

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError, RefusalWithOffer
from ...base.messages import Message, Remedy
from ...base.trust import Concern
from ...base.types import Floats
from . import names as naming
from .choice import ask_kind
from .layout import describe_shape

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


def kind_of_unnamed(draws: Draws, notes: list[str]) -> str:
    """Return "log-weights" if the values prove it, with a note added to `notes`. Otherwise ask the user."""
    if draws.observations > 1:
        raise ask_kind(
            f"This matrix ({describe_shape(draws, 'weights')}) could be a log-likelihood or log weights. They have "
            "opposite signs, and the wrong choice can make a bad result look reliable.",
            ["log-lik", "log-weights"],
        )
    values = draws.load()
    check_weights(values, "log-weights")
    if not (values < 0).any():
        question = "These values could be weights or log weights. Their name does not say, and none is negative."
        raise ask_kind(question, ["weights", "log-weights"])
    notes.append(Message("The values were read as log weights, because some are negative.", code="scale-inferred"))
    return "log-weights"


def check_weights(values: Floats, kind: str) -> None:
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


def to_log_ratios(values: Floats, kind: str, notes: list[str]) -> Floats:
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


def are_repeat_counts(weights: Floats, names: list[str]) -> bool:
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
