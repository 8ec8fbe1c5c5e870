"""What weights are on which scale, and whether they can be ratios at all."""

import numpy as np

from ...base.draws import Draws
from ...base.errors import InputError, RefusalWithOffer
from ...base.trust import Concern
from ...base.types import Floats
from . import names as naming
from .choice import ask_kind
from .layout import describe

REPEAT_COUNTS = Concern(
    "ties",
    "the weights look like MCMC repeat counts",
    "These weights are whole numbers that seem to count how often an MCMC chain stayed at each point. Such counts are "
    "not importance ratios.",
    "Judge the chain by its R-hat and ESS. If you reweighted the chain, provide those importance ratios instead.",
    withholds=True,
)
_STANDS_FOR_ZERO = -1e20  # programs without -inf write -1e30, -1e100 or the lowest float
_NO_DIGITS_LEFT = -1e10  # log weights that are all equal and this low cannot be real ones


def kind_of_unnamed(draws: Draws, notes: list[str]) -> str:
    if draws.observations > 1:
        raise ask_kind(
            f"This matrix ({describe(draws, 'weights')}) may be a log-likelihood or log ratios, which differ "
            "by a sign, and the wrong reading would look falsely good.",
            ["log-lik", "log-weights"],
        )
    values = draws.load()
    check_weights(values, "log-weights")
    if (values < 0).any():
        notes.append("No name gives the scale; a negative value shows that these are logarithms.")
        return "log-weights"
    raise ask_kind(
        "No name gives the scale and no value is negative, so these may be weights or log weights.",
        ["weights", "log-weights"],
    )


def check_weights(values: Floats, kind: str) -> None:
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
                offers = {"log-weights": "Read them as log weights"}
                if values.shape[2] > 1:
                    offers["log-lik"] = "Read them as a log-likelihood"
                    message += " If they are a log-likelihood, say --kind log-lik."
                raise RefusalWithOffer(message, "kind", offers)
            raise InputError(message)
    if (values.max(axis=(0, 1)) == (0.0 if kind == "weights" else -np.inf)).any():
        raise InputError("Every weight is zero, so no draw fell where the target has mass: move the proposal.")


def to_log_ratios(values: Floats, kind: str, notes: list[str]) -> Floats:
    if kind == "weights":
        with np.errstate(divide="ignore"):
            return np.log(values)
    zero = values <= _STANDS_FOR_ZERO
    highest = values.max(axis=(0, 1))
    if (empty := zero.all(axis=(0, 1)) | ((highest <= _NO_DIGITS_LEFT) & (values == highest).all(axis=(0, 1)))).any():
        raise InputError(
            f"No log weight is above {highest[empty][0]:g}, which stands for a weight of zero, so no draw fell where "
            "the target has mass: move the proposal."
        )
    if count := np.count_nonzero(zero & np.isfinite(values)):
        notes.append(f"{count:,} log weights below {_STANDS_FOR_ZERO:g} were read as weights of zero.")
        return np.where(zero, -np.inf, values)
    return values


def are_repeat_counts(weights: Floats, names: list[str]) -> bool:
    """Whole numbers beside a Metropolis sampler's columns, or that thin out from 1 as its waiting times do."""
    if not (weights == np.round(weights)).all():
        return False
    levels, counts = np.unique(weights, return_counts=True)
    if levels[0] < 1 or not 1 < levels.size <= weights.size / 2:
        return False
    thinning = (
        levels.size > 5 and levels[4] == 5 and counts[:2].sum() > counts[3:5].sum() and counts[-1] < counts[0] / 5
    )
    return bool(thinning) or any(map(naming.is_of_a_chain, names))
