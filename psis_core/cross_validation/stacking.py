"""Stacking (Yao, Vehtari, Simpson and Gelman 2018): the mixture of models that predicts best."""

import numpy as np

from ..base.types import Floats

_BARRIERS = 10.0 ** -np.arange(1, 14)


def stacking_weights(elpd_i: Floats) -> Floats:
    """The simplex weights that maximise the mixture's log score, from (observations, models) values.

    The problem is convex, so Newton's method behind a shrinking log barrier reaches its optimum from
    anywhere. A general optimiser can stop early, far from it, when some densities are nearly zero.

    >>> stacking_weights(np.log([[0.9, 0.1], [0.1, 0.9]])).round(3).tolist()
    [0.5, 0.5]
    """
    elpd_i = np.maximum(elpd_i, -1e300)
    density = np.exp(elpd_i - elpd_i.max(axis=1, keepdims=True))
    weights = np.full(density.shape[1], 1.0 / density.shape[1])
    for barrier in _BARRIERS:
        for _ in range(100):
            step, decrement = _newton_step(density, weights, barrier)
            weights = weights * (1.0 + _length(density, weights, barrier, step) * step)
            if decrement < barrier / 1000:
                break
    return weights / weights.sum()


def _loss(density: Floats, weights: Floats, barrier: float) -> float:
    """Adding sum(w) makes the minimum over w >= 0 sum to one, with no constraint needed."""
    return float(weights.sum() - np.log(density @ weights).mean() - barrier * np.log(weights).sum())


def _newton_step(density: Floats, weights: Floats, barrier: float) -> tuple[Floats, float]:
    """As a share of each weight, in which terms the Hessian stays well scaled."""
    shares = density * weights / (density @ weights)[:, None]
    gradient = weights - shares.mean(axis=0) - barrier
    step = -np.linalg.solve(shares.T @ shares / len(shares) + barrier * np.eye(weights.size), gradient)
    return step, float(-gradient @ step)


def _length(density: Floats, weights: Floats, barrier: float, step: Floats) -> float:
    """The longest of a halving sequence of steps that keeps the weights positive and does not raise the loss."""
    length, before = 0.99 / max(-step.min(), 0.99), _loss(density, weights, barrier)
    while _loss(density, weights * (1.0 + length * step), barrier) > before + 1e-14:
        length /= 2
    return length
