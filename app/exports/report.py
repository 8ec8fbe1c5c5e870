"""The offline report: one HTML file with the page's own summaries and plots, which opens without a network.

It follows the order of the page: the numbers, the verdict, the main plot, and then the rest. It is assembled as a list
of parts, each of which is either HTML or a list of plots to show side by side.
"""

from collections.abc import Mapping
from datetime import datetime
from importlib.metadata import version
from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from psis_core import Comparison
from psis_core.diagnosis.examine import examine_column
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.report.advice import advise
from psis_core.report.questions import Answer, Answers, Groups, Predictions, Prior, Scaled, Unanswered, Why

from ..markup import ROOT, STYLE, elements, models, weights
from ..markup import answers as answer_markup
from ..markup.elements import section_title
from ..markup.glossary import GLOSSARY
from ..markup.remedies import for_page
from ..plots import WEIGHT_PLOTS
from ..plots.base import MAIN_HEIGHT
from ..plots.causes import ScaledPlot, cause_plots
from ..plots.k_hat_history import KHatHistoryPlot
from ..plots.observations import DifferencePlot, KByGroup, KByObservation
from ..plots.predictions import IntervalsPlot, PitPlot
from ..plots.ranking import RankingPlot
from ..runtime.scripts import FIGURES
from ..state.weights_on_screen import DisplayedWeights, with_plot_data
from .tables import pointwise_columns, shown_verdicts

Part = Markup | list[Any]
_MAX_ROWS, _MAX_CLOSER_LOOKS = 100, 3
_PAGE = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>PSIS report: {name}</title><link rel="icon" href="data:,">
<style>{root}{style}
body {{ background: var(--page); max-width: 1100px; margin: auto; padding: 16px; }}
h1 {{ margin-bottom: 12px; overflow-wrap: anywhere; }}
.plots {{ display: grid;
  grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); gap: 10px; margin: 10px 0; }}
