"""The sortable table of a model's observations. The browser holds one page of it, however many there are."""

from collections.abc import Callable

import pandas as pd
import panel as pn
from bokeh.models import NumberFormatter

from ..exports.tables import pointwise_columns, shown_verdicts
from ..state.model import Model

_TITLES = {
    "observation": "No.",
    "label": "Label",
    "k_hat": "k-hat",
    "verdict": "Verdict",
    "elpd_loo": "elpd",
    "mcse_elpd": "MCSE",
    "ess": "ESS",
    "r_eff": "r_eff",
}
_FORMATS = {
    "observation": "0",
    "k_hat": "0.00",
    "elpd_loo": "0.00",
    "mcse_elpd": "0.000",
    "ess": "0,0",
    "r_eff": "0.00",
}
_LOOK = """
.tabulator { font: 12px var(--font, sans-serif) !important; }
.tabulator-row .tabulator-cell { padding: 4px; }
.tabulator-row .tabulator-col-resize-handle { pointer-events: none; }  /* it would swallow a click on the row */
.tabulator .tabulator-header .tabulator-col .tabulator-col-content { padding: 4px 0 4px 4px !important; }
.tabulator .tabulator-header .tabulator-col.tabulator-sortable .tabulator-col-title { padding-right: 15px !important; }
.tabulator .tabulator-header .tabulator-col .tabulator-col-content .tabulator-col-sorter { right: 1px !important; }
"""


class ObservationsTable(pn.viewable.Viewer):
    def __init__(self, on_pick: Callable[[int], None]) -> None:
        super().__init__()
        formatters = {
            name: NumberFormatter(format=each, nan_format="–", text_align="right") for name, each in _FORMATS.items()
        }
        self.table = pn.widgets.Tabulator(
            pd.DataFrame(columns=list(_TITLES)),
            titles=_TITLES,
            disabled=True,
            show_index=False,
            selectable=1,
            formatters=formatters | {"label": {"type": "plaintext"}, "verdict": {"type": "plaintext"}},
            widths={"label": 96},
            pagination="remote",
            page_size=10,
            layout="fit_data_fill",
            sizing_mode="stretch_width",
            margin=(4, 0),
            stylesheets=[_LOOK],
            css_classes=["observations"],
            configuration={"columnDefaults": {"maxWidth": 130}},
        )
        self.table.on_click(lambda event: on_pick(int(self.table.value["observation"].iloc[event.row]) - 1))

    def __panel__(self) -> pn.widgets.Tabulator:
        return self.table

    def show(self, model: Model) -> None:
        columns = pointwise_columns(model.found)
        frame = pd.DataFrame({name: columns[name] for name in _TITLES if name in columns})
        frame["verdict"] = shown_verdicts(model.found)
        hidden = [] if model.found.reading.labels else ["label"]
        ordered = frame.iloc[model.order].reset_index(drop=True)
        self.table.param.update(value=ordered, page=1, selection=[], hidden_columns=hidden)
