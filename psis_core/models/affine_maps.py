"""The affine maps that move draws, (S, P), towards the posterior without one observation."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine.autocorrelation import efficiency_of_rows
from ..base.types import Floats, Ints

_DRAWS_A_PARAMETER = 10  # fewer give no covariance worth matching
_FEW_PARAMETERS = 10
_STRETCH = 2.0


@dataclass(frozen=True)
class Map:
    name: str
    forward: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    log_jacobian: float


def matching_maps(draws: Floats, weights: Floats, covariance: bool, moving: Ints) -> Iterator[Map]:
    """The paper's three: to the weighted mean; then also to the weighted variances; then to the covariance."""

    def in_place(function: Callable[[Floats], Floats], points: Floats) -> Floats:
        moved = points.copy()
        moved[:, moving] = function(points[:, moving])
        return moved

    for each in _matching_maps(draws[:, moving], weights, covariance):
        yield replace(each, forward=partial(in_place, each.forward), back=partial(in_place, each.back))


def _matching_maps(draws: Floats, weights: Floats, covariance: bool) -> Iterator[Map]:
    mean, wanted = draws.mean(axis=0), weights @ draws
    yield Map("shift", lambda x: x - mean + wanted, lambda x: x - wanted + mean, 0.0)

    plain, weighted = draws - mean, draws - wanted
    with np.errstate(all="ignore"):
        scale = np.where(np.ptp(plain, axis=0) > 0, np.sqrt(weights @ weighted**2 / np.mean(plain**2, axis=0)), 1.0)
    if (scale > 1e-8).all():
        yield Map(
            "scale", lambda x: (x - mean) * scale + wanted, lambda x: (x - wanted) / scale + mean, np.log(scale).sum()
        )

    kept = 1.0 - weights @ weights
    if not (covariance and 1 < draws.shape[1] <= len(draws) / _DRAWS_A_PARAMETER and kept > 0):
        return
    try:
        have = np.linalg.cholesky(plain.T @ plain / (len(plain) - 1))
        want = np.linalg.cholesky((weighted.T * weights) @ weighted / kept)
    except np.linalg.LinAlgError:
        return
    there, home = np.linalg.solve(have.T, want.T), np.linalg.solve(want.T, have.T)
    log_jacobian = np.log(want.diagonal() / have.diagonal()).sum()
    yield Map("covariance", lambda x: (x - mean) @ there + wanted, lambda x: (x - wanted) @ home + mean, log_jacobian)


def widening(draws: Floats, slope: Floats, spread: Floats) -> Map:
    """Doubles the spread of ``draws @ slope``, by moving each draw along `spread`.

    Leaving an observation out widens a normal posterior in just this way, if `slope` is the gradient of its
    log-likelihood and `spread` is the posterior's covariance times that, scaled so that ``slope @ spread`` is 1.
    """
    middle = np.mean(draws @ slope)

    def stretched(x: Floats, factor: float) -> Floats:
        return x + (factor - 1) * np.outer(x @ slope - middle, spread)

    return Map("widen", lambda x: stretched(x, _STRETCH), lambda x: stretched(x, 1 / _STRETCH), np.log(_STRETCH))


def concerned(draws: Floats, log_lik: Floats, slope: Floats) -> Ints:
    """The coordinates to move. Of many, those that the observation has no bearing on stay where they are, since
    their weighted moments are all noise."""
    every = np.arange(draws.shape[1])
    if every.size <= _FEW_PARAMETERS:
        return every
    with np.errstate(all="ignore"):
        standard = np.nan_to_num((draws - draws.mean(axis=0)) / draws.std(axis=0))
        signs = np.column_stack([log_lik, draws @ slope])
        correlation = np.nan_to_num((signs - signs.mean(axis=0)) / signs.std(axis=0)).T @ standard / len(draws)
    efficiency = np.minimum(efficiency_of_rows(np.ascontiguousarray(signs.T[:, None]), log=False), 1.0)
    bearing = (slope != 0) | (np.abs(correlation) > 4 / np.sqrt(efficiency[:, None] * len(draws))).any(axis=0)
    return every[bearing] if 0 < bearing.sum() <= every.size / 2 else every


def informed_direction(draws: Floats, slope: Floats, moving: Ints) -> tuple[Floats, Floats] | None:
    """The arguments of `widening`."""
    along, spread = (centred := draws - draws.mean(axis=0)) @ slope, np.zeros(slope.size)
    spread[moving] = along @ centred[:, moving]
    return (slope, spread / (slope @ spread)) if slope @ spread > 0 else None


def slope_of(draws: Floats, values: Floats, log_lik: Callable[[Floats], Floats]) -> Floats:
    """The gradient of the log-likelihood, by finite differences at a draw that fits the observation fairly badly."""
    size, count = draws.shape[1], len(draws)
    point, nudges = draws[np.argsort(values)[count // 4]], 0.02 * draws.std(axis=0)
    moved = np.empty(2 * size)
    for start in range(0, 2 * size, count):  # S at a time, since the caller's function may count on that many
        which = np.arange(start, min(start + count, 2 * size))
        points = np.tile(point, (count, 1))
        points[which - start, which // 2] += np.where(which % 2, -1, 1) * nudges[which // 2]
        moved[which] = log_lik(points)[: which.size]
    with np.errstate(all="ignore"):
        return np.nan_to_num((moved[::2] - moved[1::2]) / (2 * nudges), posinf=0.0, neginf=0.0)
