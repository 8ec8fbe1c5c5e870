"""What piles up as one draws again, and the trail that mending leaves."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from psis_core.experiments.repeated_runs import METHODS

from ..markup import elements, runs
from ..plots.k_hat_history import MendingPlot
from ..plots.runs import RUN_PLOTS, EstimatesPile
from ..state.adaptation import Mending
from ..state.repeated_runs import RepeatedRuns
from .html import Html
from .layout import card, column, grid
from .weights_view import plot_card

_HEAD = Markup('<div class="section-head" data-answers="{}"><h3>{}</h3>{}</div><p role="status">{}</p>{}')
"""It is scrolled into view after the action that it answers, since on a phone that button is far below."""


def pile_cards(
    repeats: RepeatedRuns, names: Sequence[str], methods: Sequence[str] = METHODS, *, tall: bool = False
) -> list[Any]:
    plots: list[Any] = [
        EstimatesPile(tall, methods) if name == "estimates" else RUN_PLOTS[name](tall) for name in names
    ]

    def show(*_: object) -> None:
        for plot in plots if repeats.runs else ():
            plot.show(repeats.runs)

    repeats.param.watch(show, "runs")
    show()
    return list(map(plot_card, plots))


def runs_row(repeats: RepeatedRuns) -> Any:
    """For Explore, where it opens with the first repeat."""
    text = Html(None, repeats.job.visit, lambda *_: repeats.close())

    def show(*_: object) -> None:
        if found := repeats.runs:
            close = elements.close_button("close", 0)
            text.show(
                _HEAD.format(
                    "many",
                    "What happens over many runs?",
                    close,
                    elements.coloured(runs.finding(found)),
                    runs.table(found),
                )
            )

    repeats.param.watch(show, "runs")
    show()
    return column(
        grid(*pile_cards(repeats, ["estimates", "k-hats"]), card(text), least=290, most=3), margin=(0, 0, 10, 0)
    )


def trail_cards(mending: Mending, close: Html | None = None) -> list[Any]:
    """With `close`, its buttons close the trail."""
    plot, text = MendingPlot(), close or Html()

    def show(*_: object) -> None:
        if stops := mending.trail:
            plot.show_stops(stops)
            button = elements.close_button("close", 0) if close else ""
            text.show(
                _HEAD.format(
                    "mend" if close else "",
                    "Does mending work here?",
                    button,
                    runs.outlook(stops),
                    runs.trail_table(stops),
                )
            )

    mending.param.watch(show, "trail")
    show()
    return [plot_card(plot), card(text)]
