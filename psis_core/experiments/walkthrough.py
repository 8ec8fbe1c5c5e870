"""PSIS on forty draws, keeping the result of every step in `textbook` so that it can be shown."""

from dataclasses import dataclass

import numpy as np

from .. import textbook
from ..base.types import Floats, Ints
from ..distributions import Normal, Pair
from ..importance.pareto import pareto_quantile
from ..importance.smoothing import tis

PAIR, DRAWS, SEED = Pair(Normal(), Normal(1.0, 0.9)), 40, 52
DRAG_MAXIMUM = 16.0
"""The highest value to which the largest ratio can be dragged."""


@dataclass(frozen=True)
class Walkthrough:
    """The intermediate results of PSIS. `order` and `tail` are indices, and other arrays follow the draws' order."""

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
    """Each method's estimate of the target's mean."""

    @property
    def drag_minimum(self) -> float:
        """The lowest value to which the largest ratio can be dragged while it remains the largest."""
        return float(np.ceil(10.1 * self.ratios[self.order[-2]]) / 10)

    @property
    def excesses(self) -> Floats:
        return self.ratios[self.tail] - self.cutpoint

    @property
    def unshrunk_k(self) -> float:
        """The fitted shape before it is pulled towards 0.5."""
        return textbook.fit_pareto(self.excesses)[0]

    def quantiles(self, probabilities: Floats, k: float, sigma: float) -> Floats:
        """Return the quantiles of the tail's ratios under a generalised Pareto distribution."""
        return self.cutpoint + pareto_quantile(probabilities, k, sigma)

    def fit_with_shape(self, k: float) -> tuple[float, float]:
        """Return the best sigma for the shape k, and the likelihood of that fit relative to the best shape's."""
        shapes = np.append(np.linspace(-0.5, 1.5, 80), k or 1e-9)[:, None, None]
        sigmas = self.excesses.mean() * np.geomspace(0.02, 5, 300)[:, None]
        with np.errstate(invalid="ignore", divide="ignore"):
            log_densities = -np.log(sigmas) - (1 + 1 / shapes) * np.log1p(shapes * self.excesses / sigmas)
        log_lik = np.nan_to_num(log_densities.sum(axis=2), nan=-np.inf)
        return float(sigmas[log_lik[-1].argmax(), 0]), float(np.exp(log_lik[-1].max() - log_lik.max()))


def walk_through(largest: float | None = None) -> Walkthrough:
    """Run the steps of PSIS, after replacing the largest ratio with `largest` if that is given."""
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
    estimates = {method: textbook.estimate(theta, by_method[method])[0] for method in by_method}
    return Walkthrough(theta, ratios, order, tail, cutpoint, k_hat, sigma, smoothed, capped, weights, estimates)
