"""What leaving one observation out does to the parameters and to its own prediction, and what that says of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._engine.blocks import chains_as_rows
from .._engine.columns import map_columns
from ..base.types import Floats
from ..cross_validation.psis_loo import left_out_ratios
from ..cross_validation.result import LooResult
from ..importance.smoothing import psis
from ..readers import Reading
from ..readers.meaning.extras import in_step
from ..readers.provenance import Parameter

OUTLIER, ALONE, EXPECTED = "outlier", "alone", "expected"
SURPRISING = 0.01
"""A leave-one-out tail probability below this marks an outlier."""
_SURPRISING_LEFT_IN = 0.025
_WIDER, _EXPLAINS = 1.2, 0.25
_MOST_MOVERS = 8


@dataclass(frozen=True)
class ParameterShift:
    """One parameter without the observation, in units of its posterior standard deviation with it."""

    name: str
    shift: float
    spread: float
    explains: float
    """The share of the variance of the observation's log-likelihood that a parabola in this parameter explains."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The draws of one observation's replicate, with the weights that leave it out and those that leave it in."""

    draws: Floats
    left_out: Floats
    left_in: Floats
    observed: float | None

    @property
    def is_discrete(self) -> bool:
        """Whether every draw is a whole number."""
        return bool((self.draws == np.round(self.draws)).all())

    def beyond(self, weights: Floats) -> float:
        """The probability of a value as far out as the observed one, on its side."""
        y = np.nan if self.observed is None else self.observed
        return float(min(weights @ (self.draws <= y), weights @ (self.draws >= y)))


@dataclass(frozen=True, eq=False)
class Cause:
    observation: int
    movers: tuple[ParameterShift, ...] | None
    """Farthest first. None if the fit holds no parameters."""
    prediction: Prediction | None

    @property
    def informed(self) -> ParameterShift | None:
        """The parameter that has little else to go by."""
        widened = [each for each in self.movers or () if each.spread >= _WIDER and each.explains >= _EXPLAINS]
        return max(widened, key=lambda each: each.explains, default=None)

    @property
    def kind(self) -> str | None:
        """None where the fit does not hold enough to tell."""
        found = self.prediction
        if known := found is not None and found.observed is not None:
            assert found is not None
            if found.beyond(found.left_out) < SURPRISING or found.beyond(found.left_in) < _SURPRISING_LEFT_IN:
                return OUTLIER
        return ALONE if self.informed else EXPECTED if known else None


def causes_of(
    reading: Reading, result: LooResult, parameters: Sequence[Parameter], observations: Sequence[int]
) -> tuple[Cause, ...]:
    """By the weights of plain PSIS, so where k-hat is high the changes are rough, and mostly too small."""
    source, provenance = reading.values, reading.provenance
    replicates = provenance.extras.replicates and in_step(reading, provenance.extras.replicates.values)
    if not observations or provenance.stored_loo or not (parameters or replicates):
        return tuple(Cause(i, None, None) for i in observations)
    at = list(observations)
    log_lik = np.column_stack([source.column(i).ravel() for i in at])
    weights = psis(left_out_ratios(log_lik, reading.provenance.extras.log_ratios), r_eff=result.r_eff[at]).weights
    ratios = provenance.extras.log_ratios
    left_in = np.full(source.draws, 1 / source.draws) if ratios is None else psis(ratios).weights
    movers = _movers(parameters, weights, left_in, log_lik) if parameters else [None] * len(at)
    found = []
    for j, i in enumerate(at):
        prediction = None
        if replicates and np.isfinite(draws := replicates.column(i).ravel()).all():
            y = np.nan if provenance.observed is None else float(provenance.observed[i])
            prediction = Prediction(draws, weights[:, j], left_in, y if np.isfinite(y) else None)
        found.append(Cause(i, movers[j], prediction))
    return tuple(found)


def _movers(
    parameters: Sequence[Parameter], weights: Floats, left_in: Floats, log_lik: Floats
) -> list[tuple[ParameterShift, ...] | None]:
    with np.errstate(all="ignore"):
        standard = np.nan_to_num((log_lik - log_lik.mean(axis=0)) / log_lik.std(axis=0))
    work = partial(_moments_block, weights=weights, left_in=left_in, log_lik=standard)
    edges = np.cumsum([0, *(each.values.observations for each in parameters)])
    table = np.empty((3 * weights.shape[1], edges[-1]))
    for each, start in zip(parameters, edges, strict=False):
        for places, moments in map_columns(work, each.values):
            table[:, start + places] = moments

    def name(index: int) -> str:
        owner = int(np.searchsorted(edges, index, side="right")) - 1
        return parameters[owner].element(index - edges[owner])

    found: list[tuple[ParameterShift, ...] | None] = []
    for shift, spread, explains in table.reshape(3, weights.shape[1], -1).transpose(1, 0, 2):
        # A few large weights jolt every parameter, so among many, those with no bearing on the observation go last.
        unrelated = (explains < 0.02) & (shift.size > _MOST_MOVERS)
        order = np.lexsort((-np.nan_to_num(np.hypot(shift, spread - 1), nan=-1.0), unrelated))[:_MOST_MOVERS]
        kept = [j for j in order.tolist() if np.isfinite(shift[j]) and not (unrelated[j] and not unrelated.all())]
        found.append(
            tuple(ParameterShift(name(j), float(shift[j]), float(spread[j]), float(explains[j])) for j in kept)
        )
    return found


def _moments_block(values: np.ndarray, *, weights: Floats, left_in: Floats, log_lik: Floats) -> Floats:
    """The shifts for each set of weights, then the spreads, then what each explains."""
    with np.errstate(all="ignore"):
        z = chains_as_rows(values)
        z -= (z @ left_in)[:, None]
        z /= np.sqrt(z**2 @ left_in)[:, None]
        squares, shift = z**2, z @ weights
        spread = np.sqrt(np.maximum(squares @ weights - shift**2, 0.0))
        line = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
        squares -= squares.mean(axis=1, keepdims=True) + np.mean(squares * line, axis=1, keepdims=True) * line
        curved = np.nan_to_num((squares @ log_lik) ** 2 / np.maximum(squares.var(axis=1, keepdims=True), 1e-9))
        return np.hstack([shift, spread, ((line @ log_lik) ** 2 + curved) / len(log_lik) ** 2]).T
