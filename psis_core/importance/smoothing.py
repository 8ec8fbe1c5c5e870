"""Importance weights: Pareto smoothed, truncated and plain.

Each function takes log ratios, ``log target - log proposal`` up to a constant, as a vector (S,) or a
matrix (S, N) whose columns are treated separately. -inf is a weight of zero. `textbook.psis` spells
the algorithm out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.weights import smooth, unsmoothed
from ..base.arguments import as_draws, as_r_eff, as_tail_lengths
from ..base.formatting import brief
from ..base.thresholds import default_tail_length, k_threshold
from ..base.trust import Concern, Trust
from ..base.types import Floats, PerColumn
from ..base.verdicts import CODE, STATUSES, Status, judge, tally, verdict_name, worst


@dataclass(frozen=True)
class Weights:
    """Normalised log weights in the shape and order of the input."""

    log_weights: Floats
    ess: PerColumn
    """``r_eff / sum(w ** 2)``."""
    r_eff: PerColumn
    log_mean: PerColumn
    """Log of the mean weight before normalising: the estimate of the log normalising constant."""

    def __repr__(self) -> str:
        columns = f" × {self.log_weights.shape[1]:,} columns" if self.log_weights.ndim == 2 else ""
        return f"{type(self).__name__}: {self.draws:,} draws{columns}, {self._figures()}"

    def _figures(self) -> str:
        return f"{'smallest ' * np.ndim(self.ess)}ESS {np.min(self.ess):,.0f}"

    @property
    def draws(self) -> int:
        return len(self.log_weights)

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    @property
    def largest_share(self) -> PerColumn:
        """The largest weight's share of the total."""
        return np.exp(self.log_weights.max(axis=0))


@dataclass(frozen=True)
class FittedTail:
    """The tail, on the scale where the largest raw ratio is 1."""

    cutpoint: PerColumn
    sigma: PerColumn
    excesses: Floats
    """Raw tail ratios minus the cutpoint, largest first: (M,), or (M, N) with NaN below shorter tails."""

    def __repr__(self) -> str:
        return (
            f"FittedTail: {len(self.excesses):,} excesses, cutpoint {brief(self.cutpoint)}, sigma {brief(self.sigma)}"
        )


@dataclass(frozen=True, repr=False)
class PsisResult(Weights):
    """Smoothed weights with their diagnosis. `k_hat` is NaN when there is no fit; `status` says why."""

    k_hat: PerColumn
    tail_length: PerColumn
    status: PerColumn
    verdict: PerColumn
    tail: FittedTail
    labels: Sequence[str] | None = None
    """Of the columns, where the input had them."""
    concerns: tuple[Concern, ...] = ()
    checked: bool = False

    @property
    def trust(self) -> Trust:
        """The verdict of k-hat, or the worst of the columns' verdicts, together with the concerns."""
        return Trust(worst(self.verdict) if np.ndim(self.verdict) else self.verdict, self.concerns, self.checked)

    @property
    def threshold(self) -> float:
        return float(k_threshold(self.draws))

    def __repr__(self) -> str:
        return "\n  ".join([super().__repr__(), *(concern.text for concern in self.concerns)])

    def _figures(self) -> str:
        if np.ndim(self.k_hat):
            return tally(self.k_hat, self.ess, self.verdict)
        k_hat = f"k-hat {self.k_hat:.2f} (limit {self.threshold:.2f})" if self.status == Status.FITTED else self.status
        return f"{k_hat}, ESS {self.ess:,.0f}; by k-hat alone: {verdict_name(self.verdict)}"


def psis(
    log_ratios: ArrayLike,
    *,
    r_eff: ArrayLike = 1.0,
    tail_length: ArrayLike | None = None,
    labels: Sequence[str] | None = None,
) -> PsisResult:
    """Smooth an array of log ratios. `psis_core.psis` documents the arguments, and also takes files."""
    values = as_draws(log_ratios, "log ratios")
    draws, columns = len(values), values[0].size
    efficiency = as_r_eff(r_eff, columns)
    if tail_length is None:
        lengths = default_tail_length(draws, efficiency)
    else:
        lengths = as_tail_lengths(tail_length, columns, draws)

    weights, tail = smooth(values, lengths)
    verdict = judge(tail.k_hat, draws, tail.code == CODE[Status.CONSTANT])
    fields = _like(values, weights.log_weights, efficiency / weights.squares, efficiency, weights.log_mean)
    fields += _like(values, tail.k_hat, lengths, STATUSES[tail.code], verdict)
    fields.append(FittedTail(*_like(values, np.exp(tail.log_cutpoint), tail.sigma, tail.excesses)))
    fields.append(labels)
    return PsisResult(*fields)


def psisa(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> PsisResult:
    """PSIS with the whole sample as its tail; the smallest non-zero ratio is the cutpoint.

    Sound only where all the ratios follow a generalized Pareto distribution, as for exponential pairs.
    """
    values = as_draws(log_ratios, "log ratios")
    lengths = np.maximum((values != -np.inf).sum(axis=0) - 1, 1) if len(values) > 1 else None
    return psis(values, r_eff=r_eff, tail_length=lengths)


def tis(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> Weights:
    """Truncated importance sampling (Ionides 2008): no ratio exceeds sqrt(S) times their mean."""
    return _unsmoothed(log_ratios, r_eff, truncate=True)


def plain_is(log_ratios: ArrayLike, *, r_eff: ArrayLike = 1.0) -> Weights:
    """Plain self-normalised importance sampling: the ratios as they are."""
    return _unsmoothed(log_ratios, r_eff, truncate=False)


def _unsmoothed(log_ratios: ArrayLike, r_eff: ArrayLike, *, truncate: bool) -> Weights:
    values = as_draws(log_ratios, "log ratios")
    efficiency = as_r_eff(r_eff, values[0].size)
    weights = unsmoothed(values, truncate=truncate)
    return Weights(*_like(values, weights.log_weights, efficiency / weights.squares, efficiency, weights.log_mean))


def _like(values: Floats, *by_column: np.ndarray) -> list[Any]:
    """Results computed with one row a column, in the caller's layout."""
    if values.ndim == 2:
        return [result.T for result in by_column]
    return [result[0] if result.ndim == 2 else result.item(0) for result in by_column]
