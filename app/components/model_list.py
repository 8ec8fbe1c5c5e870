"""The sidebar of the Fitted model page: the open models, what was read, and the downloads."""

from typing import Any

import panel as pn
from markupsafe import Markup

from psis_core.base.formatting import shorten

from ..exports import report, summary, tables
from ..markup import elements
from ..state.model import EXAMPLES
from ..state.models import Models
from ..state.open_question import OpenQuestion
from ..state.upload_reader import UploadReader
from .downloads import download
from .dropzone import Dropzone
from .html import Html
from .layout import FIELD, column, fold
from .reading import ReadingView


class ModelList:
    def __init__(self, state: Models, inquiry: OpenQuestion, intake: UploadReader) -> None:
        self._state, self._limits, visit = state, intake.limits, state.job.visit
        self._list, self._reading = Html(None, visit, self.act), ReadingView(intake)
        self._parameters = pn.widgets.IntInput(
            label="If the file's count is wrong",
            stylesheets=[FIELD],
            value=None,
            start=1,
            sizing_mode="stretch_width",
            margin=(0, 0, 6, 0),
            css_classes=["parameters"],
        )
        self._parameters.param.watch(lambda event: visit.post(lambda: state.set_parameters(event.new or None)), "value")

        def exported() -> tuple[Any, int | None]:
            return state.current.diagnosis, state.current.parameters

        self._about = column(
            self._reading,
            fold(visit, "Number of parameters", lambda: self._parameters),
            download("Pointwise table (CSV)", "loo_pointwise.csv", lambda: tables.to_csv(state.current.diagnosis)),
            download(
                "Summary (JSON)",
                "loo_summary.json",
                lambda: summary.to_json(*exported(), inquiry.answers(), state.comparison),
            ),
            download(
                "Report (HTML)",
                "loo_report.html",
                lambda: report.to_html(*exported(), state.comparison, inquiry.answers()),
            ),
        )
        hint = f"Stan CSVs with their data, NetCDF, R data… up to {self._limits.upload / 1e6:,.0f} MB"
        dropzone = Dropzone(intake, beside_fit=True, prompt="Drop a fitted model here", hint=hint)
        self.layout = column(dropzone, self._list, self._about)

    def act(self, action: str, value: str) -> None:
        if action == "example":
            self._state.open_examples([value])
        elif action == "reopen":
            self._state.reopen()
        else:
            (self._state.select if action == "select" else self._state.close)(int(value))

    def show(self) -> None:
        state, model = self._state, self._state.current
        self._about.visible = model is not None
        if model is None:
            self._list.show(Markup())
            return
        self._reading.show(model.loaded)
        counted = model.diagnosis.parameters
        self._parameters.param.update(
            value=model.parameters, placeholder=f"{counted:,} in the file" if counted else "not in the file"
        )
        rows = Markup().join(
            Markup('<div class="model-row">{}{}</div>').format(
                elements.button(each.name, "select", each.key, pressed=each is model),
                elements.close_button("close", each.key),
            )
            for each in state.models
        )
        absent = [name for name in EXAMPLES if model.example and name not in [each.example for each in state.models]]
        offers = [
            elements.button(f"Compare with {EXAMPLES[name].partition(', ')[2]}", "example", name) for name in absent
        ]
        if state.closed and not state.closed.example:
            offers.append(elements.button(f"Reopen {shorten(state.closed.name, 26)}", "reopen"))
        minutes = self._limits.keep_minutes
        kept = f" Yours survive a reload: they are kept for this tab alone, until {minutes:g} minutes after it closes."
        note = "Drop another fit of the same data to compare." + kept * bool(state.own and state.job.visit.served)
        self._list.show(Markup("<h3>Models</h3>{}<small>{}</small>{}").format(rows, note, elements.buttons(*offers)))
