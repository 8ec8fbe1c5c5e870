"""Repeated estimates for a pair (a target and a proposal), and for series of pairs with a growing mismatch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from ..base.types import Floats, Progress, in_steps, no_progress, part_of
from ..distributions import Exponential, Pair
from ..distributions.sampling import samples_by_dimension
from ..importance.estimates import constant_and_mcse, mean_and_mcse, weights_by_method
from ..importance.h_tails import h_specific_khat
from ..importance.smoothing import PsisResult
from .study import METHODS, Study, sample_sizes

PAPER_RATES = (1.3, 1.5, 2.0, 3.0, 4.0, 10.0)


def draw_columns(pair: Pair, draws: int, seed: int, numbers: range, progress: Progress) -> tuple[Floats, Floats]:
    """Return the log ratios and the first coordinate of the draws, both of shape (draws, replications)."""
    parts = in_steps(numbers, progress)
    samples = [samples_by_dimension(pair, draws, [pair.dim], (seed, number), part)[0] for number, part in parts]
    return np.array([sample.log_ratios for sample in samples]).T, np.array([sample.theta for sample in samples]).T


def is_exactly_pareto(pair: Pair) -> bool:
    return isinstance(pair.target, Exponential) and isinstance(pair.proposal, Exponential) and pair.dim == 1


def worsening_pairs(pair: Pair, rates: Sequence[float] = PAPER_RATES) -> dict[str, Pair]:
    """Return named versions of the pair whose dimension, rate or location gets ever worse, as in the paper."""
    if pair.dim > 1:
        dims = sorted({max(1, round(pair.dim * factor)) for factor in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4)})
        return {f"D = {dim}": replace(pair, dim=dim) for dim in dims if dim <= max(pair.dim, 1024)}
    if isinstance(pair.proposal, Exponential):
        scaled = [rate / pair.target.scale for rate in rates]
        return {f"rate {rate:.3g}": replace(pair, proposal=Exponential(rate)) for rate in scaled}
    locations = pair.target.loc + pair.target.scale * np.arange(0.0, 3.1, 0.5)
    return {f"location {loc:.3g}": replace(pair, proposal=replace(pair.proposal, loc=float(loc))) for loc in locations}


class EstimationStudy(Study):
    """Estimates some moments by several methods, for each of `pairs` and at each of `sizes`."""

    methods: ClassVar[Sequence[str]] = METHODS
    moments: ClassVar[Sequence[int]] = (0, 1, 2)
    """The powers of theta whose means are estimated. 0 stands for the normalising constant."""
    cost_of_estimates: ClassVar[float] = 20.0
    """For each draw, in the units of `cost`."""

    def pairs(self) -> dict[str, Pair]:
        return worsening_pairs(self.pair)

    def sizes(self) -> list[int]:
        return sample_sizes(self.draws)

    def true_moments(self) -> Floats:
        return np.array([self.pair.target.moment(moment) for moment in self.moments])

    def cost(self) -> float:
        return sum(self.draws * (pair.dim + self.cost_of_estimates) for pair in self.pairs().values())

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (replication, pair, size, method, moment, [value, MCSE, k-hat])."""
        estimates = []
        for pair, part in in_steps(self.pairs().values(), progress):
            log_ratios, theta = draw_columns(pair, self.draws, self.seed, numbers, part_of(part, 0.0, 0.5))
            estimates.append(self._estimate(log_ratios, theta, part_of(part, 0.5, 1.0)))
        return np.stack(estimates, axis=1)

    def _estimate(self, log_ratios: Floats, theta: Floats, progress: Progress) -> Floats:
        """Estimate from the first S draws, by (replication, size, method, moment, [value, MCSE, k-hat]).

        k-hat is given only for PSIS at the largest size, and is specific to the moment. If no draw has any weight, the
        normalising constant is estimated as zero and the other moments as NaN.
        """
        sizes, methods, moments = self.sizes(), self.methods, self.moments
        out = np.full((log_ratios.shape[1], len(sizes), len(methods), len(moments), 3), np.nan)
        for i, size in enumerate(sizes):
            has_weight = log_ratios[:size].max(axis=0) > -np.inf
            if 0 in moments:
                out[~has_weight, i, :, moments.index(0), :2] = 0.0
            if not has_weight.any():
                continue
            ratios, values = log_ratios[:size], theta[:size]
            if not has_weight.all():
                ratios, values = ratios[:, has_weight], values[:, has_weight]
            powers = {moment: values**moment for moment in moments if moment}
            for j, method in enumerate(methods):
                weights = weights_by_method(ratios, method)
                for m, moment in enumerate(moments):
                    value_and_mcse = mean_and_mcse(powers[moment], weights) if moment else constant_and_mcse(weights)
                    out[has_weight, i, j, m, :2] = np.column_stack(value_and_mcse)
                    if method == "psis" and size == sizes[-1] and isinstance(weights, PsisResult):
                        k_hat = h_specific_khat(powers[moment], ratios) if moment else weights.k_hat
                        out[has_weight, i, j, m, 2] = k_hat
                progress((i + 1) / len(sizes))
        return out
