"""The cards that show repeated runs, and the steps of adapting a proposal."""

from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from psis_core.experiments.repeated_runs import METHODS

from ..markup import elements
from ..markup.runs import adaptation_table, describe_adaptation, describe_runs, runs_table
from ..plots.k_hat_history import AdaptationPlot
from ..plots.runs import RUN_PLOTS, EstimatesDotPlot
from ..runtime.visit import Visit
from ..state.adaptation import Adaptation
from ..state.repeated_runs import RepeatedRuns
from .html import Html
from .layout import card
from .weights_view import plot_card


def _text_card(title: str, sentences: str, table: Markup, opened_by: str = "") -> Markup:
    """A card that an action opens can be closed. It scrolls into view, since on a phone the button is far below."""
    close_button = elements.close_button("close", 0) if opened_by else ""
    template = Markup('<div class="section-head" data-answers="{}"><h3>{}</h3>{}</div><p role="status">{}</p>{}')
    return template.format(opened_by, title, close_button, elements.coloured(sentences), table)


def run_plot_card(repeats: RepeatedRuns, name: str, methods: Sequence[str] = METHODS, *, tall: bool = False) -> Any:
    """Return a card with one of `RUN_PLOTS`, which updates as runs are added."""
    plot: Any = EstimatesDotPlot(tall, methods) if name == "estimates" else RUN_PLOTS[name](tall)

    def show(*_: object) -> None:
        if repeats.runs:
            plot.show(repeats.runs)

    repeats.param.watch(show, "runs")
    show()
    return plot_card(plot)


def runs_cards(repeats: RepeatedRuns) -> list[Any]:
    """Return Explore's cards about repeated runs: the estimates, the k-hats and a summary."""
    text = Html(None, repeats.job.visit, lambda *_: repeats.close())

    def show(*_: object) -> None:
        if runs := repeats.runs:
            text.show(_text_card("What happens over repeated runs?", describe_runs(runs), runs_table(runs), "many"))

    repeats.param.watch(show, "runs")
    show()
    return [run_plot_card(repeats, "estimates"), run_plot_card(repeats, "k-hats"), card(text)]


def adaptation_cards(adaptation: Adaptation, visit: Visit, *, closable: bool = False) -> list[Any]:
    """Return the plot of k-hat at each step of the adaptation, and a summary."""
    plot, text = AdaptationPlot(), Html(None, visit, lambda *_: adaptation.close())

    def show(*_: object) -> None:
        if history := adaptation.history:
            plot.show_stops(history)
            sentences, table = describe_adaptation(history), adaptation_table(history)
            text.show(_text_card("Does adapting the proposal help?", sentences, table, "mend" if closable else ""))

    adaptation.param.watch(show, "history")
    show()
    return [plot_card(plot), card(text)]
