"""How importance sampling fails as the dimension grows."""

from dataclasses import replace
from itertools import product

import numpy as np

from ..base.thresholds import BIAS_THRESHOLD
from ..base.types import Floats, Progress, in_steps, no_progress
from ..distributions import Pair, StudentT, log_ratio_bound
from ..distributions.sampling import samples_by_dimension
from ..importance.rules_of_thumb import convergence_rate, ess_from_k
from ..importance.smoothing import psis
from .study import Charts, Curve, Study, mean, root_mean_square, with_interval

DIMS = [2**power for power in range(11)]


class Dimension(Study):
    """Runs the pair in 1 to 1024 dimensions. The convergence rate is measured between half and twice the draws."""

    def _versions(self) -> dict[str, Pair]:
        has_t = isinstance(self.pair.target, StudentT) or isinstance(self.pair.proposal, StudentT)
        versions = {"independent": replace(self.pair, joint=False), "joint t": replace(self.pair, joint=True)}
        return versions if has_t else {"independent": versions["independent"]}

    def cost(self) -> float:
        return 2.0 * self.draws * DIMS[-1] * len(self._versions())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (replication, version, D, [k-hat, ESS, largest log ratio, error at S / 2, error at 2 S])."""
        versions = list(self._versions().values())
        out = np.full((len(numbers) * len(versions), len(DIMS), 5), np.nan)
        runs = list(product(numbers, versions))
        for rows, ((number, pair), advance) in zip(out, in_steps(runs, progress), strict=True):
            samples = samples_by_dimension(pair, 2 * self.draws, DIMS, (self.seed, number), advance)
            ratios = np.array([sample.log_ratios for sample in samples]).T
            has_weight = ratios[: self.draws // 2].max(axis=0) > -np.inf
            if has_weight.any():
                half, whole, double = (psis(ratios[: self.draws * n // 2, has_weight]) for n in (1, 2, 4))
                largest = ratios[: self.draws, has_weight].max(axis=0)
                errors = np.expm1(half.log_mean), np.expm1(double.log_mean)
                rows[has_weight] = np.column_stack([whole.k_hat, whole.ess, largest, *errors])
        return out.reshape(len(numbers), len(versions), len(DIMS), 5)

    def summarise(self, results: Floats) -> Charts:
        def statistics(sample: Floats) -> Floats:
            k_hat, ess, largest = np.moveaxis(mean(sample[..., :3]), -1, 0)
            rate = np.log(root_mean_square(sample[..., 3]) / root_mean_square(sample[..., 4])) / np.log(2)
            from_k = ess_from_k(k_hat, self.draws), convergence_rate(k_hat, self.draws)
            return np.stack([k_hat, ess, rate, largest / np.log(10), *from_k])

        bands = with_interval(statistics, results)
        charts: Charts = {"k-by-dim": [], "ess-by-dim": [], "rate-by-dim": [], "bound-by-dim": []}
        for v, (name, pair) in enumerate(self._versions().items()):
            for s, lines in enumerate(charts.values()):
                lines.append(Curve.simulated(name, DIMS, bands[:, s, v]))
            from_k = np.where(bands[0, 4, v] >= 0.01, bands[0, 4, v], np.nan)  # It falls to zero at k = 1.
            charts["ess-by-dim"].append(Curve.reference(f"{name}, from k-hat", DIMS, from_k, name))
            charts["rate-by-dim"].append(Curve.reference(f"{name}, from k-hat", DIMS, bands[0, 5, v], name))
            bounds = np.array([log_ratio_bound(replace(pair, dim=dim)) for dim in DIMS], dtype=float)
            if np.isfinite(bounds).any():
                charts["bound-by-dim"].append(Curve.reference(f"{name}, bound", DIMS, bounds / np.log(10), name))
        charts["k-by-dim"].append(Curve.reference("0.7", DIMS, BIAS_THRESHOLD))
        return charts