.answer {{ margin-top: 10px; }}
</style>{bokeh}</head>
<body class="ui"><h1>PSIS report: {name}</h1>{body}
<h2 class="section">Terms</h2>{terms}
<p class="muted">Made on {date} by PSIS Explorer {version}. The method is that of Vehtari, Simpson, Gelman, Yao and
Gabry (2024), Pareto Smoothed Importance Sampling, Journal of Machine Learning Research 25(72).</p>{script}
<script type="module">{figures}
watchFigures();</script></body></html>
""")


def to_html(
    diagnosis: WeightsDiagnosis | PointwiseDiagnosis,
    parameters: int | None = None,
    comparison: Comparison | None = None,
    answers: Answers | None = None,
) -> str:
    """Return the full report on one diagnosis. If there is a `comparison`, this must be the first model given to it."""
    reading = diagnosis.reading
    assert reading is not None
    if isinstance(diagnosis, WeightsDiagnosis):
        displayed = DisplayedWeights(diagnosis, reading.name)
        plots = _weight_plots(displayed, ["tail", "weights", "qq", "posterior", "growth", "length"])
        return _document(reading.name, [weights.summary(displayed), models.what_was_read(reading), plots])
    answers = answers or Answers()
    parts = [*_comparison(comparison, diagnosis), section_title(reading.name)] if comparison else []
    parts += [*_overview(diagnosis, parameters), *_repairs(diagnosis), *_closer_looks(diagnosis, answers)]
    for answer in answers.every:
        if not isinstance(answer, Why):
            parts += _answer(answer)
    return _document(reading.name, [*parts, *_pointwise_table(diagnosis)])


def comparison_to_html(comparison: Comparison, fits: Mapping[str, PointwiseDiagnosis]) -> str:
    """Return the report on a comparison, followed by an overview of each model."""
    parts = _comparison(comparison, next(iter(fits.values())))
    for model in comparison.models:
        parts += [section_title(model.name), *_overview(fits[model.name], None)]
    return _document(f"{len(fits)} models compared", parts)


def _comparison(comparison: Comparison, first: PointwiseDiagnosis) -> list[Part]:
    parts: list[Part] = [models.comparison_summary(comparison, is_open=True)]
    if comparison.ranked:
        best, *others = comparison.models
        parts.append([RankingPlot(comparison), *(DifferencePlot(best.name, model, first.labels) for model in others)])
    return parts


def _overview(diagnosis: PointwiseDiagnosis, parameters: int | None) -> list[Part]:
    advice, plot = advise(diagnosis, parameters), KByObservation(MAIN_HEIGHT)
    plot.show(diagnosis, diagnosis.worst_first())
    reasons = models.reasons(diagnosis, advice, is_open=True)
    return [models.summary(diagnosis, advice), [plot], reasons, models.what_was_read(diagnosis.reading)]


def _repairs(diagnosis: PointwiseDiagnosis) -> list[Part]:
    if (loo := diagnosis.loo) is None or not (loo.trails or loo.exact.any() or loo.flagged.size):
        return []
    parts: list[Part] = [section_title("Repair")]
    if table := answer_markup.repairs_table(diagnosis):
        parts.append(_boxed(table))
    if loo.trails:
        parts.append([plot := KHatHistoryPlot()])
        plot.show(loo.trails, diagnosis.labels, loo.draws)
    if loo.flagged.size:
        parts.append(_boxed(answer_markup.recipes(diagnosis, only_refits=bool(loo.trails), copy_buttons=False)))
    return parts


def _closer_looks(diagnosis: PointwiseDiagnosis, answers: Answers) -> list[Part]:
    """Return a section for each of the worst few observations, with its weights and the cause of its k-hat."""
    if diagnosis.reading.provenance.stored_loo:
        return []
    explained = {why.cause.observation: why for why in answers.why}
    worst = list(dict.fromkeys([*explained, *diagnosis.worst_first()[:_MAX_CLOSER_LOOKS].tolist()]))
    parts: list[Part] = []
    for index in worst[:_MAX_CLOSER_LOOKS]:
        displayed = DisplayedWeights(examine_column(diagnosis, index), index)
        parts.append(section_title(f"A closer look at {diagnosis.evidence.name(index)}"))
        parts += _cause(explained[index]) if index in explained else []
        parts += [weights.summary(displayed, ("column", "verdict")), _weight_plots(displayed, ["tail", "weights"])]
    return parts


def _cause(why: Why) -> list[Part]:
    plots = []
    for plot_type, data in cause_plots(why):
        plots.append(plot := plot_type())
        plot.show(data, why.high)
    if not plots:
        return [elements.bullets(map(for_page, why.what_to_save), "box more wanted")]
    return [answer_markup.box(why), plots, answer_markup.notes(why)]


def _answer(answer: Answer | Unanswered) -> list[Part]:
    body: list[Part] = [answer_markup.box(answer)]
    if isinstance(answer, Predictions):
        body = [answer_markup.predictive_summary(answer), [IntervalsPlot(answer), PitPlot(answer)]]
    elif isinstance(answer, Groups):
        body += [[KByGroup(answer.diagnosis)], _boxed(answer_markup.groups_table(answer))]
    elif isinstance(answer, Prior):
        body.append(_boxed(answer_markup.sensitivity_table(answer)))
    elif isinstance(answer, Scaled):
        body.append([plot := ScaledPlot(), *_weight_plots(DisplayedWeights(answer.weights, answer.question), ["tail"])])
        plot.show(answer, answer.prior.most_sensitive_first()[0])
    return [section_title(answer.question), *body, answer_markup.notes(answer)]


def _pointwise_table(diagnosis: PointwiseDiagnosis) -> list[Part]:
    columns = pointwise_columns(diagnosis) | {"verdict": shown_verdicts(diagnosis)}
    for name in ("trusted", "matched", "k_hat_before", "exact"):  # The verdicts and the repairs already show these.
        columns.pop(name, None)

    def cell(value: object) -> str:
        return elements.number(value, 3) if isinstance(value, float) else str(value)

    rows = ([cell(values[i]) for values in columns.values()] for i in diagnosis.worst_first()[:_MAX_ROWS].tolist())
    is_complete = diagnosis.count <= _MAX_ROWS
    title = "All observations, least reliable first" if is_complete else f"The {_MAX_ROWS} least reliable observations"
    return [section_title(title), _boxed(elements.table(columns, rows), "listing")]


def _weight_plots(displayed: DisplayedWeights, names: list[str]) -> list[Any]:
    plots: list[Any] = []
    for name, data in with_plot_data(displayed, names).plot_data.items():
        plots.append(WEIGHT_PLOTS[name]())
        plots[-1].show(displayed, data)
    return plots


def _boxed(content: Markup, css: str = "") -> Markup:
    return elements.section(f"box {css}", content)


def _document(name: str, parts: list[Part]) -> str:
    script, divs = components([plot.figure for part in parts if isinstance(part, list) for plot in part])
    placeholders = iter(divs)

    def side_by_side(plots: list[Any]) -> Markup:
        return elements.div("plots", *(_boxed(plot.heading() + Markup(next(placeholders))) for plot in plots))

    body = str(Markup().join([side_by_side(part) if isinstance(part, list) else part for part in parts]))
    # There is no glossary page to link to, so the report defines the terms that it uses.
    terms = []
    for key, entry in GLOSSARY.items():
        if (link := f'href="?page=glossary&amp;term={key}" target="_blank"') in body:
            body = body.replace(link, f'href="#{key}"')
            terms.append(Markup('<span id="{}"><b>{}.</b> {}</span>').format(key, entry.name, entry.short))
    # Bokeh's `render_js` would add links to the scripts of every Panel widget that has been imported.
    bokeh_scripts = Resources(mode="inline", components=["bokeh"]).js_raw
    bokeh = "".join(f"<script>{source}</script>" for source in bokeh_scripts)
    html = {"body": body, "root": ROOT, "style": STYLE, "figures": FIGURES, "script": script, "bokeh": bokeh}
    unescaped = {place: Markup(text) for place, text in html.items()}
    made = {"date": f"{datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}", "version": version("psis-explorer")}
    return str(_PAGE.format(name=name, terms=elements.bullets(terms), **made, **unescaped))
