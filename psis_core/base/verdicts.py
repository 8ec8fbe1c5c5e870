"""What k-hat alone says about an estimate. `trust` adds the other checks."""

from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .thresholds import BIAS_THRESHOLD, k_threshold


class Status(StrEnum):
    """Whether the tail of the ratios could be fitted. Only weights with a fitted tail are smoothed.

    Attributes
    ----------
    FITTED
        The generalised Pareto distribution was fitted, so there is a k-hat.
    CONSTANT
        All the ratios are equal, so there is nothing to smooth and nothing to worry about.
    TIED_TAIL
        Too many of the largest ratios are equal for a continuous distribution to be fitted.
    TOO_FEW_DRAWS
        The tail has fewer than six draws, or too few of the ratios are above zero.
    DOMINATED
        A few ratios are so large that the rest of the tail is zero beside them. k-hat is infinite.

    Examples
    --------
    >>> import psis_core
    >>> psis_core.psis(np.zeros(100)).status == Status.CONSTANT
    True
    """

    FITTED = "fitted"
    CONSTANT = "constant"
    TIED_TAIL = "tied_tail"
    TOO_FEW_DRAWS = "too_few_draws"
    DOMINATED = "dominated"


class Verdict(StrEnum):
    """How far an estimate can be relied on, from best to worst.

    Attributes
    ----------
    RELIABLE
        k-hat is at or below the threshold for this number of draws.
    MORE_DRAWS
        k-hat is above that threshold but not above 0.7, so more draws will help.
    WITHHELD
        The estimate cannot be assessed, because there is no k-hat or because it has no meaning for these draws.
    UNRELIABLE
        k-hat is above 0.7, so no practical number of draws will help.
    INVALID
        k-hat is above 1, so the ratios behave as if they had no finite mean.

    Examples
    --------
    >>> Verdict.MORE_DRAWS == "more_draws"
    True
    """

    RELIABLE = "reliable"
    MORE_DRAWS = "more_draws"
    WITHHELD = "withheld"
    UNRELIABLE = "unreliable"
    INVALID = "invalid"


STATUSES = np.array(list(Status), dtype=object)
"""The numerical code carries each status as an integer, which indexes this array."""
CODE = {status: code for code, status in enumerate(Status)}
_VERDICTS = np.array(list(Verdict), dtype=object)
_VERDICT_NAMES = {Verdict.MORE_DRAWS: "more draws needed", Verdict.WITHHELD: "cannot be assessed"}


def judge(k_hat: ArrayLike, draws: int, constant: ArrayLike = False) -> NDArray[np.object_]:
    """Return the `Verdict` for each k-hat. Columns marked `constant` have equal weights and are reliable."""
    k = np.atleast_1d(np.asarray(k_hat, dtype=float))
    rank = (k > k_threshold(draws)) + 2 * (k > BIAS_THRESHOLD) + (k > 1.0) + 2 * np.isnan(k)
    return _VERDICTS[np.where(constant, 0, rank)]


def severity(verdicts: NDArray[np.object_]) -> NDArray[np.intp]:
    """Return each verdict's position from best (0) to worst."""
    position = {verdict: index for index, verdict in enumerate(Verdict)}
    return np.array([position[verdict] for verdict in verdicts.tolist()], dtype=np.intp)


def worst(verdicts: NDArray[np.object_]) -> Verdict:
    return max(set(verdicts), key=list(Verdict).index)


def verdict_name(verdict: Verdict) -> str:
    """Return the words that stand for a verdict in a sentence or a table."""
    return _VERDICT_NAMES.get(verdict, str(verdict))


def tally(k_hat: ArrayLike, ess: ArrayLike, verdicts: NDArray[np.object_]) -> str:
    """Summarise the diagnostics of many columns in one line."""
    listed = verdicts.tolist()
    counts = ", ".join(f"{listed.count(verdict):,} {verdict_name(verdict)}" for verdict in Verdict if verdict in listed)
    return f"largest k-hat {np.fmax.reduce(k_hat):.2f}, smallest ESS {np.min(ess):,.0f}; by k-hat alone: {counts}"
