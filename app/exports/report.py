"""A report in one HTML file that needs no network: the page's own readouts and plots."""

from typing import Any

from bokeh.embed import components
from bokeh.resources import Resources
from markupsafe import Markup

from psis_core import Comparison
from psis_core.diagnosis.advice import notes_on_model
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Reading

from ..plots import WEIGHT_PLOTS
from ..plots.observations import DifferencePlot, KByObservation
from ..readouts import STYLE, markup, models, weights
from ..readouts.glossary import GLOSSARY
from ..state.scenes import Subject, compose
from .tables import pointwise_columns

_MOST_ROWS, _MOST_DETAILS = 100, 3
_PAGE = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>PSIS report: {name}</title><link rel="icon" href="data:,">
<style>{style}
body {{ background: #f5f7f9; max-width: 1100px; margin: auto; padding: 16px; }}
.plots {{ display: grid;
  grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); gap: 10px; margin: 10px 0; }}
</style>{bokeh}</head>
<body class="ui"><h1>PSIS report: {name}</h1><p>{description}</p>{notes}{body}
<h2 class="section">Terms</h2>{terms}
<p class="muted">Made by PSIS Explorer. Method: Vehtari, Simpson, Gelman, Yao and Gabry (2024), Pareto Smoothed
Importance Sampling, Journal of Machine Learning Research 25(72).</p>{script}</body></html>
""")


def to_html(
    found: WeightsDiagnosis | PointwiseDiagnosis,
    reading: Reading,
    parameters: int | None = None,
    comparison: Comparison | None = None,
) -> str:
    if isinstance(found, WeightsDiagnosis):
        subject, notes = Subject(found, reading.name), list(reading.notes)
        parts = [weights.summary(subject), _plots(subject, ["tail", "weights", "qq", "posterior", "growth", "length"])]
    else:
        parts, notes = _model_parts(found, parameters, comparison), notes_on_model(found)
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
            name=reading.name,
            description=reading.description,
            notes=markup.bullets(notes),
            body=Markup(body),
            terms=markup.bullets(terms),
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


def _model_parts(found: PointwiseDiagnosis, parameters: int | None, comparison: Comparison | None) -> list[Any]:
    order, overview = found.worst_first(), KByObservation()
    overview.title = "Which observations are at fault?"
    overview.show(found, order)
    parts: list[Any] = [models.summary(found, parameters), models.further_advice(found, parameters), [overview]]
    if comparison:
        differences = [DifferencePlot(comparison.models[0].name, each, found.labels) for each in comparison.models[1:]]
        parts += [_section("Which model predicts best?"), models.comparison(comparison), differences]
    columns = pointwise_columns(found)
    for index in order[:_MOST_DETAILS].tolist():
        subject = Subject(found.column(index), index, left_out=found.loo is not None)
        parts += [
            _section(f"Observation {index + 1:,} ({columns['label'][index]})"),
            weights.summary(subject, ("column", "verdict")),
        ]
        parts.append(_plots(subject, ["tail", "weights"]))
    rows = (
        [markup.number(each[i], 3) if isinstance(each[i], float) else str(each[i]) for each in columns.values()]
        for i in order[:_MOST_ROWS].tolist()
    )
    title = "Every observation, worst first" if found.count <= _MOST_ROWS else f"The worst {_MOST_ROWS} observations"
    return [
        *parts,
        _section(title),
        Markup('<section class="box comparison">{}</section>').format(markup.table(columns, rows)),
    ]


def _section(title: str) -> Markup:
    return Markup('<h2 class="section">{}</h2>').format(title)
