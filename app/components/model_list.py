"""The sidebar of the Fitted model page: the open models, what was read, and the downloads."""

import panel as pn
from markupsafe import Markup

from psis_core.base.formatting import shorten

from ..exports import report, summary, tables
from ..markup import elements
from ..markup.elements import tag
from ..markup.remedies import for_page
from ..state.model import EXAMPLE_LIKELIHOODS, Model
from ..state.models import Models
from ..state.open_question import OpenQuestion
from ..state.upload_reader import UploadReader
from .downloads import download
from .dropzone import Dropzone
from .html import Html
from .layout import column, field, fold
from .reading import ReadingView


class ModelList:
    def __init__(self, state: Models, open_question: OpenQuestion, uploads: UploadReader) -> None:
        self._state, self._limits, visit = state, uploads.limits, state.job.visit
        self._list, self._reading = Html(None, visit, self.act), ReadingView(uploads, folded=True)
        label = "Enter it if the count in the file is wrong"
        self._parameters = field(pn.widgets.IntInput, label, value=None, start=1, css_classes=["parameters"])
        self._parameters.margin = (0, 0, 6, 0)
        self._parameters.param.watch(lambda event: visit.post(lambda: state.set_parameters(event.new or None)), "value")

        def as_json() -> str:
            model, answers = state.current, open_question.answers()
            return summary.to_json(model.diagnosis, model.parameters, answers, state.comparison, wording=for_page)

        def as_html() -> str:
            model = state.current
            return report.to_html(model.diagnosis, model.parameters, state.comparison, open_question.answers())

        self._about_current = column(
            self._reading,
            fold(visit, "Number of parameters", lambda: self._parameters),
            download("Pointwise table (CSV)", "loo_pointwise.csv", lambda: tables.to_csv(state.current.diagnosis)),
            download("Summary (JSON)", "loo_summary.json", as_json),
            download("Report (HTML)", "loo_report.html", as_html),
        )
        hint = f"Stan, ArviZ, R or NumPy, up to {self._limits.upload / 1e6:,.0f} MB"
        dropzone = Dropzone(uploads, "Drop a fitted model here", hint, uploads.drop)
        self.layout = column(dropzone, self._list, self._about_current)

    def act(self, action: str, value: str) -> None:
        if action == "example":
            self._state.open_examples([value])
        elif action == "reopen":
            self._state.reopen()
        elif action == "select":
            self._state.select(int(value))
        else:
            self._state.close(int(value))

    def show(self) -> None:
        current = self._state.current
        self._about_current.visible = current is not None
        self._list.show(self._list_of_models(current) if current else Markup())
        if current:
            self._reading.show(current.loaded)
            count = current.diagnosis.parameters
            placeholder = f"{count:,} in the file" if count else "not in the file"
            self._parameters.param.update(value=current.parameters, placeholder=placeholder)

    def reopen_button(self) -> Markup:
        """Return a button that reopens the last model to be closed, unless that was an example."""
        closed = self._state.closed
        if closed is None or closed.example:
            return Markup()
        return elements.button(f"Reopen {shorten(closed.name, 26)}", "reopen")

    def _list_of_models(self, current: Model) -> Markup:
        state = self._state
        rows = Markup()
        for model in state.models:
            select = elements.button(model.name, "select", model.key, pressed=model is current)
            rows += elements.div("model-row", select, elements.close_button("close", model.key))
        other_examples = [
            elements.button(f"Compare with {likelihood}", "example", name)
            for name, likelihood in EXAMPLE_LIKELIHOODS.items()
            if current.example and all(model.example != name for model in state.models)
        ]
        hints = ["To compare models, upload another fit."] if state.own and len(state.models) == 1 else []
        if len(state.models) > 1:
            hints.append("The selected model's diagnostics are below the comparison.")
        if state.own and state.job.visit.served:
            hints.append(f"Uploads are kept for {self._limits.keep_minutes:g} minutes after this tab closes.")
        buttons = elements.buttons(*other_examples, self.reopen_button())
        return tag("h3", "Models") + rows + tag("small", " ".join(hints)) + buttons
