"""How the largest weights vary from run to run, and from pair to pair."""

import numpy as np

from ..base.types import Floats, Progress, in_steps, no_progress
from ..distributions import PRESETS
from ..distributions.sampling import samples_by_dimension
from ..importance.estimates import weights_by_method
from .simulation import draw_columns
from .study import METHODS, Charts, Curve, Study, curves_for, single_runs, with_interval

RANKS = np.unique(np.geomspace(1, 100, 24).round().astype(int))
UNIVARIATE = {"normal-normal": "normal from normal", "t20-t21": "t20 from t21", "t7-t8": "t7 from t8"}
SIZES = (100, 1000, 10_000, 100_000)


def _largest(values: Floats) -> Floats:
    """Return the values at `RANKS`, counting down from the largest along the first axis."""
    return -np.sort(np.partition(-values, RANKS[-1] - 1, axis=0)[: RANKS[-1]], axis=0)[RANKS - 1]


class LargestWeights(Study):
    """Each method's largest weights, on the scale of the ratios, whose true mean is 1."""

    def cost(self) -> float:
        return self.draws * (self.pair.dim + 8.0)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (replication, method, rank)."""
        ratios = draw_columns(self.pair, self.draws, self.seed, numbers, progress)[0]
        out, has_weight = np.zeros((len(numbers), len(METHODS), RANKS.size)), ratios.max(axis=0) > -np.inf
        for j, method in enumerate(METHODS if has_weight.any() else ()):
            weights = weights_by_method(ratios[:, has_weight], method)
            with np.errstate(over="ignore"):
                out[has_weight, j] = np.exp(_largest(weights.log_weights) + weights.log_mean).T * self.draws
        return out

    def summarise(self, results: Floats) -> Charts:
        spread = with_interval(lambda sample: np.divide(*np.quantile(sample, [0.95, 0.05], axis=0)), results)
        runs = {f"weights-{name}": [single_runs(name, RANKS, results[:, j], 100)] for j, name in enumerate(METHODS)}
        return {"weights-spread": curves_for(METHODS, RANKS, spread.mT), **runs}


class PairWeights(Study):
    """The ratios of three pairs at four sample sizes. Neither the pair nor `draws` is used."""

    def cost(self) -> float:
        return 10.0 * SIZES[-1]

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (replication, pair, size, rank)."""
        largest = []
        for name, part in in_steps(UNIVARIATE, progress):
            ratios = draw_columns(PRESETS[name].pair, SIZES[-1], self.seed, numbers, part)[0]
            largest.append([np.exp(_largest(ratios[:size])) for size in SIZES])
        return np.moveaxis(np.array(largest), -1, 0)

    def summarise(self, results: Floats) -> Charts:
        typical, names = with_interval(lambda sample: np.median(sample, axis=0), results), list(UNIVARIATE.values())
        charts = {"top-by-size": [Curve.simulated(name, SIZES, typical[:, p, :, 0]) for p, name in enumerate(names)]}
        first = [samples_by_dimension(PRESETS[name].pair, SIZES[-1], [1], (self.seed, 0))[0] for name in UNIVARIATE]
        for s, size in enumerate(SIZES):
            charts[f"by-rank-{size}"] = [Curve.simulated(name, RANKS, typical[:, p, s]) for p, name in enumerate(names)]
            charts[f"by-theta-{size}"] = []
            for name, sample in zip(names, first, strict=True):
                order = np.argsort(-sample.log_ratios[:size])
                shown = order[np.unique(np.geomspace(1, size, 150).astype(int)) - 1]
                dots = Curve(name, sample.theta[shown], np.exp(sample.log_ratios[shown]), role="data")
                charts[f"by-theta-{size}"].append(dots)
        return charts
