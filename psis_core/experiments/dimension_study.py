"""The collapse of importance sampling with dimension."""

from dataclasses import replace

import numpy as np

from ..base.thresholds import BIAS_THRESHOLD
from ..base.types import Floats, Progress, no_progress, part_of
from ..distributions import Pair, StudentT, log_ratio_bound
from ..distributions.sampling import grow
from ..importance.rules_of_thumb import convergence_rate, ess_from_k
from ..importance.smoothing import psis
from .study import Charts, Study, banded, curve, mean, root_mean_square, theory

DIMS = [2**power for power in range(11)]


class Dimension(Study):
    """D from 1 to 1024. The convergence rate is measured between half and twice the draws."""

    def _versions(self) -> dict[str, Pair]:
        has_t = isinstance(self.pair.target, StudentT) or isinstance(self.pair.proposal, StudentT)
        versions = {"independent": replace(self.pair, joint=False), "joint t": replace(self.pair, joint=True)}
        return versions if has_t else {"independent": versions["independent"]}

    def cost(self) -> float:
        return 2.0 * self.draws * DIMS[-1] * len(self._versions())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """(replication, version, D, [k-hat, ESS, largest log ratio, error at S / 2, error at 2 S])."""
        versions = list(self._versions().values())
        out = np.full((len(numbers) * len(versions), len(DIMS), 5), np.nan)
        for i, rows in enumerate(out):
            number, pair = numbers[i // len(versions)], versions[i % len(versions)]
            advance = part_of(progress, i / len(out), (i + 1) / len(out))
            ratios = np.array([s.log_ratios for s in grow(pair, 2 * self.draws, DIMS, (self.seed, number), advance)]).T
            alive = ratios[: self.draws // 2].max(axis=0) > -np.inf
            if alive.any():
                half, whole, double = (psis(ratios[: self.draws * n // 2, alive]) for n in (1, 2, 4))
                largest = ratios[: self.draws, alive].max(axis=0)
                errors = np.expm1(half.log_mean), np.expm1(double.log_mean)
                rows[alive] = np.column_stack([whole.k_hat, whole.ess, largest, *errors])
        return out.reshape(len(numbers), len(versions), len(DIMS), 5)

    def summarise(self, results: Floats) -> Charts:
        def statistics(each: Floats) -> Floats:
            k_hat, ess, largest = np.moveaxis(mean(each[..., :3]), -1, 0)
            rate = np.log(root_mean_square(each[..., 3]) / root_mean_square(each[..., 4])) / np.log(2)
            from_k = ess_from_k(k_hat, self.draws), convergence_rate(k_hat, self.draws)
            return np.stack([k_hat, ess, rate, largest / np.log(10), *from_k])

        bands = banded(statistics, results)
        charts: Charts = {"k-by-dim": [], "ess-by-dim": [], "rate-by-dim": [], "bound-by-dim": []}
        for v, (name, pair) in enumerate(self._versions().items()):
            for s, lines in enumerate(charts.values()):
                lines.append(curve(name, DIMS, bands[:, s, v]))
            from_k = np.where(bands[0, 4, v] >= 0.01, bands[0, 4, v], np.nan)  # it plunges to zero at k = 1
            charts["ess-by-dim"].append(theory(f"{name}, from k-hat", DIMS, from_k, name))
            charts["rate-by-dim"].append(theory(f"{name}, from k-hat", DIMS, bands[0, 5, v], name))
            bounds = np.array([log_ratio_bound(replace(pair, dim=dim)) for dim in DIMS], dtype=float)
            if np.isfinite(bounds).any():
                charts["bound-by-dim"].append(theory(f"{name}, bound", DIMS, bounds / np.log(10), name))
        charts["k-by-dim"].append(theory("0.7", DIMS, np.full(len(DIMS), BIAS_THRESHOLD)))
        return charts
