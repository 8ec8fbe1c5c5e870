"""How it works: the nine steps of PSIS on a page of their own."""

from collections.abc import Mapping

from markupsafe import Markup

from ..components.html import Html
from ..components.layout import column, padded
from ..components.steps_view import StepsView
from ..markup.elements import term
from ..state.links import parse_query, to_query
from ..state.steps import Steps
from .base import Page, Shared

_OPENING = Markup(
    '<h1>How PSIS works</h1><p class="prose">Draws from a {} are given {}, so that they stand in for a {}. '
    "These nine steps do that, and tame the largest weights on the way.</p>"
).format(term("proposal", "proposal"), term("weight", "weights"), term("target", "target"))


class StepsPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self._view = StepsView(shared.visit)
        self.layout = padded(column(Html(_OPENING), self._view.layout))
        self._view.state.param.watch(lambda *_: shared.relink(), list(Steps.LINKED))

    def follow(self, query: Mapping[str, str]) -> list[str]:
        values, problems = parse_query(self._view.state, Steps.LINKED, query)
        self._view.state.param.update({"step": "draw", "largest": None} | values)
        return problems

    def query(self) -> dict[str, str]:
        return to_query(self._view.state, Steps.LINKED)
