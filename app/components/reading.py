"""How an upload was read, the controls that read it in another way, and any open question about it."""

from dataclasses import replace
from typing import Any

import panel as pn
from markupsafe import Markup

from psis_core.base.messages import Message

from ..markup import elements
from ..markup.elements import tag
from ..markup.models import what_was_read
from ..markup.remedies import CONTROL_LABELS, REREAD_TITLE
from ..state.origin import LoadedInput
from ..state.upload_reader import UploadReader
from .html import Html
from .layout import FIELD, column, field, fold

_KINDS = {"Log-likelihood": "log-lik", "Log weights": "log-weights", "Weights": "weights"}
_RARE_CONTROLS = {
    "header": {"A header": "yes", "A draw": "no"},
    "decimal": {"A point": "point", "A comma": "comma"},
    "missing": {"Leave them out": "drop"},
}
"""These appear only if a note suggests them, or if the visitor has already answered a question about them."""
_MAX_CHOICES = 500


def upload_question(uploads: UploadReader) -> Html:
    """Return a block that shows the open question about an upload, with a button for each answer."""

    def act(action: str, value: str) -> None:
        if action == "answer":
            uploads.answer(int(value))
        else:
            uploads.question = None

    def refresh(*_: object) -> None:
        if (question := uploads.question) is None:
            view.show(Markup())
            return
        labels = (choice.label + tag("small", choice.preview) for choice in question.answers)
        buttons = (elements.button(label, "answer", index) for index, label in enumerate(labels))
        body = tag("div", tag("p", question.text), elements.div("answers", *buttons))
        view.show(elements.dismissible(body, "alert" if question.is_refusal else "alert question"))

    view = Html(None, uploads.job.visit, act)
    uploads.param.watch(refresh, "question")
    refresh()
    return view


def reading_controls(loaded: LoadedInput) -> dict[str, dict[str, str]]:
    """Return the controls with which an input can be read again: for each option, its choices by their labels."""
    reading = loaded.reading
    if loaded.origin is None or reading.provenance.stored_loo:
        return {}
    layouts = {f"{axes.replace(',', ', ')}: {shape}": axes for axes, shape in reading.layouts.items()}
    controls = {"kind": _KINDS, "axes": layouts}
    suggested = {remedy.option for note in reading.notes if isinstance(note, Message) for remedy in note.remedies}
    for option, choices in _RARE_CONTROLS.items():
        if getattr(loaded.options, option) or option in suggested:
            controls[option] = choices
    names = dict(reading.provenance.extras.option_choices) if reading.kind == "log-lik" else {}
    if len(reading.variables) > 1:
        names |= dict.fromkeys(["column", "minus", "h"] if reading.kind == "weights" else ["column"], reading.variables)
    if len(reading.provenance.log_lik_names) > 1:
        names["together"] = reading.provenance.log_lik_names
    controls |= {option: {name: name for name in choices[:_MAX_CHOICES]} for option, choices in names.items()}
    return {option: controls[option] for option in CONTROL_LABELS if controls.get(option)}


class ReadingView(pn.viewable.Viewer):
    """The sidebar's account of what was read. With `folded`, it starts closed unless an upload has notes."""

    def __init__(self, uploads: UploadReader, *, folded: bool = False) -> None:
        super().__init__()
        self._uploads, self._folded, self._text, self._controls = uploads, folded, Html(), column()
        self._loaded: LoadedInput | None = None

    def __panel__(self) -> pn.Column:
        return column(self._text, self._controls)

    def show(self, loaded: LoadedInput) -> None:
        if loaded is self._loaded:
            return
        self._loaded, reading, controls = loaded, loaded.reading, reading_controls(loaded)
        is_open = not self._folded or bool(loaded.origin and reading.notes)
        self._text.show(what_was_read(reading, controls, is_open=is_open))

        def build() -> pn.Column:
            return column(*(self._control(loaded, option, choices) for option, choices in controls.items()))

        is_choosing_variables = bool(loaded.options.columns) and "together" in controls
        visit = self._uploads.job.visit
        self._controls[:] = [fold(visit, REREAD_TITLE, build, opened=is_choosing_variables)] if controls else []

    def _control(self, loaded: LoadedInput, option: str, choices: dict[str, str]) -> pn.viewable.Viewable:
        look = {"margin": (3, 0), "css_classes": [f"read-{option}"]}
        if option == "together":
            ticked = [name for name in choices if name in loaded.options.columns]
            boxes = pn.widgets.CheckBoxGroup(options=list(choices), value=ticked, stylesheets=[FIELD], **look)
            boxes.param.watch(lambda event: self._read_again(loaded, column=tuple(event.new) or None), "value")
            return column(Html(tag("p", CONTROL_LABELS[option]), margin=(6, 0, 0, 0)), boxes)
        current, options = getattr(loaded.options, option), {"(automatic)": "", **choices}
        value = current if current in choices.values() else ""
        select = field(pn.widgets.Select, CONTROL_LABELS[option], options=options, value=value, **look)
        reset = {"axes": None} if option == "column" else {}  # Another variable has its own axes.
        select.param.watch(lambda event: self._read_again(loaded, **{option: event.new or None}, **reset), "value")
        return select

    def _read_again(self, loaded: LoadedInput, **changes: Any) -> None:
        if (origin := loaded.origin) is not None:
            self._uploads.job.visit.post(lambda: self._uploads.reopen([origin], replace(loaded.options, **changes)))
