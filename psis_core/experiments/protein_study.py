"""The protein study. Each replication is one protein, in the order of the table."""

import threading
from dataclasses import dataclass, field

import numpy as np

from ..base.thresholds import BIAS_THRESHOLD
from ..base.types import Floats, Progress, in_steps, no_progress, part_of
from ..cases.proteins.cohort import Cohort, simulated
from ..cases.proteins.example import example
from ..cases.proteins.fit import ProteinFit, protein
from ..diagnosis.examine import examine
from .study import Charts, Curve, Study, replication_seed, with_interval

K_HAT, ELPD, MCSE, EXACT, NOT_CONVERGED = range(5)
MODEL_NAMES = ("Gaussian", "Student-t")
_K_HAT_BINS = np.array([-np.inf, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0, np.inf])
_FEWEST_IN_A_BIN, _CACHE_SIZE = 5, 1000
_cache: dict[tuple[object, ...], Floats] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Proteins(Study):
    """Fits every protein with Gaussian and with Student-t errors, and compares PSIS-LOO with exact values."""

    cohort: Cohort = field(default_factory=simulated)
    refits: bool = False
    """Whether to refit the Student-t model without each tumour whose k-hat is too high."""

    @property
    def max_replications(self) -> int:
        return len(self.cohort.genes)

    def cost(self) -> float:
        return (self.draws + 1000 + 4000 * self.refits) * 0.35 * len(self.cohort.tumours) ** 2

    def fit(self, number: int, likelihood: str, progress: Progress = no_progress) -> ProteinFit:
        gene, seed = self.cohort.genes[number], replication_seed(self, number)
        return protein(gene, data=self.cohort, draws=self.draws, seed=seed, likelihood=likelihood, progress=progress)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (protein, [Gaussian, Student-t], [k-hat, elpd, MCSE, exact elpd or NaN, not converged], tumour)."""
        return np.array([self._row(number, part) for number, part in in_steps(numbers, progress)])

    def _row(self, number: int, progress: Progress) -> Floats:
        """Return one protein's results. They are cached, so that leaving the page or adding refits repeats no work."""
        key = self.cohort.digest, number, self.draws, self.seed
        row, robust = _cache.get(key), None
        if row is None:
            gaussian, robust = self.fit(number, "normal"), self.fit(number, "student-t", part_of(progress, 0.1, 0.5))
            row = np.array([_pointwise(gaussian), _pointwise(robust)])
            row[0, EXACT] = gaussian.exact_elpd_i
            row[1, NOT_CONVERGED] = examine(example(robust, self.cohort)[0]).trust.withheld_by is not None
        high = row[1, K_HAT] > BIAS_THRESHOLD
        if self.refits and np.isnan(row[1, EXACT, high]).any():
            robust, row = robust or self.fit(number, "student-t", part_of(progress, 0.1, 0.5)), row.copy()
            row[1, EXACT] = robust.refit(np.flatnonzero(high), part_of(progress, 0.5, 1.0))
        with _lock:
            _cache[key] = row
            if len(_cache) > _CACHE_SIZE:
                del _cache[next(iter(_cache))]
        row = row.copy()
        if not self.refits:
            row[1, EXACT] = np.nan
        return row

    def summarise(self, results: Floats) -> Charts:
        numbers, genes = np.arange(1.0, len(results) + 1), np.array(self.cohort.genes[: len(results)], dtype=object)
        high = results[:, :, K_HAT] > BIAS_THRESHOLD
        elpd_plus = np.where(high & np.isfinite(results[:, :, EXACT]), results[:, :, EXACT], results[:, :, ELPD])
        gains = elpd_plus[:, 1] - elpd_plus[:, 0]
        psis_gain = np.diff(results[:, :, ELPD].sum(axis=2))[:, 0]
        gain, error = gains.sum(axis=1), np.sqrt(gains.shape[1]) * gains.std(axis=1, ddof=1)
        span, ends = [0, len(results) + 1], [min(gain.min(), psis_gain.min(), 0), max(gain.max(), psis_gain.max(), 1)]

        def points(name: str, x: Floats, y: Floats, *band: Floats) -> Curve:
            return Curve(name, x, y, *band, role="data", labels=tuple(genes))  # type: ignore[arg-type, misc]

        def high_k_hats(model: int) -> Curve:
            which = high[:, model].nonzero()[0]
            k_hat = results[:, model, K_HAT][high[:, model]]
            return Curve(MODEL_NAMES[model], numbers[which], k_hat, role="data", labels=tuple(genes[which]))

        stuck = results[:, 1, NOT_CONVERGED, 0] > 0
        stuck_fits = Curve("chains not converged", numbers[stuck], gain[stuck], role="data", labels=tuple(genes[stuck]))
        gain_points = points("a protein", numbers, gain, gain - 2 * error, gain + 2 * error)
        elpds = {"PSIS-LOO": results[:, 0, ELPD], "PSIS-LOO+": elpd_plus[:, 0]}
        error_points = [points(name, numbers, (elpds[name] - results[:, 0, EXACT]).sum(axis=1)) for name in elpds]
        mcse_ratios = [_mcse_ratio(MODEL_NAMES[model], results[:, model]) for model in range(2 if self.refits else 1)]
        k_span = [0, np.nanmax(np.concatenate([[1.0], mcse_ratios[0].x]))]
        return {
            "high-k": [high_k_hats(0), high_k_hats(1), Curve.reference("0.7", span, BIAS_THRESHOLD)],
            "mcse-by-k": [*mcse_ratios, Curve.reference("honest", k_span, 1)],
            "plus": [points("a protein", gain, psis_gain), Curve.reference("equal", ends, ends)],
            "gain": [gain_points, stuck_fits, Curve.reference("no gain", span, 0)],
            "missed": [*error_points, Curve.reference("exact", span, 0)],
        }


def _pointwise(fit: ProteinFit) -> Floats:
    result = fit.loo()
    return np.array(np.broadcast_arrays(result.k_hat, result.elpd_i, result.mcse_i, np.nan, 0.0))


def _mcse_ratio(name: str, rows: Floats) -> Curve:
    """Return the root mean square MCSE divided by the RMSE, in bins of k-hat."""
    k_hat, error = rows[:, K_HAT], rows[:, ELPD] - rows[:, EXACT]
    known = np.isfinite(k_hat + error + rows[:, MCSE])
    inside = (np.digitize(k_hat, _K_HAT_BINS, right=True) == np.arange(1, _K_HAT_BINS.size)[:, None, None]) & known
    sums = np.array([np.where(inside, term, 0).sum(axis=2) for term in (rows[:, MCSE] ** 2, error**2, k_hat, 1.0)])
    enough = sums[3].sum(axis=1) >= _FEWEST_IN_A_BIN
    sums = sums[:, enough]
    ratio = with_interval(lambda sample: np.sqrt(sample[..., 0].sum(axis=0) / sample[..., 1].sum(axis=0)), sums.T)
    return Curve.simulated(name, sums[2].sum(axis=1) / sums[3].sum(axis=1), ratio)
