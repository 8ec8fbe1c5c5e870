"""Why an observation has a high k-hat, judged by how leaving it out changes the parameters and its own prediction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._engine.blocks import chains_as_rows
from ..base.types import Floats
from ..cross_validation.psis_loo import left_out_ratios
from ..cross_validation.result import LooResult
from ..importance import weighted
from ..importance.smoothing import psis
from ..readers import Reading
from ..readers.meaning.extras import aligned_draws
from ..readers.provenance import Parameter
from .parameters import element_name, map_elements

OUTLIER, ALONE, EXPECTED = "outlier", "alone", "expected"
"""The kinds of cause: an outlier, the main source of information about a parameter, or neither of these."""
_OUTLIER_IF_LEFT_OUT, _OUTLIER_IF_LEFT_IN = 0.01, 0.025  # A smaller tail probability marks an outlier.
_INFORMED_SPREAD, _INFORMED_R_SQUARED = 1.2, 0.25
_UNRELATED_R_SQUARED = 0.02
_MOST_SHIFTS = 8


@dataclass(frozen=True)
class ParameterShift:
    """How one parameter's posterior changes when an observation is left out."""

    name: str
    shift: float
    """The change in its mean, in posterior standard deviations."""
    spread: float
    """The factor by which its standard deviation changes."""
    explains: float
    """The R-squared of the observation's log-likelihood as a quadratic function of this parameter."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The predictive draws for one observation, with the weights that leave it out and those that leave it in."""

    draws: Floats
    left_out: Floats
    left_in: Floats
    observed: float | None

    @property
    def is_discrete(self) -> bool:
        """Whether every draw is a whole number."""
        return bool((self.draws == np.round(self.draws)).all())

    def interval(self, weights: Floats) -> list[float]:
        """Return the central 90% interval."""
        return weighted.quantiles(self.draws, weights, [0.05, 0.95]).tolist()

    def tail_probability(self, weights: Floats) -> float:
        """Return the one-sided tail probability of the observed value."""
        y = np.nan if self.observed is None else self.observed
        return float(min(weighted.mean(self.draws <= y, weights), weighted.mean(self.draws >= y, weights)))


@dataclass(frozen=True, eq=False)
class Cause:
    """What the fit shows about one observation."""

    observation: int
    shifts: tuple[ParameterShift, ...] | None
    """The parameters that change most, with the largest change first. None if the fit contains no parameters."""
    prediction: Prediction | None

    @property
    def informed(self) -> ParameterShift | None:
        """The parameter for which this observation is almost the only source of information, if there is one."""
        widened = [parameter for parameter in self.shifts or () if parameter.spread >= _INFORMED_SPREAD]
        related = [parameter for parameter in widened if parameter.explains >= _INFORMED_R_SQUARED]
        return max(related, key=lambda parameter: parameter.explains, default=None)

    @property
    def kind(self) -> str | None:
        """`OUTLIER`, `ALONE` or `EXPECTED`, or None if the fit does not contain enough to tell."""
        prediction = self.prediction
        if prediction is None or prediction.observed is None:
            return ALONE if self.informed else None
        left_out, left_in = map(prediction.tail_probability, (prediction.left_out, prediction.left_in))
        if left_out < _OUTLIER_IF_LEFT_OUT or left_in < _OUTLIER_IF_LEFT_IN:
            return OUTLIER
        return ALONE if self.informed else EXPECTED


def causes_of(
    reading: Reading, result: LooResult, parameters: Sequence[Parameter], observations: Sequence[int]
) -> tuple[Cause, ...]:
    """Return a `Cause` for each observation. Where k-hat is high, the changes are rough and usually too small."""
    source, provenance, indices = reading.values, reading.provenance, list(observations)
    replicates = provenance.extras.replicates and aligned_draws(reading, provenance.extras.replicates.values)
    if not indices or provenance.stored_loo or not (parameters or replicates):
        return tuple(Cause(index, None, None) for index in indices)
    log_lik, correction = np.column_stack([source.column(i).ravel() for i in indices]), provenance.extras.log_ratios
    left_out = psis(left_out_ratios(log_lik, correction), r_eff=result.r_eff[indices]).weights
    left_in = np.full(source.draws, 1 / source.draws) if correction is None else psis(correction).weights
    shifts = _largest_shifts(parameters, left_out, left_in, log_lik) if parameters else None
    causes = []
    for column, index in enumerate(indices):
        prediction = None
        if replicates and np.isfinite(draws := replicates.column(index).ravel()).all():
            y = np.nan if provenance.observed is None else float(provenance.observed[index])
            prediction = Prediction(draws, left_out[:, column], left_in, y if np.isfinite(y) else None)
        causes.append(Cause(index, shifts[column] if shifts else None, prediction))
    return tuple(causes)


def _largest_shifts(
    parameters: Sequence[Parameter], left_out: Floats, left_in: Floats, log_lik: Floats
) -> list[tuple[ParameterShift, ...]]:
    """Return the parameters that change most, for each column of `left_out` and `log_lik`."""
    with np.errstate(all="ignore"):
        standardised = np.nan_to_num((log_lik - log_lik.mean(axis=0)) / log_lik.std(axis=0))
    work = partial(_shifts_block, left_out=left_out, left_in=left_in, log_lik=standardised)
    table = map_elements(work, parameters, 3 * left_out.shape[1])
    name = partial(element_name, parameters)

    shifts = []
    for shift, spread, explains in table.reshape(3, left_out.shape[1], -1).transpose(1, 0, 2):
        # A few large weights move every parameter by chance. Among many, those unrelated to the observation go last.
        unrelated = (explains < _UNRELATED_R_SQUARED) & (shift.size > _MOST_SHIFTS)
        order = np.lexsort((-np.nan_to_num(np.hypot(shift, spread - 1), nan=-1.0), unrelated))[:_MOST_SHIFTS]
        kept = [j for j in order.tolist() if np.isfinite(shift[j]) and (not unrelated[j] or unrelated.all())]
        shifts.append(tuple(ParameterShift(name(j), shift.item(j), spread.item(j), explains.item(j)) for j in kept))
    return shifts


def _shifts_block(values: np.ndarray, *, left_out: Floats, left_in: Floats, log_lik: Floats) -> Floats:
    """Return rows of shifts, then of spreads, then of R-squared, with a column for each parameter in the block."""
    with np.errstate(all="ignore"):
        z = chains_as_rows(values)
        z -= weighted.mean(z.T, left_in)[:, None]
        z /= np.sqrt(weighted.mean(z.T**2, left_in))[:, None]
        shift, spread = weighted.means_and_sds(z.T, left_out)
        # The linear and the quadratic term are made orthogonal, so that their shares of the variance add up.
        linear, square = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True), z**2
        square -= square.mean(axis=1, keepdims=True) + np.mean(square * linear, axis=1, keepdims=True) * linear
        curved = np.nan_to_num((square @ log_lik) ** 2 / np.maximum(square.var(axis=1, keepdims=True), 1e-9))
        return np.hstack([shift, spread, ((linear @ log_lik) ** 2 + curved) / len(log_lik) ** 2]).T
