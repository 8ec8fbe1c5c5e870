"""A `Model` made of plain functions, such as those that a user passes to `moment_match`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arguments import as_floats, require_finite
from ..base.errors import InputError
from ..base.types import Floats, Ints
from .protocol import Model

OfDraws = Callable[..., ArrayLike]
"""A function that takes draws of shape (S, P) as its first argument, and returns one value for each."""


class FunctionModel(Model):
    """A model with this number of `observations`. `psis_core.moment_match` documents the two functions."""

    def __init__(
        self, draws: Floats, log_density: OfDraws, log_lik_i: OfDraws, observations: int, names: tuple[str, ...] = ()
    ) -> None:
        self.draws, self.names = draws, names or tuple(f"column {j}" for j in range(draws.shape[1]))
        self._log_density, self._log_lik_i, self._indices = log_density, log_lik_i, np.arange(observations)

    def log_density(self, theta: Floats) -> Floats:
        return _call(self._log_density, "log_density", theta)

    def log_lik(self, theta: Floats, observations: Ints | slice) -> Floats:
        indices = self._indices[observations].tolist()
        return np.column_stack([_call(self._log_lik_i, "log_lik_i", theta, i) for i in indices])


def as_draw_matrix(draws: ArrayLike, count: int) -> Floats:
    """Return a user's draws with the shape (S, P), after checking that there are `count` of them."""
    theta = as_floats(draws, "draws")
    matrix = theta.reshape(-1, theta.shape[-1] if theta.ndim > 1 else 1) if theta.size else theta
    if not 1 <= theta.ndim <= 3 or len(matrix) != count:
        raise InputError(
            f"The draws have shape {theta.shape}, but the result was computed from {count:,} draws. "
            "Pass the same draws, with the shape (draws, parameters).",
            code="draws-shape",
        )
    require_finite(matrix, "draws")
    return matrix


def _call(function: OfDraws, name: str, theta: Floats, *arguments: Any) -> Floats:
    """Call a user's function on a copy of the draws, and check that it returns one value for each."""
    with np.errstate(all="ignore"):
        values = as_floats(function(theta.copy(), *arguments), f"values of {name}")
    if values.shape not in ((len(theta),), (len(theta), 1)):
        raise InputError(
            f"{name} returned shape {values.shape} for {len(theta):,} draws. Make it return one value for each draw.",
            code="function-shape",
        )
    return values.ravel()
