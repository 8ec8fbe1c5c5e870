"""Whether the leave-one-out predictions are calibrated, judged by their probability integral transform (PIT)."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy.special import bdtr

from ...base.errors import InputError
from ...base.types import Floats, Progress, no_progress
from ...cross_validation.predictions import LooPredictive, left_out_predictions
from ...readers.meaning.extras import aligned_draws
from ..results import PointwiseDiagnosis
from .analysis import Analysis, require_log_lik_draws, require_saved, trust_of


@dataclass(frozen=True)
class PitCurve:
    """The fraction of PIT values up to each level, minus that level. It stays near 0 for calibrated predictions."""

    level: Floats
    excess: Floats
    low: Floats
    high: Floats
    """For 95% of calibrated models, the whole curve lies between `low` and `high`."""

    @property
    def inside(self) -> bool:
        return bool(((self.low - 1e-12 <= self.excess) & (self.excess <= self.high + 1e-12)).all())


@dataclass(frozen=True, eq=False)
class Calibration(Analysis):
    """The leave-one-out predictions, compared with the observed data."""

    predictive: LooPredictive
    curve: PitCurve
    covered: int
    """The number of observations that lie in their central 90% intervals."""
    fault: str | None
    """Whether the predictions are too "narrow", "wide", "low" or "high". None if the curve stays inside its band."""
    is_discrete: bool
    """Whether the data and the predictions are whole numbers, so that the PIT has ties."""

    @classmethod
    def of(cls, fit: PointwiseDiagnosis, progress: Progress = no_progress) -> Self:
        require_log_lik_draws(fit)
        reading, loo = fit.reading, fit.result
        extras, y = reading.provenance.extras, reading.provenance.observed
        replicates = aligned_draws(reading, extras.replicates.values) if extras.replicates else None
        if not replicates and extras.replicates_problem:
            raise InputError(extras.replicates_problem, code="unusable-predictions")
        require_saved(predictions=replicates, data=y is not None)
        assert replicates is not None and y is not None
        predictive = left_out_predictions(
            replicates,
            reading.values,
            y=y,
            r_eff=loo.r_eff,
            tail_length=np.maximum(loo.tail_length, 1),
            log_ratios=extras.log_ratios,
            labels=reading.labels,
            progress=progress,
        )
        pit = predictive.pit
        assert pit is not None
        curve, covered = pit_curve(pit), int(np.count_nonzero(np.abs(pit - 0.5) <= 0.45))
        fault = None if curve.inside else _main_fault(pit)
        is_discrete = not np.any(y % 1) and not np.any(replicates.column(0) % 1)
        return cls(fit, trust_of(fit, predictive.verdict), predictive, curve, covered, fault, is_discrete)


def _main_fault(pit: Floats) -> str:
    """Name the fault with the larger z-score: that of the PIT's mean, or that of its distance from 0.5."""
    offset, spread = (pit.mean() - 0.5) * np.sqrt(12), (np.abs(pit - 0.5).mean() - 0.25) * np.sqrt(48)
    if abs(offset) > abs(spread):
        return "low" if offset > 0 else "high"
    return "narrow" if spread > 0 else "wide"


def pit_curve(pit: Floats) -> PitCurve:
    """Compare the empirical distribution of PIT values with the uniform distribution."""
    level, low, high = _simultaneous_band(pit.size)
    fraction = np.searchsorted(np.sort(pit), level, side="right") / pit.size
    fraction[0] = 0.0
    return PitCurve(level, fraction - level, low - level, high - level)


@cache
def _simultaneous_band(count: int, runs: int = 2000) -> tuple[Floats, Floats, Floats]:
    """Return levels and their binomial intervals, widened by simulation until their joint coverage is 95%.

    Säilynoja, Bürkner and Vehtari (2022), Statistics and Computing 32(32).
    """
    from scipy.stats import binom

    cells = int(np.clip(count, 4, 100))
    level = np.linspace(0, 1, cells + 1)
    counts = np.random.default_rng(0).multinomial(count, np.full(cells, 1 / cells), runs).cumsum(axis=1)[:, :-1]
    inner = level[1:-1]
    tails = np.minimum(bdtr(counts, count, inner), bdtr(count - counts, count, 1 - inner))
    tail = np.quantile(tails.min(axis=1), 0.05, method="lower") * (1 - 1e-9)
    return level, binom.ppf(tail, count, level) / count, binom.isf(tail, count, level) / count
