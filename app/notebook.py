"""The dashboard's view inside a notebook."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import panel as pn

from psis_core import InputError
from psis_core.readers import Options, paths_in

from .config import Config
from .readouts import VARIABLES
from .shell import Shell
from .state.intake import Origin


def notebook_view(x: Any, *, kind: str | None, column: str | Sequence[str] | None, axes: str | None) -> pn.Column:
    pn.extension("tabulator", inline=True)
    shell = Shell(Config(), {"source": "weights"}, in_notebook=True)
    origin = Origin(list(map(Path, paths)), local=True) if (paths := paths_in(x)) else Origin([], keep=x)
    shell.intake.open(origin, Options(kind=kind, column=column, axes=axes))
    if shell.intake.job.refusal:
        raise InputError(shell.intake.job.refusal)
    view = pn.Column(shell, sizing_mode="stretch_width", stylesheets=[f":host {{ {VARIABLES} background: #f5f7f9; }}"])
    shell.visit.after = lambda: pn.io.push_notebook(view)
    return view
