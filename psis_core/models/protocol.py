"""The one description of a model that every repair uses, whichever library the model was written in."""

from collections.abc import Callable, Iterable
from typing import Protocol

from ..base.errors import InputError
from ..base.formatting import listing
from ..base.types import Floats, Ints

ParameterDraws = Callable[[str, tuple[int, ...]], Floats]
"""Takes a parameter's name and shape, and returns the fit's constrained draws of it with the shape (S, *shape)."""


class Model(Protocol):
    """A fitted model as functions of its P unconstrained parameters.

    Both methods take any array `theta` of shape (S, P), and return NaN for a row where the model has no value.
    """

    draws: Floats
    """The fit's S draws on the unconstrained scale, in the same order as its log-likelihood."""
    names: tuple[str, ...]
    """For each of the P coordinates, the name of the parameter that it belongs to."""
    redrawn: bool = False
    """Whether part of each draw was not saved and had to be drawn again, so that the stored log density is not its."""

    def log_density(self, theta: Floats) -> Floats:
        """Return the log posterior with its Jacobian, up to a constant, with the shape (S,)."""

    def log_lik(self, theta: Floats, observations: Ints | slice) -> Floats:
        """Return the log-likelihood of n of the observations, counted from 0, with the shape (S, n)."""


def refuse_discrete(names: Iterable[str]) -> None:
    """Raise an `InputError` if there are any of these discrete parameters, since a `Model` has only continuous ones."""
    if discrete := list(names):
        raise InputError(
            f"Moment matching can move only continuous parameters, but {listing(discrete)} "
            f"{'is' if len(discrete) == 1 else 'are'} discrete. "
            "Marginalise the discrete parameters out of the model, or refit it and pass the exact values to loo_plus.",
            code="discrete-parameter",
            names=discrete,
        )
