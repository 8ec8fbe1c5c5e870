"""PSIS Explorer's dashboard and command. `explore` is the one public name; the mathematics is `psis_core`."""

from collections.abc import Sequence
from typing import Any

__all__ = ["explore"]


def explore(
    x: Any, *, kind: str | None = None, column: str | Sequence[str] | None = None, axes: str | None = None
) -> Any:
    """The dashboard's view of `x`, for a notebook.

    `x` is an array, a data frame, an ArviZ or xarray object, or the path of a file. `kind` is "log-lik",
    "log-weights" or "weights"; where it is needed and not given, the view asks.
    """
    from .notebook import notebook_view

    return notebook_view(x, kind=kind, column=column, axes=axes)
