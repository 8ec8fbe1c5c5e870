"""The HTML of the verdict, the k-hat gauge and the other diagnostics for one set of weights."""

import math
from dataclasses import replace

from markupsafe import Markup

from psis_core import Verdict
from psis_core.base.formatting import rough_count
from psis_core.base.thresholds import BIAS_THRESHOLD
from psis_core.base.trust import DOUBT
from psis_core.diagnosis.checks.close_call import is_borderline_for_mean
from psis_core.distributions import log_ratio_bound, true_k
from psis_core.distributions.adaptation import tail_is_too_light
from psis_core.distributions.theory import bound_is_out_of_reach
from psis_core.report.advice import Advice, advise

from ..state.weights_on_screen import DisplayedWeights
from . import elements
from .elements import div, number, section, term, tile

_GAUGE_MIN, _GAUGE_MAX = -0.2, 1.5
_INCOMPLETE = Markup(
    '<section class="box judged partial v-none"><h2>Incomplete sample: no verdict yet</h2>'
    "<p>The numbers and plots show the first {:,} draws of {:,}.</p></section>"
)
_PROPOSAL_TOO_LIGHT = (
    "Check the error bar over repeated runs. This target has heavier tails than the proposal, and these checks cannot "
    "detect a region that no draw has reached."
)


def _position(k: float) -> float:
    """Return where a value of k lies on the gauge, in percent from the left."""
    return round(100 * (min(max(k, _GAUGE_MIN), _GAUGE_MAX) - _GAUGE_MIN) / (_GAUGE_MAX - _GAUGE_MIN), 1)


def _bar(css: str, low: float, high: float) -> str:
    return f'<i class="{css}" style="left:{_position(low)}%;width:{_position(high) - _position(low):.1f}%"></i>'


def _marker(css: str, k: float, content: str) -> str:
    return f'<span class="{css}" style="left:{_position(k)}%">{content}</span>'


def gauge(displayed: DisplayedWeights, level: str, css: str = "k-hat", *, with_ess: bool = False) -> Markup:
    """Return a box with k-hat and its interval on a scale that is coloured by verdict."""
    diagnosis = displayed.diagnosis
    k_hat, threshold = diagnosis.k_hat, diagnosis.psis.threshold
    lowest_band = Verdict.RELIABLE if level == Verdict.RELIABLE else "passes"  # It is green only for a trusted result.
    scale = [
        _bar(f"band v-{lowest_band}", _GAUGE_MIN, threshold),
        _bar(f"band v-{Verdict.MORE_DRAWS}", threshold, BIAS_THRESHOLD),
        _bar(f"band v-{Verdict.UNRELIABLE}", BIAS_THRESHOLD, 1.0),
        _bar(f"band v-{Verdict.INVALID}", 1.0, _GAUGE_MAX),
        *(_marker("tick", k, f"{k:g}") for k in (0.0, BIAS_THRESHOLD, 1.0)),
        _marker("limit", threshold, f"<span>threshold {number(threshold)}</span>"),
    ]
    interval, facts = Markup("no tail was fitted"), _tail_facts(displayed)
    if diagnosis.posterior:
        interval = Markup("{} {} to {}").format(term("interval"), *map(number, diagnosis.posterior.interval))
        scale.append(_bar("whisker", *diagnosis.posterior.interval))
    if diagnosis.h_interval and is_borderline_for_mean(diagnosis):
        scale.append(_bar("whisker of-h", *diagnosis.h_interval))
        legend = Markup('<b class="toned v-doubt">▬</b> {} {} to {}')
        facts.insert(0, legend.format(term("k-hat-h", "For this mean:"), *map(number, diagnosis.h_interval)))
    if not math.isnan(k_hat):
        scale.append(_marker("needle", k_hat, "◀" if k_hat < _GAUGE_MIN else "▶" if k_hat > _GAUGE_MAX else "●"))
    ess = Markup('<div class="aside t-ess">{} <b>{}</b></div>').format(term("ess"), _ess(displayed)) if with_ess else ""
    return Markup(
        '<section class="box gauge v-{}"><div class="figure"><div class="{} big">{} <b>{}</b></div>'
        '<small>{}</small>{}</div><div class="scale" aria-hidden="true">{}</div><small>{}</small></section>'
    ).format(level, css, term("k-hat"), number(k_hat), interval, ess, Markup("".join(scale)), Markup(" · ").join(facts))


def _ess(displayed: DisplayedWeights) -> str:
    ess = displayed.diagnosis.psis.ess
    return number(ess, 1 if ess < 10 else 0)


def format_ratio(log_ratio: float) -> str:
    """Format a ratio, given its logarithm. The ratio itself may be too large for a float."""
    if log_ratio < math.log(1e6):
        return f"{math.exp(log_ratio):,.0f}" if log_ratio > 4.6 else f"{math.exp(log_ratio):.3g}"
    return f"1e{log_ratio / math.log(10):.0f}"


def _tail_facts(displayed: DisplayedWeights) -> list[Markup]:
    """Return the length of the tail, and what theory says about the tail of a simulated pair."""
    result = displayed.diagnosis.psis
    facts = [Markup("{} {:,} of {:,} draws").format(term("tail", "Tail:"), result.tail_length, result.draws)]
    if pair := displayed.visible_pair:
        if (k := true_k(pair)) is not None:
            facts.append(Markup("{} {}").format(term("true-k", "True k:"), number(k)))
        if (bound := log_ratio_bound(pair)) is not None and math.isfinite(bound):
            remark = " (too high to reach)" if bound_is_out_of_reach(bound, result.draws) else ""
            facts.append(Markup("{} {}{}").format(term("bound", "Ratio bound:"), format_ratio(bound), remark))
    return facts


