"""The tab that leaves out one group of observations at a time."""

from markupsafe import Markup

from psis_core.report.questions import Groups

from ...markup import answers, elements
from ...markup.elements import tag
from ...plots.observations import KByGroup
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import card, column, grid
from ..weights_view import plot_card

_MAX_GROUPINGS = 24


class GroupsView:
    """Shows a button for each grouping, and the cross-validation by the chosen one."""

    def __init__(self, state: Models, open_question: OpenQuestion) -> None:
        self._state, self._open_question = state, open_question
        self._text, self._cards = Html(None, state.job.visit, self._choose), grid()
        self._drawn: object = None
        self.layout = column(self._text, self._cards)

    @property
    def _groupings(self) -> list[str]:
        return list(self._state.current.diagnosis.reading.provenance.extras.groupings)

    def show(self) -> None:
        answer, chosen = self._open_question.answer, self._open_question.groups
        buttons = [elements.button(name, "group", i, pressed=name == chosen) for i, name in enumerate(self._groupings)]
        takes_uploads = self._state.current.loaded.origin is not None
        hint = "For other groups, upload a CSV file with one label for each observation." if takes_uploads else ""
        chooser = elements.div("chooser", tag("h3", "Group by"), *buttons[-_MAX_GROUPINGS:], tag("small", hint))
        self._text.show((chooser if buttons else Markup()) + answers.box(answer))
        if answer is self._drawn:
            return
        self._drawn = answer
        if isinstance(answer, Groups):
            self._cards[:] = [plot_card(KByGroup(answer.diagnosis)), card(Html(answers.groups_table(answer)))]
        else:
            self._cards[:] = []

    def _choose(self, action: str, value: str) -> None:
        self._open_question.groups = self._groupings[int(value)]
