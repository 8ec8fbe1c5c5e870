"""The dashboard's view inside a notebook."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import panel as pn

from psis_core import InputError
from psis_core.diagnosis.repairing import Adapter, as_readable_fit
from psis_core.readers import Options, paths_in
from psis_core.readers.side_data import stan_data_as_json

from .markup import VARIABLES
from .runtime.config import Config
from .shell import Shell
from .state.origin import Origin


def notebook_view(x: Any, options: Options, adapter: Adapter | None, data: Any) -> pn.Column:
    pn.extension(inline=True)
    shell, x = Shell(Config(), {"source": "weights"}, in_notebook=True), as_readable_fit(x)
    origin = Origin(list(map(Path, paths)), local=True) if (paths := paths_in(x)) else Origin([], keep=x)
    data_files = () if data is None else (("the data", stan_data_as_json(data).encode()),)
    shell.upload_reader.open(replace(origin, data=data_files, adapter=adapter), options)
    if shell.upload_reader.job.refusal:
        raise InputError(shell.upload_reader.job.refusal)
    light_theme = f":host {{ {VARIABLES} background: var(--page); color-scheme: light; }}"
    view = pn.Column(shell, sizing_mode="stretch_width", stylesheets=[light_theme])
    shell.visit.after = lambda: pn.io.push_notebook(view)
    return view
