"""The protein study. A replication is a protein, in the order of the table."""

import threading
from dataclasses import dataclass, field

import numpy as np

from ..base.thresholds import BIAS_THRESHOLD
from ..base.types import Floats, Progress, no_progress, part_of
from ..cases.proteins.cohort import Cohort, simulated
from ..cases.proteins.example import example
from ..cases.proteins.fit import ProteinFit, protein
from ..diagnosis.examine import examine
from .study import Charts, Curve, Study, banded, curve, own_seed, theory

K_HAT, ELPD, MCSE, EXACT, WITHHELD = range(5)
NAMES = ("Gaussian", "Student-t")
_EDGES = np.array([-np.inf, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1.0, np.inf])
_FEWEST_IN_A_BIN, _MOST_REMEMBERED = 5, 1000
_remembered: dict[tuple[object, ...], Floats] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class Proteins(Study):
    cohort: Cohort = field(default_factory=simulated)
    refits: bool = False
    """Of the Student-t model, without each tumour whose k-hat is too high."""

    @property
    def most(self) -> int:
        return len(self.cohort.genes)

    def cost(self) -> float:
        return (self.draws + 1000 + 4000 * self.refits) * 0.35 * len(self.cohort.tumours) ** 2

    def fit(self, number: int, likelihood: str, progress: Progress = no_progress) -> ProteinFit:
        gene, seed = self.cohort.genes[number], own_seed(self, number)
        return protein(gene, data=self.cohort, draws=self.draws, seed=seed, likelihood=likelihood, progress=progress)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """(protein, [Gaussian, Student-t], [k-hat, elpd, MCSE, exact elpd or NaN, verdict withheld], tumour)."""
        parts = (part_of(progress, i / len(numbers), (i + 1) / len(numbers)) for i in range(len(numbers)))
        return np.array(list(map(self._row, numbers, parts)))

    def _row(self, number: int, progress: Progress) -> Floats:
        """Rows are remembered, so that a visit to one protein's models, or asking for refits, loses no work."""
        key = self.cohort.digest, number, self.draws, self.seed
        row, robust = _remembered.get(key), None
        if row is None:
            plain, robust = self.fit(number, "normal"), self.fit(number, "student-t", part_of(progress, 0.1, 0.5))
            row = np.array([_pointwise(plain), _pointwise(robust)])
            row[0, EXACT] = plain.exact_elpd_i
            row[1, WITHHELD] = any(each.withholds for each in examine(example(robust, self.cohort)[0]).concerns)
        high = row[1, K_HAT] > BIAS_THRESHOLD
        if self.refits and np.isnan(row[1, EXACT, high]).any():
            robust, row = robust or self.fit(number, "student-t", part_of(progress, 0.1, 0.5)), row.copy()
            row[1, EXACT] = robust.refit(np.flatnonzero(high), part_of(progress, 0.5, 1.0))
        with _lock:
            _remembered[key] = row
            if len(_remembered) > _MOST_REMEMBERED:
                del _remembered[next(iter(_remembered))]
        row = row.copy()
        if not self.refits:
            row[1, EXACT] = np.nan
        return row

    def summarise(self, results: Floats) -> Charts:
        numbers, genes = np.arange(1.0, len(results) + 1), np.array(self.cohort.genes[: len(results)], dtype=object)
        high = results[:, :, K_HAT] > BIAS_THRESHOLD
        plus = np.where(high & np.isfinite(results[:, :, EXACT]), results[:, :, EXACT], results[:, :, ELPD])
        gains, plain = plus[:, 1] - plus[:, 0], np.diff(results[:, :, ELPD].sum(axis=2))[:, 0]
        gain, error = gains.sum(axis=1), np.sqrt(gains.shape[1]) * gains.std(axis=1, ddof=1)
        span, ends = [0, len(results) + 1], [min(gain.min(), plain.min(), 0), max(gain.max(), plain.max(), 1)]

        def points(name: str, x: Floats, y: Floats, *band: Floats) -> Curve:
            return Curve(name, x, y, *band, role="data", labels=tuple(genes))  # type: ignore[arg-type, misc]

        def failing(model: int) -> Curve:
            which = high[:, model].nonzero()[0]
            k_hat = results[:, model, K_HAT][high[:, model]]
            return Curve(NAMES[model], numbers[which], k_hat, role="data", labels=tuple(genes[which]))

        at = results[:, 1, WITHHELD, 0] > 0
        unmixed = Curve("chains not converged", numbers[at], gain[at], role="data", labels=tuple(genes[at]))
        missed = [(each[:, 0] - results[:, 0, EXACT]).sum(axis=1) for each in (results[:, :, ELPD], plus)]
        honesty = [_honesty(NAMES[model], results[:, model]) for model in range(1 + self.refits)]
        k_span = [0, np.nanmax(np.concatenate([[1.0], honesty[0].x]))]
        return {
            "high-k": [failing(0), failing(1), theory("0.7", span, [BIAS_THRESHOLD] * 2)],
            "mcse-by-k": [*honesty, theory("honest", k_span, [1, 1])],
            "plus": [points("a protein", gain, plain), theory("equal", ends, ends)],
            "gain": [
                points("a protein", numbers, gain, gain - 2 * error, gain + 2 * error),
                unmixed,
                theory("no gain", span, [0, 0]),
            ],
            "missed": [
                points("PSIS-LOO", numbers, missed[0]),
                points("PSIS-LOO+", numbers, missed[1]),
                theory("exact", span, [0, 0]),
            ],
        }


def _pointwise(fit: ProteinFit) -> Floats:
    result = fit.loo()
    return np.array(np.broadcast_arrays(result.k_hat, result.elpd_i, result.mcse_i, np.nan, 0.0))


def _honesty(name: str, rows: Floats) -> Curve:
    """The root mean square of the MCSEs over that of the true errors, in bins of k-hat."""
    k_hat, error = rows[:, K_HAT], rows[:, ELPD] - rows[:, EXACT]
    known = np.isfinite(k_hat + error + rows[:, MCSE])
    inside = (np.digitize(k_hat, _EDGES, right=True) == np.arange(1, _EDGES.size)[:, None, None]) & known
    sums = np.array([np.where(inside, each, 0).sum(axis=2) for each in (rows[:, MCSE] ** 2, error**2, k_hat, 1.0)])
    enough = sums[3].sum(axis=1) >= _FEWEST_IN_A_BIN
    sums = sums[:, enough]
    ratio = banded(lambda each: np.sqrt(each[..., 0].sum(axis=0) / each[..., 1].sum(axis=0)), sums.T)
    return curve(name, sums[2].sum(axis=1) / sums[3].sum(axis=1), ratio)
