"""How large the error of each method is, and whether its MCSE says so."""

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..importance.rules_of_thumb import convergence_rate
from .simulation import family, sweep_family
from .study import METHODS, Charts, Study, banded, curve, mean, paths, root_mean_square, sample_sizes, theory

MOMENTS = (0, 1, 2)


class Methods(Study):
    """IS, TIS, PSIS and PSISa against S. Charts are named "<moment>/<what>"."""

    def cost(self) -> float:
        return self.draws * (self.pair.dim + 20.0)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        return sweep_family([self.pair], sample_sizes(self.draws), METHODS, MOMENTS, self.seed, numbers, progress)[:, 0]

    def summarise(self, results: Floats) -> Charts:
        sizes, charts = np.array(sample_sizes(self.draws)), {}
        psis = METHODS.index("psis")
        truth = np.array([self.pair.target.moment(moment) for moment in MOMENTS])

        def statistics(errors: Floats) -> Floats:
            bias, rmse = mean(errors), root_mean_square(errors)
            return np.stack([bias, root_mean_square(errors - bias), rmse, rmse / rmse[:, psis, None]])

        bands = banded(statistics, results[..., 0] - truth)
        for m in MOMENTS:
            for s, what in enumerate(("bias", "sd", "rmse", "relative")):
                charts[f"{m}/{what}"] = [curve(name, sizes, bands[:, s, :, j, m]) for j, name in enumerate(METHODS)]
            rate = convergence_rate(mean(results[:, -1, psis, m, 2]), self.draws)
            slope = bands[0, 2, -1, psis, m] * (sizes / sizes[-1]) ** (-rate / 2)
            charts[f"{m}/rmse"].append(theory("slope that k-hat predicts", sizes, slope))
            charts[f"{m}/bias"].append(theory("no bias", sizes, 0 * sizes))
            for j, name in enumerate(METHODS):
                level = theory("truth", sizes, np.full(sizes.size, truth[m]))
                charts[f"{m}/paths-{name}"] = [paths(name, sizes, results[:, :, j, m, 0]), level]
        return charts


class ErrorBars(Study):
    """Mean MCSE against true RMSE, over a family of proposals. Charts are named "<moment>/honesty-<method>"."""

    def cost(self) -> float:
        return sum(self.draws * (member.dim + 20.0) for member in family(self.pair).values())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        members = list(family(self.pair).values())
        return sweep_family(members, sample_sizes(self.draws), METHODS, MOMENTS, self.seed, numbers, progress)

    def summarise(self, results: Floats) -> Charts:
        sizes = sample_sizes(self.draws)
        truth = np.array([self.pair.target.moment(moment) for moment in MOMENTS])
        rmse, mcse = banded(root_mean_square, results[..., 0] - truth), banded(mean, results[..., 1])
        k_hat = mean(results[:, :, -1, METHODS.index("psis"), :, 2])
        charts: Charts = {}
        for m in MOMENTS:
            at_end = np.stack([results[:, :, -1, :, m, 0] - truth[m], results[:, :, -1, :, m, 1]], axis=1)
            ratio = banded(lambda both: mean(both[:, 1]) / root_mean_square(both[:, 0]), at_end)
            charts[f"{m}/honesty"] = [curve(name, k_hat[:, m], ratio[:, :, j]) for j, name in enumerate(METHODS)]
            charts[f"{m}/honesty"].append(theory("honest", k_hat[:, m], np.ones(len(k_hat))))
            for j, method in enumerate(METHODS):
                lines = charts[f"{m}/honesty-{method}"] = []
                for i, name in enumerate(family(self.pair)):
                    lines.append(curve(f"RMSE, {name}", sizes, rmse[:, i, :, j, m], group=name, k_hat=k_hat[i, m]))
                    lines.append(curve(f"mean MCSE, {name}", sizes, mcse[:, i, :, j, m], "estimate", name))
        return charts
