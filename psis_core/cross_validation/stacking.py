"""Find the mixture of models that predicts best, by stacking (Yao, Vehtari, Simpson and Gelman 2018)."""

import numpy as np

from ..base.types import Floats

_BARRIERS = 10.0 ** -np.arange(1, 14)


def stacking_weights(elpd_i: Floats) -> Floats:
    """Return the weights of the models that maximise their mixture's log score, from (observation, model) elpds.

    The weights are positive and sum to 1. The problem is convex, so Newton's method with a shrinking log barrier
    reaches the optimum from any start. A general optimiser can stop far from it when some densities are nearly zero.

    >>> stacking_weights(np.log([[0.9, 0.1], [0.1, 0.9]])).round(3).tolist()
    [0.5, 0.5]
    """
    elpd_i = np.maximum(elpd_i, -1e300)
    density = np.exp(elpd_i - elpd_i.max(axis=1, keepdims=True))
    weights = np.full(density.shape[1], 1.0 / density.shape[1])
    for barrier in _BARRIERS:
        for _ in range(100):
            step, decrement = _newton_step(density, weights, barrier)
            weights = weights * (1.0 + _step_length(density, weights, barrier, step) * step)
            if decrement < barrier / 1000:
                break
    return weights / weights.sum()


def _loss(density: Floats, weights: Floats, barrier: float) -> float:
    """Return the function to minimise. Its term sum(w) makes the best weights sum to 1 without a constraint."""
    return float(weights.sum() - np.log(density @ weights).mean() - barrier * np.log(weights).sum())


def _newton_step(density: Floats, weights: Floats, barrier: float) -> tuple[Floats, float]:
    """Return the Newton step and its decrement. The step is relative to each weight, which scales the Hessian well."""
    shares = density * weights / (density @ weights)[:, None]
    gradient = weights - shares.mean(axis=0) - barrier
    step = -np.linalg.solve(shares.T @ shares / len(shares) + barrier * np.eye(weights.size), gradient)
    return step, float(-gradient @ step)


def _step_length(density: Floats, weights: Floats, barrier: float, step: Floats) -> float:
    """Return a step length that keeps the weights positive, halved until it does not raise the loss."""
    length, current_loss = 0.99 / max(-step.min(), 0.99), _loss(density, weights, barrier)
    while _loss(density, weights * (1.0 + length * step), barrier) > current_loss + 1e-14:
        length /= 2
    return length
