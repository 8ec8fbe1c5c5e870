"""PSIS on forty draws, with what each of `textbook`'s steps leaves behind."""

from dataclasses import dataclass

import numpy as np

from .. import textbook
from ..base.types import Floats, Ints
from ..distributions import Normal, Pair
from ..importance.pareto import pareto_quantile
from ..importance.smoothing import tis

PAIR, DRAWS, SEED = Pair(Normal(), Normal(1.0, 0.9)), 40, 52
HIGHEST = 16.0
"""That the largest ratio can be dragged to."""


@dataclass(frozen=True)
class Walk:
    """The arrays are in the order of the draws."""

    theta: Floats
    ratios: Floats
    order: Ints
    tail: Ints
    cutpoint: float
    k_hat: float
    sigma: float
    smoothed: Floats
    capped: Floats
    weights: Floats
    estimates: dict[str, float]
    """Of the target's mean, by method."""

    @property
    def lowest(self) -> float:
        """That the largest ratio can be dragged to, so that it stays the largest."""
        return float(np.ceil(10.1 * self.ratios[self.order[-2]]) / 10)

    @property
    def shares(self) -> Floats:
        return (np.arange(self.tail.size) + 0.5) / self.tail.size

    @property
    def unshrunk_k(self) -> float:
        return textbook.fit_pareto(self.ratios[self.tail] - self.cutpoint)[0]

    def curve(self, shares: Floats, k: float, sigma: float) -> Floats:
        return self.cutpoint + pareto_quantile(shares, k, sigma)

    def by_hand(self, k: float) -> tuple[float, float]:
        """The best sigma for a shape k, and the tail's likelihood then as a share of that at the best k."""
        excesses = self.ratios[self.tail] - self.cutpoint
        shapes = np.append(np.linspace(-0.5, 1.5, 80), k or 1e-9)[:, None, None]
        sigmas = excesses.mean() * np.geomspace(0.02, 5, 300)[:, None]
        with np.errstate(invalid="ignore", divide="ignore"):
            log_lik = np.nan_to_num(
                np.sum(-np.log(sigmas) - (1 + 1 / shapes) * np.log1p(shapes * excesses / sigmas), axis=2), nan=-np.inf
            )
        return float(sigmas[log_lik[-1].argmax(), 0]), float(np.exp(log_lik[-1].max() - log_lik.max()))


def walk(largest: float | None = None) -> Walk:
    """With `largest` in the place of the largest ratio."""
    theta = textbook.draw(PAIR.proposal, DRAWS, np.random.default_rng(SEED))
    ratios = textbook.take_ratios(theta, PAIR.target, PAIR.proposal)
    if largest is not None:
        ratios[ratios.argmax()] = largest
    order = textbook.sort(ratios)
    tail, cutpoint = textbook.cut(ratios, order)
    k_hat, sigma = textbook.fit(ratios[tail], cutpoint)
    smoothed = textbook.replace(ratios, tail, cutpoint, k_hat, sigma)
    capped = textbook.cap(smoothed, ratios)
    weights = textbook.normalise(capped)
    by_method = {"is": textbook.normalise(ratios), "tis": tis(np.log(ratios)).weights, "psis": weights}
    estimates = {method: textbook.estimate(theta, each)[0] for method, each in by_method.items()}
    return Walk(theta, ratios, order, tail, cutpoint, k_hat, sigma, smoothed, capped, weights, estimates)
