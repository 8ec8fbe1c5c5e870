"""What was read and how, the controls to read it otherwise, and any open question."""

from dataclasses import replace
from typing import Any

import panel as pn
from markupsafe import Markup

from ..markup import elements
from ..markup.remedies import for_page
from ..state.origin import Loaded
from ..state.upload_reader import UploadReader
from .html import Html
from .layout import FIELD, column, fold

_KINDS = {"Log-likelihood": "log-lik", "Log weights": "log-weights", "Weights": "weights"}
_MOST_OPTIONS = 500


def question_of(intake: UploadReader) -> Html:
    def answer(action: str, value: str) -> None:
        if action == "answer":
            intake.answer(int(value))
        else:
            intake.question = None

    def refresh(*_: object) -> None:
        if (question := intake.question) is None:
            view.show(Markup())
            return
        buttons = Markup().join(
            elements.button(Markup("{}<small>{}</small>").format(each.label, each.preview), "answer", i)
            for i, each in enumerate(question.answers)
        )
        view.show(
            Markup('<div class="{}" role="alert"><div><p>{}</p><div class="answers">{}</div></div>{}</div>').format(
                "alert" if question.is_refusal else "alert question",
                question.text,
                buttons,
                elements.close_button("dismiss", 0),
            )
        )

    view = Html(None, intake.job.visit, answer)
    intake.param.watch(refresh, "question")
    refresh()
    return view


class ReadingView(pn.viewable.Viewer):
    def __init__(self, intake: UploadReader) -> None:
        super().__init__()
        self._intake, self._text, self._choices = intake, Html(), column()
        self._loaded: Loaded | None = None

    def __panel__(self) -> pn.Column:
        return column(self._text, self._choices)

    def show(self, loaded: Loaded) -> None:
        if loaded is self._loaded:
            return
        self._loaded, reading = loaded, loaded.reading
        self._text.show(
            Markup('<div class="reading"><h3>What was read</h3><p><b>{}</b></p><p>{}</p>{}</div>').format(
                reading.name, reading.description, elements.bullets(map(for_page, reading.notes))
            )
        )
        visit = self._intake.job.visit
        choosing = len(loaded.options.columns) > 0 and len(reading.provenance.siblings) > 1
        other = fold(visit, "Read it another way", lambda: self._selects(loaded), opened=choosing)
        self._choices[:] = [other] if loaded.origin and not reading.provenance.stored_loo else []

    def _selects(self, loaded: Loaded) -> pn.Column:
        reading = loaded.reading
        variables = {name: name for name in reading.variables[:_MOST_OPTIONS]}
        layouts = {f"{axes.replace(',', ', ')}: {shape}": axes for axes, shape in reading.layouts.items()}
        fields = {"kind": ("The values are", _KINDS), "axes": ("Swap the axes", layouts)}
        if loaded.options.header or any("header" in note or "names" in note for note in reading.notes):
            fields["header"] = ("The first row is", {"A header": "yes", "A draw": "no"})
        if len(variables) > 1:
            fields["column"] = ("Column or variable", variables)
            if reading.kind == "weights":
                fields |= {
                    "minus": ("Minus the log proposal density in", variables),
                    "h": ("Estimate the mean of (h)", variables),
                }
        if reading.kind == "log-lik":
            offered = reading.provenance.extras.offered
            titles = {
                "y": "The observed data are",
                "predictions": "The replicated data are",
                "prior": "The log prior is",
            }
            fields |= {
                key: (titles[key], {name: name for name in offered.get(key, ())[:_MOST_OPTIONS]}) for key in titles
            }
        selects = [self._select(loaded, field, *rest) for field, rest in fields.items() if rest[1]]
        return column(*selects, *[self._together(loaded) for _ in reading.provenance.siblings[1:2]])

    def _together(self, loaded: Loaded) -> pn.Column:
        siblings = list(loaded.reading.provenance.siblings)
        chosen = [each for each in siblings if each in loaded.options.columns]
        boxes = pn.widgets.CheckBoxGroup(
            options=siblings, value=chosen, margin=(3, 0), css_classes=["read-together"], stylesheets=[FIELD]
        )
        boxes.param.watch(lambda event: self._read_again(loaded, column=tuple(event.new) or None), "value")
        return column(Html(Markup("<p>Observed variables to take together</p>"), margin=(6, 0, 0, 0)), boxes)

    def _read_again(self, loaded: Loaded, **changes: Any) -> None:
        if (origin := loaded.origin) is not None:
            self._intake.job.visit.post(lambda: self._intake.reopen([origin], replace(loaded.options, **changes)))

    def _select(self, loaded: Loaded, field: str, label: str, options: dict[str, str]) -> pn.widgets.Select:
        chosen = getattr(loaded.options, field)
        select = pn.widgets.Select(
            label=label,
            options={"(as found)": "", **options},
            value=chosen if chosen in options.values() else "",
            sizing_mode="stretch_width",
            margin=(3, 0),
            css_classes=[f"read-{field}"],
            stylesheets=[FIELD],
        )

        def changed(*_: object) -> None:
            # Another variable has axes of its own.
            self._read_again(loaded, **{field: select.value or None} | ({"axes": None} if field == "column" else {}))

        select.param.watch(changed, "value")
        return select
