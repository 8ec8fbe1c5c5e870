"""A report in one HTML file that needs no network: the page's own readouts and plots."""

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
from psis_core.readers import Reading
from psis_core.report.questions import Answer, Answers, Groups, Predictions, Prior, Scaled, Unanswered, Why

from ..markup import ROOT, STYLE, elements, models, weights
from ..markup import answers as readouts
from ..markup.glossary import GLOSSARY
from ..plots import WEIGHT_PLOTS
from ..plots.causes import MoversPlot, PredictivePlot, ScaledPlot
from ..plots.k_hat_history import TrailPlot
from ..plots.observations import KByGroup, KByObservation, difference_plots
from ..plots.predictions import IntervalsPlot, PitPlot
from ..plots.ranking import RankingPlot
from ..runtime.scripts import FIGURES
from ..state.weights_on_screen import Subject, compose
from .tables import pointwise_columns, shown_verdicts

_MOST_ROWS, _MOST_DETAILS = 100, 3
_PAGE = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>PSIS report: {name}</title><link rel="icon" href="data:,">
<style>{root}{style}
body {{ background: var(--page); max-width: 1100px; margin: auto; padding: 16px; }}
.plots {{ display: grid;
  grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); gap: 10px; margin: 10px 0; }}
.answer {{ margin-top: 10px; }}
</style>{bokeh}</head>
<body class="ui"><h1>PSIS report: {name}</h1>
<p class="muted">Made on {date} by PSIS Explorer {version}.</p>{body}
<h2 class="section">Terms</h2>{terms}
<p class="muted">Method: Vehtari, Simpson, Gelman, Yao and Gabry (2024), Pareto Smoothed
Importance Sampling, Journal of Machine Learning Research 25(72).</p>{script}
<script type="module">{figures}
watchFigures();</script></body></html>
""")


def to_html(
    found: WeightsDiagnosis | PointwiseDiagnosis,
    parameters: int | None = None,
    comparison: Comparison | None = None,
    answers: Answers | None = None,
) -> str:
    """In a `comparison`, `found` is the model that was given first."""
    reading = found.reading
    assert reading is not None
    if isinstance(found, WeightsDiagnosis):
        subject = Subject(found, reading.name)
        parts = [weights.summary(subject), _plots(subject, ["tail", "weights", "qq", "posterior", "growth", "length"])]
    else:
        parts = _model_parts(found, parameters, answers or Answers())
        if comparison:
            return _document(
                reading.name,
                [*_comparison_parts(comparison, found), _section(reading.name), _what_was_read(reading), *parts],
            )
    return _document(reading.name, [_what_was_read(reading), *parts])


def comparison_to_html(compared: Comparison, fits: Mapping[str, PointwiseDiagnosis]) -> str:
    parts = _comparison_parts(compared, next(iter(fits.values())))
    for model in compared.models:
        found = fits[model.name]
        parts += [_section(model.name), _what_was_read(found.reading), *_overview(found, None)]
    return _document(f"{len(fits)} models compared", parts)


def _what_was_read(reading: Reading) -> Markup:
    return Markup("<p>{}</p>{}").format(reading.description, elements.bullets(reading.notes))


def _document(name: str, parts: list[Any]) -> str:
    """Each part is HTML, or a list of plots."""
    script, divs = components([plot.figure for part in parts if isinstance(part, list) for plot in part])
    places = iter(divs)

    def cards(plots: list[Any]) -> Markup:
        boxes = (
            Markup('<section class="box">{}{}</section>').format(plot.heading(), Markup(next(places))) for plot in plots
        )
        return Markup('<div class="plots">{}</div>').format(Markup().join(boxes))

    body = str(Markup().join([cards(part) if isinstance(part, list) else Markup(part) for part in parts]))
    terms = []
    for key, entry in GLOSSARY.items():  # there is no glossary page to link to, so the terms come along
        if (link := f'href="?page=glossary&amp;term={key}" target="_blank"') in body:
            body = body.replace(link, f'href="#{key}"')
            terms.append(Markup('<span id="{}"><b>{}.</b> {}</span>').format(key, entry.name, entry.short))
    return str(
        _PAGE.format(
            name=name,
            date=f"{datetime.now().astimezone():%Y-%m-%d at %H:%M %Z}",
            version=version("psis-explorer"),
            body=Markup(body),
            terms=elements.bullets(terms),
            root=Markup(ROOT),
            figures=Markup(FIGURES),
            style=Markup(STYLE),
            script=Markup(script),
            bokeh=_bokeh_script(),
        )
    )


def _bokeh_script() -> Markup:
    """Not `render_js`, which adds links to the scripts of every Panel widget that has been imported."""
    scripts = Resources(mode="inline", components=["bokeh"]).js_raw
    return Markup("".join(f"<script>{script}</script>" for script in scripts))


def _plots(subject: Subject, names: list[str]) -> list[Any]:
    plots: list[Any] = []
    for name, data in compose(subject, names).data.items():
        plots.append(WEIGHT_PLOTS[name]())
        plots[-1].show(subject, data)
    return plots


def _overview(found: PointwiseDiagnosis, parameters: int | None) -> list[Any]:
    plot = KByObservation()
    plot.title = "Which observations are at fault?"
    plot.show(found, found.worst_first())
    return [models.summary(found, parameters), models.further_advice(found, parameters), [plot]]


def _comparison_parts(compared: Comparison, first: PointwiseDiagnosis) -> list[Any]:
    verdict, table = models.comparison(compared)
    plots = [RankingPlot(compared), *difference_plots(compared, first.labels)] if compared.ranked else []
    return [verdict, _boxed(table), plots]


def _boxed(content: Markup) -> Markup:
    return Markup('<div class="box">{}</div>').format(content)


def _repair_parts(found: PointwiseDiagnosis) -> list[Any]:
    if (loo := found.loo) is None or not (loo.trails or loo.exact.any() or loo.flagged.size):
        return []
    parts: list[Any] = [_section("Repair")]
    if table := readouts.trails_table(found):
        parts.append(_boxed(table))
    if loo.trails:
        parts.append([plot := TrailPlot()])
        plot.show(loo.trails, found.labels, loo.draws)
    return parts + [_boxed(readouts.recipes(found, only_refits=bool(loo.trails), copying=False))] * bool(
        loo.flagged.size
    )


def _why_parts(answer: Why) -> list[Any]:
    plots: list[Any] = []
    for kind, data in ((PredictivePlot, answer.cause.prediction), (MoversPlot, answer.cause.movers)):
        if data:
            plots.append(kind())
            plots[-1].show(data, answer.high)
    return (
        [readouts.box(answer), plots, readouts.notes(answer)]
        if plots
        else [elements.bullets(answer.lacking, "box more wanted")]
    )


def _answer_parts(answer: Answer | Unanswered) -> list[Any]:
    parts: list[Any] = [_section(answer.question), readouts.box(answer)]
    if isinstance(answer, Predictions):
        parts[1:] = [readouts.errors(answer), [IntervalsPlot(answer), PitPlot(answer)]]
    elif isinstance(answer, Groups):
        parts += [[by_group := KByGroup()], _boxed(readouts.groups_table(answer))]
        by_group.show(answer.diagnosis, answer.diagnosis.worst_first())
    elif isinstance(answer, Prior):
        parts.append(_boxed(readouts.sensitivity_table(answer)))
    elif isinstance(answer, Scaled):
        parts.append([moved := ScaledPlot(), *_plots(Subject(answer.weights, answer.question), ["tail"])])
        moved.show(answer, answer.prior.most_sensitive_first()[0])
    return [*parts, readouts.notes(answer)]


def _model_parts(found: PointwiseDiagnosis, parameters: int | None, answers: Answers) -> list[Any]:
    order, parts = found.worst_first(), _overview(found, parameters)
    parts += _repair_parts(found)
    whys = {each.cause.observation: each for each in answers.why}
    columns = pointwise_columns(found) | {"verdict": shown_verdicts(found)}
    for name in ("trusted", "matched", "k_hat_before", "exact"):  # the verdict and the section on repairs have these
        columns.pop(name, None)
    closer = list(dict.fromkeys([*whys, *order[:_MOST_DETAILS].tolist()]))
    for index in closer[: 0 if found.reading.provenance.stored_loo else _MOST_DETAILS]:
        subject = Subject(examine_column(found, index), index)
        parts += [
            _section(f"A closer look at {found.evidence.name(index)}"),
            *(_why_parts(whys[index]) if index in whys else ()),
            weights.summary(subject, ("column", "verdict")),
        ]
        parts.append(_plots(subject, ["tail", "weights"]))
    parts += [part for each in answers.every if not isinstance(each, Why) for part in _answer_parts(each)]
    rows = (
        [elements.number(each[i], 3) if isinstance(each[i], float) else str(each[i]) for each in columns.values()]
        for i in order[:_MOST_ROWS].tolist()
    )
    title = "Every observation, worst first" if found.count <= _MOST_ROWS else f"The worst {_MOST_ROWS} observations"
    return [
        *parts,
        _section(title),
        Markup('<section class="box comparison">{}</section>').format(elements.table(columns, rows)),
    ]


def _section(title: str) -> Markup:
    return Markup('<h2 class="section">{}</h2>').format(title)
