"""PSIS Explorer's dashboard and command. `explore` is the one public name; the mathematics is `psis_core`."""

from collections.abc import Mapping, Sequence
from typing import Any

__all__ = ["explore"]


def explore(
    x: Any,
    *,
    kind: str | None = None,
    column: str | Sequence[str] | None = None,
    axes: str | None = None,
    model: Any = None,
    data: Any = None,
    model_args: Sequence[Any] | None = None,
    model_kwargs: Mapping[str, Any] | None = None,
) -> Any:
    """The dashboard's view of `x`, for a notebook.

    `x` is an array, a data frame, an ArviZ or xarray object, or the path of a file. `kind` is "log-lik",
    "log-weights" or "weights"; where it is needed and not given, the view asks. With `model` and the
    arguments after it, which are as for `psis_core.repair`, its Repair button works.
    """
    from psis_core.diagnosis.repairing import adapter_for, with_run
    from psis_core.readers import Options

    from .notebook import notebook_view

    adapter = (
        None
        if model is None
        else adapter_for(with_run(x, model, model_args, model_kwargs), data, model_args, model_kwargs)
    )
    return notebook_view(x, Options(kind=kind, column=column, axes=axes), adapter, data)