def _tiles(displayed: DisplayedWeights) -> Markup:
    figures, draws = displayed.diagnosis.figures(), displayed.diagnosis.draws

    def count(name: str) -> str:
        value = figures[name]
        return "–" if math.isnan(value) else "< 1" if value < 1 else rough_count(value)

    def percent(name: str) -> str:
        return f"{100 * figures[name]:.2g}%" if 1e-6 < figures[name] < 0.995 else f"{figures[name]:.0%}"

    tiles = [
        tile("ess", _ess(displayed), f"of {draws:,} draws", "ESS from weights"),
        tile("ess-from-k", count("ess_from_k"), "a rough estimate"),
        tile("largest-share", percent("largest_share"), f"{percent('largest_raw_share')} before smoothing"),
        tile("draws-needed", count("minimum_draws"), "for about 10% error"),
        tile("rate", number(figures["convergence_rate"]), "1 is the usual rate"),
        tile("halving", count("draws_to_halve_error"), "draws in total"),
    ]
    return section("box tiles", *tiles)


def _estimates(displayed: DisplayedWeights) -> Markup:
    diagnosis, truth, level = displayed.diagnosis, displayed.truth, displayed.diagnosis.trust.level
    if not diagnosis.estimates:
        return Markup()
    rows = []
    for name, estimate in diagnosis.estimates.items():
        value, mcse = elements.with_error(estimate.value, estimate.mcse)
        error = [] if truth is None else [elements.with_error(estimate.value - truth, estimate.mcse)[0]]
        rows.append([elements.method(name), value, f"± {mcse}", *error, number(estimate.ess, 0)])
    if truth is not None:
        rows.append(["True value", "does not exist" if math.isnan(truth) else f"{truth:.4g}", "", "", ""])
    error_header = [] if truth is None else ["Actual error"]
    header = [displayed.quantity.capitalize(), "Estimate", term("mcse"), *error_header, term("ess-h", "ESS")]
    k_hat = diagnosis.estimates["psis"].k_hat
    warning = "These error bars may be too narrow." if level == DOUBT else "Do not rely on these error bars."
    caution = "" if diagnosis.trusted else Markup(' · <b class="toned">{}</b>').format(warning)
    shown_k_hat = "no tail was fitted" if math.isnan(k_hat) else number(k_hat)
    footer = Markup('<small class="v-{}">{}: {}{}</small>').format(level, term("k-hat-h"), shown_k_hat, caution)
    return section("box estimates", elements.table(header, rows), footer)


def _caption(displayed: DisplayedWeights) -> Markup:
    if (pair := displayed.visible_pair) is None:
        return Markup()
    dimensions = f" in {pair.dim} dimensions" if pair.dim > 1 else ""
    target = term("target", "target") + f" {pair.target}{dimensions}"
    proposal = term("proposal", "proposal") + f" {pair.proposal}"
    draws = displayed.incomplete_of or displayed.diagnosis.draws
    caption = Markup('<p class="caption">We estimate the {} for the {} from {:,} {} draws of the {}.</p>')
    return caption.format(displayed.quantity, target, draws, term("weight", "weighted"), proposal)


def _verdict_and_gauge(displayed: DisplayedWeights, advice: Advice, prefix: str, *, with_ess: bool = False) -> Markup:
    if displayed.incomplete_of:
        notice = _INCOMPLETE.format(displayed.diagnosis.draws, displayed.incomplete_of)
        return notice + gauge(displayed, "none", "partial-k-hat", with_ess=with_ess)
    if displayed.diagnosis.trusted and displayed.visible_pair and tail_is_too_light(displayed.visible_pair):
        advice = replace(advice, next_step=_PROPOSAL_TOO_LIGHT)
    verdict = elements.verdict(advice, f"{prefix}verdict")
    return verdict + gauge(displayed, advice.level, f"{prefix}k-hat", with_ess=with_ess)


def _summary_box(
    displayed: DisplayedWeights, advice: Advice, blocks: Markup, css: str = "", *, inert: bool = False
) -> Markup:
    """A simulation's summary has a fixed height and no further advice, so that the plots stay still during a drag."""
    css, further = (f"{css} steady", "") if displayed.pair else (css, elements.further_advice(advice))
    return Markup('<div class="summary{}"{}>{}{}</div>').format(css, " inert" if inert else "", blocks, further)


def explore_summary(displayed: DisplayedWeights, *, stale: bool = False) -> Markup:
    """Return the verdict, k-hat and the ESS. A `stale` summary is dimmed, because newer settings were refused."""
    advice = advise(displayed.diagnosis)
    blocks = _caption(displayed) + _verdict_and_gauge(displayed, advice, "", with_ess=True)
    return _summary_box(displayed, advice, blocks, " calm stale" if stale else " calm", inert=stale)


def all_diagnostics(displayed: DisplayedWeights) -> Markup:
    """Return the tiles and the table of estimates."""
    return div("summary", _tiles(displayed), _estimates(displayed))


def summary(
    displayed: DisplayedWeights, parts: tuple[str, ...] = ("caption", "verdict", "tiles", "estimates")
) -> Markup:
    """Return the chosen parts of the summary.

    Add "column" to `parts` for one observation of a model. Its CSS classes then get a prefix, so that `verdict` and
    `k-hat` still select those of the whole model.
    """
    advice, prefix = advise(displayed.diagnosis), "column-" if "column" in parts else ""
    blocks = _caption(displayed) if "caption" in parts else Markup()
    blocks += _verdict_and_gauge(displayed, advice, prefix) if "verdict" in parts else ""
    blocks += _tiles(displayed) if "tiles" in parts else ""
    blocks += _estimates(displayed) if "estimates" in parts else ""
    return _summary_box(displayed, replace(advice, also=()) if prefix else advice, blocks)
