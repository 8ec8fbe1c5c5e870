"""The error of each method, and whether its MCSE estimates that error well."""

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..importance.rules_of_thumb import convergence_rate
from .simulation import estimate_for_pairs, worsening_pairs
from .study import (
    METHODS,
    Charts,
    Study,
    mean,
    reference_curve,
    root_mean_square,
    sample_sizes,
    simulated_curve,
    single_runs,
    with_interval,
)

MOMENTS = (0, 1, 2)


class Methods(Study):
    """The errors of IS, TIS, PSIS and PSISa against S. Charts are named "<moment>/<statistic>"."""

    def cost(self) -> float:
        return self.draws * (self.pair.dim + 20.0)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        return estimate_for_pairs(
            [self.pair], sample_sizes(self.draws), METHODS, MOMENTS, self.seed, numbers, progress
        )[:, 0]

    def summarise(self, results: Floats) -> Charts:
        sizes, charts = np.array(sample_sizes(self.draws)), {}
        psis = METHODS.index("psis")
        truth = np.array([self.pair.target.moment(moment) for moment in MOMENTS])

        def statistics(errors: Floats) -> Floats:
            bias, rmse = mean(errors), root_mean_square(errors)
            return np.stack([bias, root_mean_square(errors - bias), rmse, rmse / rmse[:, psis, None]])

        bands = with_interval(statistics, results[..., 0] - truth)
        for m in MOMENTS:
            for s, statistic in enumerate(("bias", "sd", "rmse", "relative")):
                charts[f"{m}/{statistic}"] = [
                    simulated_curve(name, sizes, bands[:, s, :, j, m]) for j, name in enumerate(METHODS)
                ]
            rate = convergence_rate(mean(results[:, -1, psis, m, 2]), self.draws)
            slope = bands[0, 2, -1, psis, m] * (sizes / sizes[-1]) ** (-rate / 2)
            charts[f"{m}/rmse"].append(reference_curve("slope that k-hat predicts", sizes, slope))
            charts[f"{m}/bias"].append(reference_curve("no bias", sizes, 0 * sizes))
            for j, name in enumerate(METHODS):
                true_value = reference_curve("truth", sizes, np.full(sizes.size, truth[m]))
                charts[f"{m}/paths-{name}"] = [single_runs(name, sizes, results[:, :, j, m, 0]), true_value]
        return charts


class ErrorBars(Study):
    """The mean MCSE against the RMSE, for ever worse proposals. Charts are named "<moment>/honesty-<method>"."""

    def cost(self) -> float:
        return sum(self.draws * (pair.dim + 20.0) for pair in worsening_pairs(self.pair).values())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        pairs = list(worsening_pairs(self.pair).values())
        return estimate_for_pairs(pairs, sample_sizes(self.draws), METHODS, MOMENTS, self.seed, numbers, progress)

    def summarise(self, results: Floats) -> Charts:
        sizes = sample_sizes(self.draws)
        truth = np.array([self.pair.target.moment(moment) for moment in MOMENTS])
        rmse, mcse = with_interval(root_mean_square, results[..., 0] - truth), with_interval(mean, results[..., 1])
        k_hat = mean(results[:, :, -1, METHODS.index("psis"), :, 2])
        charts: Charts = {}
        for m in MOMENTS:
            at_end = np.stack([results[:, :, -1, :, m, 0] - truth[m], results[:, :, -1, :, m, 1]], axis=1)
            ratio = with_interval(lambda both: mean(both[:, 1]) / root_mean_square(both[:, 0]), at_end)
            charts[f"{m}/honesty"] = [
                simulated_curve(name, k_hat[:, m], ratio[:, :, j]) for j, name in enumerate(METHODS)
            ]
            charts[f"{m}/honesty"].append(reference_curve("honest", k_hat[:, m], np.ones(len(k_hat))))
            for j, method in enumerate(METHODS):
                lines = charts[f"{m}/honesty-{method}"] = []
                for i, name in enumerate(worsening_pairs(self.pair)):
                    lines.append(
                        simulated_curve(f"RMSE, {name}", sizes, rmse[:, i, :, j, m], group=name, k_hat=k_hat[i, m])
                    )
                    lines.append(simulated_curve(f"mean MCSE, {name}", sizes, mcse[:, i, :, j, m], "estimate", name))
        return charts
