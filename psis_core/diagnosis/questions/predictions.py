"""Whether the leave-one-out predictions are calibrated, judged by their probability integral transform (PIT)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import bdtr

from ...base.errors import InputError
from ...base.types import Floats, Progress
from ...cross_validation.predictions import LooPredictive
from ...readers.meaning.extras import aligned_draws
from ..inputs import left_out_of
from ..results import PointwiseDiagnosis
from .analysis import require_log_lik_draws, require_saved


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


def predictions_of(fit: PointwiseDiagnosis, progress: Progress) -> tuple[LooPredictive, bool]:
    """Return the leave-one-out predictions, and whether both they and the data are whole numbers."""
    require_log_lik_draws(fit)
    reading, loo = fit.reading, fit.result
    extras, y = reading.provenance.extras, reading.provenance.observed
    replicates = aligned_draws(reading, extras.replicates.values) if extras.replicates else None
    if not replicates and extras.replicates_problem:
        raise InputError(extras.replicates_problem, code="unusable-predictions")
    require_saved(predictions=replicates, data=y is not None)
    assert replicates is not None and y is not None
    left_out = left_out_of(reading, loo.r_eff, np.maximum(loo.tail_length, 1))
    predictive = left_out.predictions(replicates, y, progress=progress)
    return predictive, not np.any(y % 1) and not np.any(replicates.column(0) % 1)


def main_fault(pit: Floats) -> str:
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
