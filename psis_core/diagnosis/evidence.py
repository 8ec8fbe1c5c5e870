"""Everything that a check may look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import rhat
from .._engine.blocks import column_blocks
from .._engine.survey import ColumnStats, mixing_block, survey_block
from ..base.formatting import counted, shorten
from ..base.types import Floats, Ints, Progress, no_progress
from ..cross_validation.result import LooResult
from ..importance.h_tails import HTail
from ..importance.smoothing import PsisResult
from ..readers.provenance import UNKNOWN, Parameter, Provenance
from .causes import Cause
from .parameters import element_name, map_elements

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Mixing:
    """How well some parameters mix. Each array has an entry for every element, one parameter after another."""

    parameters: tuple[Parameter, ...]
    rhat: Floats
    plain_rhat: Floats
    mean: Floats
    moves: Floats

    def name(self, index: int) -> str:
        """Return the name of an element, such as theta[3]."""
        return shorten(element_name(self.parameters, index))


@dataclass(frozen=True)
class Evidence:
    """A result, with what is known about the draws behind it.

    The draws form columns: one for a single set of weights, one for each set in a matrix of weights, or one for each
    observation of a log-likelihood.
    """

    result: PsisResult | LooResult
    stats: ColumnStats
    """The R-hat, the mean and the ties of each column."""
    provenance: Provenance = UNKNOWN
    chains: int = 0
    """The number of chains, or 0 if none are known."""
    mixing: Mixing | None = None
    """The R-hat of the other variables that were saved with the draws."""
    labels: Sequence[Any] | None = None
    log_ratios: Floats | None = None
    """The log ratios, shaped (S, N), in the order of the file. It is None for a log-likelihood, which may be huge."""
    rows: Ints | None = None
    """As in `Reading.rows`."""
    left_out: bool = False
    """Whether this is the single set of weights for leaving out one observation."""
    interval: tuple[float, float] | None = None
    """The 90% interval of k-hat. This and the next three fields are set only for a single set of weights."""
    h: Floats | None = None
    """The quantity whose mean is estimated."""
    h_tails: Sequence[HTail] = ()
    h_interval: tuple[float, float] | None = None
    """The 90% interval of that mean's own k-hat, if it includes the threshold."""
    r_eff_of_mean: float | None = None
    """The relative efficiency of the mean of h or, for a log-likelihood without chains, the lowest of its columns."""
    start: Floats | None = None
    """The first draws of some columns, shaped (chain, draw, column)."""
    free_parameters: tuple[Parameter, ...] = ()
    """The model's parameters, without the quantities that are derived from them."""
    causes: tuple[Cause, ...] = ()
    """Why the observations with the highest k-hats above 0.7 fail."""
    noun: str = "observation"
    """What to call a column of a log-likelihood."""

    @property
    def loo(self) -> LooResult | None:
        """The result if it is a cross-validation, and otherwise None."""
        return self.result if isinstance(self.result, LooResult) else None

    @property
    def has_draws(self) -> bool:
        """False for a saved result, whose chains cannot be checked."""
        return self.start is not None

    @property
    def single(self) -> bool:
        """Whether there is only one set of weights."""
        return np.ndim(self.result.k_hat) == 0

    @property
    def count(self) -> int:
        """The number of columns."""
        return int(np.size(self.result.k_hat))

    @cached_property
    def estimated(self) -> Mask:
        """Which columns are estimated from their weights, rather than replaced by an exact value."""
        return ~self.loo.exact if self.loo else np.ones(self.count, dtype=bool)

    @cached_property
    def step(self) -> Floats:
        """The step that rounding has left between the largest log ratios of each column."""
        return self.provenance.rounding.step(-self.stats.lowest)

    def has(self, status: str) -> Mask:
        """Return which columns have this `Status`."""
        return np.asarray(np.atleast_1d(self.result.status) == status)

    def columns(self, mask: Mask) -> tuple[int, ...] | None:
        """Return the marked columns in the form that `Concern.columns` takes."""
        return None if self.single else tuple(np.flatnonzero(mask).tolist())

    def name(self, index: int) -> str:
        """Return the name of a column for use in a sentence, such as "observation 3 (Leeds)"."""
        noun = self.noun if self.loo else "column"
        return f"{noun} {index + 1:,}{label_suffix(self.labels, index)}"

    def where(self, mask: Mask) -> str:
        """Return a phrase such as " for 3 of 21 observations", or "" for a single set of weights."""
        if self.single:
            return ""
        if mask.sum() == 1:
            return f" for {self.name(int(mask.argmax()))}"
        return f" for {mask.sum():,} of {counted(self.count, self.noun if self.loo else 'column')}"


def label_suffix(labels: Sequence[Any] | None, index: int) -> str:
    """Return the label in brackets, to follow an observation's number, or "" if it would only repeat the number."""
    if not labels or (label := shorten(str(labels[index]))) == str(index + 1):
        return ""
    return f" (label {label})" if label.isdigit() else f" ({label})"


def display_label(labels: Sequence[Any], index: int) -> str:
    """Return an observation's label. A numeric label follows the observation's number, so that the two are distinct."""
    label = str(labels[index])
    return f"{index + 1:,}{label_suffix(labels, index)}" if label.isdigit() else label


def column_stats_of(chains: Floats, result: PsisResult, pieces: int) -> ColumnStats:
    """Return the statistics of log ratios shaped (chain, draw, N). For R-hat, each column is cut into `pieces`."""
    lengths = np.atleast_1d(result.tail_length)
    blocks = column_blocks(result.draws, lengths.size)
    return ColumnStats(*np.hstack([survey_block(-chains[..., at], lengths[at], pieces=pieces) for at in blocks]))


def mixing_of(parameters: tuple[Parameter, ...], progress: Progress = no_progress) -> Mixing:
    """Compute the R-hat of every element of the parameters, reading them in blocks."""
    return Mixing(parameters, *map_elements(mixing_block, parameters, len(rhat.FIELDS), progress))
