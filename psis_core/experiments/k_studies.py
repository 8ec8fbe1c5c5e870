"""What k says about the draws needed and the convergence rate."""

import numpy as np
from scipy.special import digamma, ndtri

from ..base.types import Floats, Progress, no_progress
from ..distributions import Pair
from ..importance.rules_of_thumb import convergence_rate, piecewise_convergence_rate
from .simulation import EstimationStudy, is_exactly_pareto, worsening_pairs
from .study import Charts, Curve, curves_for, mean, root_mean_square, sample_sizes, with_interval

_K = np.arange(1, 10) / 10
MOMENT_NAMES = ("normalising constant", "mean of θ", "mean of θ²")
TARGET_RMSE, TARGET_L1, L1_QUANTILE = 0.1, 0.25, 0.99


class _AgainstK(EstimationStudy):
    """Estimates the normalising constant for ever worse pairs, and plots against the true k or else the mean k-hat."""

    methods, moments, cost_of_estimates = ("is", "tis", "psis"), (0,), 5.0

    def pairs(self) -> dict[str, Pair]:
        return worsening_pairs(self.pair, (1 / (1 - _K)).tolist())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        return super().replicate(numbers, progress)[..., 0, :]

    def _k(self, results: Floats) -> Floats:
        return _K if is_exactly_pareto(self.pair) else mean(results[:, :, -1, -1, 2])


class DrawsNeeded(_AgainstK):
    """The S at which the RMSE falls to 0.1, and at which 99% of the absolute errors are under 0.25."""

    def sizes(self) -> list[int]:
        return sample_sizes(self.draws, smallest=10)

    def _crossing(self, error: Floats, target: float) -> Floats:
        """Return the S from which `error` (pair, size, method) stays below the target, or NaN if out of range."""
        log_size, excess = np.log(self.sizes()), np.log(np.moveaxis(error, 1, -1) / target)
        above = ~(excess <= 0)
        last = np.minimum(log_size.size - 1 - above[..., ::-1].argmax(axis=-1), log_size.size - 2)
        before, after = (np.take_along_axis(excess, last[..., None] + n, axis=-1)[..., 0] for n in (0, 1))
        crossing = log_size[last] + (log_size[last + 1] - log_size[last]) * before / (before - after)
        return np.where(above.any(axis=-1) & ~above[..., -1], np.exp(crossing), np.nan)

    def summarise(self, results: Floats) -> Charts:
        k, errors = self._k(results), np.abs(results[..., 0] - 1.0)
        rmse = with_interval(lambda sample: self._crossing(root_mean_square(sample), TARGET_RMSE), errors)
        l1 = with_interval(lambda sample: self._crossing(np.quantile(sample, L1_QUANTILE, axis=0), TARGET_L1), errors)
        grid = np.linspace(0.05, 0.85, 33)
        power = 1 / (1 - grid)
        # This is the KL divergence for generalised Pareto ratios of mean one, whose sigma is 1 - k.
        divergence = 1 - np.euler_gamma - digamma(1 / grid - 1) - np.log(grid * power)
        # The ratios of the exponential pair are 1 - k times a standard Pareto variable.
        is_rule = ((1 - grid) * (1 - L1_QUANTILE) ** -grid / TARGET_L1) ** power
        psis_rule = (ndtri(L1_QUANTILE) / TARGET_L1) ** power

        def rule(name: str, needed: Floats, group: str = "") -> Curve:
            return Curve.reference(name, grid, np.where(needed < 100 * self.draws, needed, np.nan), group)

        rmse_rules = rule("10^(1/(1−k))", (1 / TARGET_RMSE) ** power, "psis"), rule("exp(KL)", np.exp(divergence))
        l1_rules = rule("rule for PSIS", psis_rule, "psis"), rule("rule for IS", is_rule, "is")
        return {
            "needed-rmse": [*curves_for(self.methods, k, rmse), *rmse_rules],
            "needed-l1": [*curves_for(self.methods, k, l1), *l1_rules],
        }


class ConvergenceRate(_AgainstK):
    """How much the RMSE of PSIS falls from S / 2 to S draws."""

    def sizes(self) -> list[int]:
        return [self.draws // 2, self.draws]

    def summarise(self, results: Floats) -> Charts:
        rates = with_interval(lambda sample: _rate(sample, *self.sizes()), results[..., -1, 0] - 1.0)
        grid = np.linspace(0.0, 1.0, 101)
        return {
            "rate-by-k": [
                Curve.simulated("psis", self._k(results), rates),
                Curve.reference("smooth formula", grid, convergence_rate(grid, self.draws)),
                Curve.reference("piecewise formula", grid, piecewise_convergence_rate(grid, self.draws), "second"),
            ]
        }


class MomentRates(EstimationStudy):
    """The convergence rate from S / 4 to S, for three moments, against the k-hat of each moment."""

    methods, cost_of_estimates = ("psis", "psisa"), 12.0

    def pairs(self) -> dict[str, Pair]:
        return worsening_pairs(self.pair, (1.3, 1.5, 1.9, 2.0, 2.1, 3.0, 4.0, 10.0))

    def sizes(self) -> list[int]:
        return [self.draws // 4, self.draws]

    def summarise(self, results: Floats) -> Charts:
        rates = with_interval(lambda sample: _rate(sample, *self.sizes()), results[..., 0] - self.true_moments())
        k_hat, grid = mean(results[:, :, -1, 0, :, 2]), np.linspace(0.0, 1.0, 101)
        return {
            f"rates-{method}": [
                *(Curve.simulated(name, k_hat[:, m], rates[:, :, j, m]) for m, name in enumerate(MOMENT_NAMES)),
                Curve.reference("smooth formula", grid, convergence_rate(grid, self.draws)),
            ]
            for j, method in enumerate(self.methods)
        }


def _rate(errors: Floats, fewer: int, more: int) -> Floats:
    """Return the convergence rate from errors (replication, pair, [fewer, more], ...). At 1, RMSE falls as 1 / √S."""
    rmse = root_mean_square(errors)
    return 2 * np.log(rmse[:, 0] / rmse[:, 1]) / np.log(more / fewer)
