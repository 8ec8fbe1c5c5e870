"""The error of each method, and whether its MCSE estimates that error well."""

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..distributions import Pair
from ..importance.rules_of_thumb import convergence_rate
from .simulation import EstimationStudy
from .study import METHODS, Charts, Curve, curves_for, mean, root_mean_square, single_runs, with_interval


class Methods(EstimationStudy):
    """The errors of IS, TIS, PSIS and PSISa against S. Charts are named "<moment>/<statistic>"."""

    def pairs(self) -> dict[str, Pair]:
        return {"as given": self.pair}

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        return super().replicate(numbers, progress)[:, 0]

    def summarise(self, results: Floats) -> Charts:
        sizes, truth, psis, charts = np.array(self.sizes()), self.true_moments(), METHODS.index("psis"), {}

        def statistics(errors: Floats) -> Floats:
            bias, rmse = mean(errors), root_mean_square(errors)
            return np.stack([bias, root_mean_square(errors - bias), rmse, rmse / rmse[:, psis, None]])

        bands = with_interval(statistics, results[..., 0] - truth)
        for m in self.moments:
            for s, statistic in enumerate(("bias", "sd", "rmse", "relative")):
                charts[f"{m}/{statistic}"] = curves_for(METHODS, sizes, bands[:, s, :, :, m])
            rate = convergence_rate(mean(results[:, -1, psis, m, 2]), self.draws)
            slope = bands[0, 2, -1, psis, m] * (sizes / sizes[-1]) ** (-rate / 2)
            charts[f"{m}/rmse"].append(Curve.reference("slope that k-hat predicts", sizes, slope))
            charts[f"{m}/bias"].append(Curve.reference("no bias", sizes, 0))
            for j, name in enumerate(METHODS):
                true_value = Curve.reference("truth", sizes, truth[m])
                charts[f"{m}/paths-{name}"] = [single_runs(name, sizes, results[:, :, j, m, 0]), true_value]
        return charts


class ErrorBars(EstimationStudy):
    """The mean MCSE against the RMSE, for ever worse proposals. Charts are named "<moment>/honesty-<method>"."""

    def summarise(self, results: Floats) -> Charts:
        sizes, truth = self.sizes(), self.true_moments()
        rmse, mcse = with_interval(root_mean_square, results[..., 0] - truth), with_interval(mean, results[..., 1])
        k_hat = mean(results[:, :, -1, METHODS.index("psis"), :, 2])
        charts: Charts = {}
        for m in self.moments:
            at_end = np.stack([results[:, :, -1, :, m, 0] - truth[m], results[:, :, -1, :, m, 1]], axis=1)
            ratio = with_interval(lambda both: mean(both[:, 1]) / root_mean_square(both[:, 0]), at_end)
            honest = Curve.reference("honest", k_hat[:, m], 1)
            charts[f"{m}/honesty"] = [*curves_for(METHODS, k_hat[:, m], ratio), honest]
            for j, method in enumerate(METHODS):
                lines = charts[f"{m}/honesty-{method}"] = []
                for i, name in enumerate(self.pairs()):
                    lines += [
                        Curve.simulated(f"RMSE, {name}", sizes, rmse[:, i, :, j, m], group=name, k_hat=k_hat[i, m]),
                        Curve.simulated(f"mean MCSE, {name}", sizes, mcse[:, i, :, j, m], "estimate", name),
                    ]
        return charts
