"""Everything that a check may look at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import rhat
from .._engine.blocks import column_blocks
from .._engine.columns import map_columns
from .._engine.survey import ColumnStats, mixing_block, survey_block
from ..base.formatting import counted, shorten
from ..base.types import Floats, Ints, Progress, no_progress, part_of
from ..cross_validation.result import LooResult
from ..importance.h_tails import HTail
from ..importance.smoothing import PsisResult
from ..readers.provenance import UNKNOWN, Parameter, Provenance
from .causes import Cause

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Mixing:
    """`rhat.FIELDS` of all the elements of some parameters, one parameter after another."""

    parameters: tuple[Parameter, ...]
    rhat: Floats
    plain_rhat: Floats
    mean: Floats
    moves: Floats

    def name(self, index: int) -> str:
        for parameter in self.parameters:
            if index < parameter.values.observations:
                return shorten(parameter.element(index))
            index -= parameter.values.observations
        raise IndexError(index)


@dataclass(frozen=True)
class Evidence:
    """For one set of weights, a matrix of them, or a log-likelihood: each is some columns of draws."""

    result: PsisResult | LooResult
    stats: ColumnStats
    provenance: Provenance = UNKNOWN
    chains: int = 0
    """0 where the input names none."""
    mixing: Mixing | None = None
    labels: Sequence[Any] | None = None
    log_ratios: Floats | None = None
    """(S, N), in the order of the file. None for a log-likelihood, which may not fit in memory."""
    rows: Ints | None = None
    """Where a table's rows were regrouped into chains: the file's row for each draw."""
    left_out: bool = False
    """The weights are those of leaving one observation out."""
    interval: tuple[float, float] | None = None
    """Of k. This and what follows are for one set of weights."""
    h: Floats | None = None
    h_tails: Sequence[HTail] = ()
    h_interval: tuple[float, float] | None = None
    """Of the h-specific k, if it crosses the limit."""
    r_eff_of_mean: float | None = None
    """Where it is known better than by the weights' own. For a log-likelihood, the lowest that its rows show."""
    start: Floats | None = None
    """The first draws of some columns, (chain, draw, column)."""
    free: tuple[Parameter, ...] = ()
    """For a log-likelihood: the model's parameters."""
    causes: tuple[Cause, ...] = ()
    """Of the highest k-hats above 0.7."""
    noun: str = "observation"
    """What a column of a log-likelihood is."""

    @property
    def loo(self) -> LooResult | None:
        return self.result if isinstance(self.result, LooResult) else None

    @property
    def has_draws(self) -> bool:
        """False for a saved result, whose chains cannot be checked."""
        return self.start is not None

    @property
    def single(self) -> bool:
        return np.ndim(self.result.k_hat) == 0

    @property
    def count(self) -> int:
        return int(np.size(self.result.k_hat))

    @cached_property
    def estimated(self) -> Mask:
        """The columns that rest on their weights: all but those with an exact value."""
        return ~self.loo.exact if self.loo else np.ones(self.count, dtype=bool)

    @cached_property
    def step(self) -> Floats:
        """How far apart rounding has left the largest log ratios of each column."""
        return self.provenance.rounding.step(-self.stats.lowest)

    def has(self, status: str) -> Mask:
        return np.asarray(np.atleast_1d(self.result.status) == status)

    def columns(self, mask: Mask) -> tuple[int, ...] | None:
        return None if self.single else tuple(np.flatnonzero(mask).tolist())

    def name(self, index: int) -> str:
        noun = self.noun if self.loo else "column"
        return f"{noun} {index + 1:,}{label_of(self.labels, index)}"

    def where(self, mask: Mask) -> str:
        """Such as " for 3 of 21 observations", to stand in a sentence; nothing for one set of weights."""
        if self.single:
            return ""
        if mask.sum() == 1:
            return f" for {self.name(int(mask.argmax()))}"
        return f" for {mask.sum():,} of {counted(self.count, self.noun if self.loo else 'column')}"


def label_of(labels: Sequence[Any] | None, index: int) -> str:
    """To follow an observation's number, which counts from 1, where it adds something."""
    if not labels or (label := shorten(str(labels[index]))) == str(index + 1):
        return ""
    return f" (label {label})" if label.isdigit() else f" ({label})"


def shown_as(labels: Sequence[Any], index: int) -> str:
    """An observation's label, after its number if the label could be taken for that."""
    label = str(labels[index])
    return f"{index + 1:,}{label_of(labels, index)}" if label.isdigit() else label


def survey_of(chains: Floats, result: PsisResult, pieces: int) -> ColumnStats:
    """Of log ratios (chain, draw, N)."""
    lengths = np.atleast_1d(result.tail_length)
    blocks = column_blocks(result.draws, lengths.size)
    return ColumnStats(*np.hstack([survey_block(-chains[..., at], lengths[at], pieces=pieces) for at in blocks]))


def mixing_of(parameters: tuple[Parameter, ...], progress: Progress = no_progress) -> Mixing:
    """Streams them, as `loo` does the log-likelihood."""
    edges = np.cumsum([0, *(each.values.observations for each in parameters)])
    table = np.empty((len(rhat.FIELDS), edges[-1]))
    for each, start, stop in zip(parameters, edges, edges[1:], strict=False):
        advance = part_of(progress, start / edges[-1], stop / edges[-1])
        for places, found in map_columns(mixing_block, each.values, progress=advance):
            table[:, start + places] = found
    return Mixing(parameters, *table)
