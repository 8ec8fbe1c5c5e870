"""The page "How it works", which shows the nine steps of PSIS."""

from collections.abc import Mapping

from markupsafe import Markup

from ..components.html import Html
from ..components.layout import column, padded
from ..components.steps_view import StepsView
from ..markup.elements import term
from ..state.links import parse_query, to_query
from ..state.steps import StepsState
from .base import Page, PageContext

_INTRODUCTION = Markup(
    '<h1>How PSIS works</h1><p class="prose">Importance sampling gives {} to draws from a {} distribution, so that '
    "they represent a {} distribution. PSIS also smooths the largest weights, which makes the estimate more stable.</p>"
).format(term("weight", "weights"), term("proposal", "proposal"), term("target", "target"))


class StepsPage(Page):
    def __init__(self, shared: PageContext) -> None:
        super().__init__(shared)
        self._view = StepsView(shared.visit)
        self.layout = padded(column(Html(_INTRODUCTION), self._view.layout))
        self._view.state.param.watch(lambda *_: shared.relink(), list(StepsState.LINK_KEYS))

    def follow(self, query: Mapping[str, str]) -> list[str]:
        values, problems = parse_query(self._view.state, StepsState.LINK_KEYS, query)
        self._view.state.param.update({"step": "draw", "largest": None} | values)
        return problems

    def query(self) -> dict[str, str]:
        return to_query(self._view.state, StepsState.LINK_KEYS)
