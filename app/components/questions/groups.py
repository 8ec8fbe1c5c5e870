"""Does it predict a new group?"""

from markupsafe import Markup

from psis_core.report.questions import Groups

from ...markup import answers, elements
from ...plots.observations import KByGroup
from ...state.models import Models
from ...state.open_question import OpenQuestion
from ..html import Html
from ..layout import card, column, grid
from ..weights_view import plot_card

_MOST_NAMES = 24


class GroupsView:
    def __init__(self, state: Models, inquiry: OpenQuestion) -> None:
        self._state, self._inquiry = state, inquiry
        self._text, self._plots = Html(None, state.job.visit, self._choose), grid()
        self._drawn: object = None
        self.layout = column(self._text, self._plots)

    @property
    def _names(self) -> list[str]:
        return list(self._state.current.diagnosis.reading.provenance.extras.groupings)

    def show(self) -> None:
        answer, chosen = self._inquiry.answer, self._inquiry.groups
        buttons = [elements.button(name, "group", i, pressed=name == chosen) for i, name in enumerate(self._names)]
        hint = "" if self._state.current.example else "Or drop a CSV with a label for each observation."
        chooser = Markup('<div class="chooser"><h3>Leave out by</h3>{}<small>{}</small></div>').format(
            Markup().join(buttons[-_MOST_NAMES:]), hint
        )
        self._text.show((chooser if buttons else Markup()) + answers.box(answer))
        if answer is self._drawn:
            return
        self._drawn, cards = answer, []
        if isinstance(answer, Groups):
            plot = KByGroup()
            plot.show(answer.diagnosis, answer.diagnosis.worst_first())
            cards = [plot_card(plot), card(Html(answers.groups_table(answer)))]
        self._plots[:] = cards

    def _choose(self, action: str, value: str) -> None:
        self._inquiry.groups = self._names[int(value)]
