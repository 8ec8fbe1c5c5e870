"""What became of a fit, and whether to trust the estimate."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .diagnostics import BIAS_LIMIT, k_threshold


class Status(StrEnum):
    """What became of the tail fit. Only `FITTED` weights are smoothed."""

    FITTED = "fitted"
    CONSTANT = "constant"
    TIED_TAIL = "tied_tail"
    TOO_FEW_DRAWS = "too_few_draws"
    DOMINATED = "dominated"


class Verdict(StrEnum):
    """Whether to trust the estimate, from best to worst. A known failure outranks a missing fit."""

    RELIABLE = "reliable"
    MORE_DRAWS = "more_draws"
    WITHHELD = "withheld"
    UNRELIABLE = "unreliable"
    INVALID = "invalid"


STATUSES = np.array(list(Status), dtype=object)
"""Index this with codes to get statuses; the numerics carry the codes."""
CODE = {status: code for code, status in enumerate(Status)}
_VERDICTS = np.array(list(Verdict), dtype=object)


def judge(k_hat: ArrayLike, draws: int, constant: ArrayLike = False) -> NDArray[np.object_]:
    """The `Verdict` for each k-hat, given which of them belong to equal weights."""
    k = np.atleast_1d(np.asarray(k_hat, dtype=float))
    rank = (k > k_threshold(draws)) + 2 * (k > BIAS_LIMIT) + (k > 1.0) + 2 * np.isnan(k)
    return _VERDICTS[np.where(constant, 0, rank)]


def severity(verdicts: NDArray[np.object_]) -> NDArray[np.intp]:
    """Each verdict's place from best to worst."""
    place = {verdict: index for index, verdict in enumerate(Verdict)}
    return np.array([place[verdict] for verdict in verdicts.tolist()], dtype=np.intp)


def worst(verdicts: NDArray[np.object_]) -> Verdict:
    return max(set(verdicts), key=list(Verdict).index)


def tally(k_hat: ArrayLike, ess: ArrayLike, verdicts: NDArray[np.object_]) -> str:
    """Many columns in one line."""
    listed = verdicts.tolist()
    counts = ", ".join(f"{listed.count(each):,} {each}" for each in Verdict if each in listed)
    return f"largest k-hat {np.fmax.reduce(k_hat):.2f}, smallest ESS {np.min(ess):,.0f}; by k-hat alone: {counts}"


@dataclass(frozen=True)
class Concern:
    """A reason for doubt that k-hat cannot see. `code` is stable; the wording may change."""

    code: str
    title: str
    """A few words, to follow a colon in a headline."""
    cause: str
    remedy: str
    withholds: bool = False
    """Whether it leaves k-hat with no meaning."""
    columns: tuple[int, ...] | None = None
    """The observations that it is about, if not all."""

    @property
    def text(self) -> str:
        return f"{self.cause} {self.remedy}".rstrip()

    def __repr__(self) -> str:
        return f"{self.code}: {self.text}"
