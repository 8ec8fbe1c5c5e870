"""PSIS Explorer's dashboard and command. `explore` is the only public name, and the mathematics is in `psis_core`.

Start with `shell`, which puts the `pages` together. A page is made of `components`, which show the `state` as `markup`
and `plots`. `lessons` has the course, `exports` the downloads and `cli` the command. `runtime` has the server, the
background jobs and everything that works around Panel or Bokeh.
"""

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
    """Show the dashboard for a fit or a set of weights inside a notebook.

    Parameters
    ----------
    x : path, list of paths, array, data frame, xarray or ArviZ object, NumPyro MCMC or stanli fit
        The weights or the pointwise log-likelihood.
    kind : {"log-lik", "log-weights", "weights"}, optional
        What the values are. If it is needed and not given, the dashboard asks.
    column : str or list of str, optional
        The column or variable to read, if there are several.
    axes : str, optional
        The meaning of an unlabelled array's axes, such as ``"draw,chain,observation"``.
    model : optional
        The model that was sampled, as for `psis_core.repair`. It makes the Repair button work.
    data, model_args, model_kwargs : optional
        The data of a Stan program, or the arguments of a NumPyro model, as for `psis_core.repair`.

    Returns
    -------
    panel.Column
        The dashboard. Make it the last expression of a cell to display it.

    Examples
    --------
    >>> import psis_core
    >>> dashboard = explore(psis_core.cases.stack_loss(draws=1000).log_lik, kind="log-lik")
    >>> type(dashboard).__name__
    'Column'
    """
    # Importing Panel is slow, and the command imports this package too.
    from psis_core.diagnosis.repairing import adapter_for
    from psis_core.readers import Options

    from .notebook import notebook_view

    adapter = None if model is None else adapter_for(model, data, model_args, model_kwargs, fit=x)
    return notebook_view(x, Options(kind=kind, column=column, axes=axes), adapter, data)
