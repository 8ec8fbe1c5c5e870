"""The affine maps that move draws, of shape (S, P), towards the posterior without one observation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine.autocorrelation import efficiency_of_rows
from ..base.types import Floats, Ints
from ..importance import weighted

_DRAWS_PER_PARAMETER = 10
"""With fewer draws than this, the weighted covariance is too noisy to match."""
_FEW_PARAMETERS = 10
_WIDENING_FACTOR = 2.0


@dataclass(frozen=True)
class AffineMap:
    name: str
    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    log_jacobian: float


def matching_maps(draws: Floats, weights: Floats, covariance: bool, moving: Ints) -> Iterator[AffineMap]:
    """Yield the maps of `_moment_maps`, restricted to the `moving` coordinates."""

    def restricted(function: Callable[[Floats], Floats], points: Floats) -> Floats:
        moved = points.copy()
        moved[:, moving] = function(points[:, moving])
        return moved

    for affine in _moment_maps(draws[:, moving], weights, covariance):
        yield replace(affine, forward=partial(restricted, affine.forward), inverse=partial(restricted, affine.inverse))


def _moment_maps(draws: Floats, weights: Floats, covariance: bool) -> Iterator[AffineMap]:
    """Yield the paper's three maps, which match the weighted mean, then the variances too, and then the covariance."""
    mean, new_mean = draws.mean(axis=0), weighted.mean(draws, weights)
    yield AffineMap("shift", lambda x: x - mean + new_mean, lambda x: x - new_mean + mean, 0.0)

    centred = draws - mean
    with np.errstate(all="ignore"):
        variance_ratio = weighted.variance(draws, weights, centre=new_mean) / np.mean(centred**2, axis=0)
        scale = np.where(np.ptp(centred, axis=0) > 0, np.sqrt(variance_ratio), 1.0)
    if (scale > 1e-8).all():
        forward, inverse = lambda x: (x - mean) * scale + new_mean, lambda x: (x - new_mean) / scale + mean
        yield AffineMap("scale", forward, inverse, np.log(scale).sum())

    if not (covariance and 1 < draws.shape[1] <= len(draws) / _DRAWS_PER_PARAMETER and weights @ weights < 1):
        return
    try:
        root = np.linalg.cholesky(centred.T @ centred / (len(draws) - 1))
        new_root = np.linalg.cholesky(weighted.covariance(draws, weights))
    except np.linalg.LinAlgError:
        return
    matrix, back = np.linalg.solve(root.T, new_root.T), np.linalg.solve(new_root.T, root.T)
    forward, inverse = lambda x: (x - mean) @ matrix + new_mean, lambda x: (x - new_mean) @ back + mean
    yield AffineMap("covariance", forward, inverse, np.log(new_root.diagonal() / root.diagonal()).sum())


def widening_map(draws: Floats, gradient: Floats, direction: Floats) -> AffineMap:
    """Return the map that doubles the spread of ``draws @ gradient``, by moving each draw along `direction`.

    Leaving an observation out widens a normal posterior in exactly this way, if `gradient` is that of the observation's
    log-likelihood and `direction` comes from `widening_direction`.
    """
    centre, factor = np.mean(draws @ gradient), _WIDENING_FACTOR

    def stretch(by: float, x: Floats) -> Floats:
        return x + (by - 1) * np.outer(x @ gradient - centre, direction)

    return AffineMap("widen", partial(stretch, factor), partial(stretch, 1 / factor), np.log(factor))


def widening_direction(draws: Floats, gradient: Floats, moving: Ints) -> Floats | None:
    """Return the draws' covariance times `gradient`, scaled so that its product with `gradient` is 1, if possible."""
    centred, direction = draws - draws.mean(axis=0), np.zeros(gradient.size)
    direction[moving] = (centred @ gradient) @ centred[:, moving]
    return direction / (gradient @ direction) if gradient @ direction > 0 else None


def coordinates_to_move(draws: Floats, log_lik: Floats, gradient: Floats) -> Ints:
    """Return all the coordinates or, if there are many, only those that are related to the observation.

    The weighted moments of an unrelated coordinate are pure noise, so it is better left where it is.
    """
    coordinates = np.arange(draws.shape[1])
    if coordinates.size <= _FEW_PARAMETERS:
        return coordinates

    def standardised(values: Floats) -> Floats:
        return np.nan_to_num((values - values.mean(axis=0)) / values.std(axis=0))

    with np.errstate(all="ignore"):
        signals = np.column_stack([log_lik, draws @ gradient])
        correlation = standardised(signals).T @ standardised(draws) / len(draws)
    r_eff = np.minimum(efficiency_of_rows(np.ascontiguousarray(signals.T[:, None]), log=False), 1.0)
    related = (gradient != 0) | (np.abs(correlation) > 4 / np.sqrt(r_eff[:, None] * len(draws))).any(axis=0)
    return coordinates[related] if 0 < related.sum() <= coordinates.size / 2 else coordinates


def log_lik_gradient(draws: Floats, values: Floats, log_lik: Callable[[Floats], Floats]) -> Floats:
    """Return the gradient of `log_lik` by central differences, at the draw with the lower quartile of its `values`."""
    count, size = draws.shape
    point, steps = draws[np.argsort(values)[count // 4]], 0.02 * draws.std(axis=0)
    stepped = np.empty(2 * size)  # It has the value after a step up and after a step down, for each coordinate.
    for start in range(0, 2 * size, count):  # A user's function may expect exactly S rows at a time.
        indices = np.arange(start, min(start + count, 2 * size))
        points = np.tile(point, (count, 1))
        points[indices - start, indices // 2] += np.where(indices % 2, -1, 1) * steps[indices // 2]
        stepped[indices] = log_lik(points)[: indices.size]
    with np.errstate(all="ignore"):
        return np.nan_to_num((stepped[::2] - stepped[1::2]) / (2 * steps), posinf=0.0, neginf=0.0)
