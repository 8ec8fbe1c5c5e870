"""The verdict and the numbers for one set of weights."""

import math
from dataclasses import replace

from markupsafe import Markup

from psis_core import Verdict
from psis_core.base.formatting import count_in_words
from psis_core.base.thresholds import BIAS_THRESHOLD
from psis_core.base.trust import DOUBT
from psis_core.distributions import log_ratio_bound, true_k
from psis_core.distributions.adaptation import is_too_light
from psis_core.distributions.theory import out_of_reach
from psis_core.report.advice import Advice, advise

from ..state.weights_on_screen import Subject
from . import elements
from .elements import number, term, tile

_LOW, _HIGH = -0.2, 1.5
_TOO_LIGHT = (
    "Test the error bar over many runs. The target's tails are heavier than the proposal's, and no check can see "
    "mass beyond every draw."
)


def _at(k: float) -> float:
    return round(100 * (min(max(k, _LOW), _HIGH) - _LOW) / (_HIGH - _LOW), 1)


def gauge(subject: Subject, level: str, css: str = "k-hat", *, with_ess: bool = False) -> Markup:
    found = subject.diagnosis
    threshold = max(found.psis.threshold, _LOW)
    edges = {
        Verdict.RELIABLE if level == Verdict.RELIABLE else "passes": threshold,
        Verdict.MORE_DRAWS: BIAS_THRESHOLD,
        Verdict.UNRELIABLE: 1.0,
        Verdict.INVALID: _HIGH,
    }
    parts, start = [], _LOW
    for verdict, stop in edges.items():
        parts.append(f'<i class="band v-{verdict}" style="left:{_at(start)}%;width:{_at(stop) - _at(start):.1f}%"></i>')
        start = stop
    parts += [f'<span class="tick" style="left:{_at(k)}%">{k:g}</span>' for k in (0.0, BIAS_THRESHOLD, 1.0)]
    parts.append(
        f'<span class="limit" style="left:{_at(threshold)}%">'
        f"<span>limit for this S: {number(found.psis.threshold)}</span></span>"
    )
    interval = "no fit to show"
    if found.posterior:
        low, high = found.posterior.interval
        interval = f"{number(low)} to {number(high)}"
        parts.append(f'<i class="whisker" style="left:{_at(low)}%;width:{_at(high) - _at(low):.1f}%"></i>')
    known = _known(subject)
    if found.h_interval and any(each.title.endswith("for this h") for each in found.concerns):
        low, high = found.h_interval
        parts.append(f'<i class="whisker of-h" style="left:{_at(low)}%;width:{_at(high) - _at(low):.1f}%"></i>')
        of_h = Markup('<b class="toned v-doubt">▬</b> {} {} to {}').format(
            term("k-hat-h", "For this h:"), number(low), number(high)
        )
        known = Markup(" · ").join([of_h, known])
    ess = Markup('<div class="aside t-ess">{} <b>{}</b></div>').format(term("ess"), _ess(subject)) if with_ess else ""
    if not math.isnan(found.k_hat):
        shape = "◀" if found.k_hat < _LOW else "▶" if found.k_hat > _HIGH else "●"
        parts.append(f'<span class="needle" style="left:{_at(found.k_hat)}%">{shape}</span>')
    return Markup(
        '<section class="box gauge v-{}"><div class="figure"><div class="{} big">{} <b>{}</b></div>'
        "<small>{} {}</small>{}</div>"
        '<div class="scale" aria-hidden="true">{}</div><small>{}</small></section>'
    ).format(
        level,
        css,
        term("k-hat"),
        number(found.k_hat),
        term("interval") if found.posterior else "",
        interval,
        ess,
        Markup("".join(parts)),
        known,
    )


def _ess(subject: Subject) -> str:
    return number(subject.diagnosis.psis.ess, int(subject.diagnosis.psis.ess < 10))


def ratio(log_ratio: float) -> str:
    if log_ratio < math.log(1e6):
        return f"{math.exp(log_ratio):,.0f}" if log_ratio > 4.6 else f"{math.exp(log_ratio):.3g}"
    return f"1e{log_ratio / math.log(10):.0f}"


def _known(subject: Subject) -> Markup:
    length = Markup("{} {:,} of {:,} draws").format(
        term("tail", "Tail:"), subject.diagnosis.psis.tail_length, subject.diagnosis.draws
    )
    if subject.pair is None or subject.hidden:
        return length
    k, bound = true_k(subject.pair), log_ratio_bound(subject.pair)
    facts = [] if k is None else [Markup("{} {}").format(term("true-k"), number(k))]
    if bound is not None and math.isfinite(bound):
        unseen = out_of_reach(bound, subject.diagnosis.draws)
        facts.append(Markup("{} {}{}").format(term("bound", "Ratio bound"), ratio(bound), ", out of reach" * unseen))
    return Markup(" · ").join([length, *facts])


def tiles(subject: Subject) -> Markup:
    figures, draws = subject.diagnosis.figures(), subject.diagnosis.draws

    def count(name: str) -> str:
        value = figures[name]
        return "–" if math.isnan(value) else "< 1" if value < 1 else count_in_words(value)

    def share(name: str) -> str:
        return f"{100 * figures[name]:.2g}%" if 1e-6 < figures[name] < 0.995 else f"{figures[name]:.0%}"

    parts = [
        tile("ess", _ess(subject), f"of {draws:,} draws", "ESS from weights"),
        tile("ess-from-k", count("ess_from_k"), "a rough second guess"),
        tile("largest-share", share("largest_share"), f"{share('largest_raw_share')} unsmoothed"),
        tile("draws-needed", count("minimum_draws"), "for about 10% error"),
        tile("rate", number(figures["convergence_rate"]), "1 is the usual rate"),
        tile("halving", count("draws_to_halve_error"), "draws in all"),
    ]
    return Markup('<section class="box tiles">{}</section>').format(Markup().join(parts))


def estimates(subject: Subject, level: str) -> Markup:
    found = subject.diagnosis
    if not found.estimates:
        return Markup()
    has_truth = subject.truth is not None
    rows = []
    for name, estimate in found.estimates.items():
        value, mcse = elements.with_error(estimate.value, estimate.mcse)
        error = elements.with_error(estimate.value - (subject.truth or 0.0), estimate.mcse)[0]
        rows.append([elements.method(name), value, f"± {mcse}", *[error] * has_truth, number(estimate.ess, 0)])
    if subject.truth is not None:
        rows.append(["Truth", "none exists" if math.isnan(subject.truth) else f"{subject.truth:.4g}", "", "", ""])
    header = [subject.estimand, "Estimate", term("mcse"), *["Error"] * has_truth, term("ess-h")]
    warning = "these error bars are in doubt" if level == DOUBT else "do not rely on these error bars"
    k_h = Markup('<small class="v-{}">{} {}{}</small>').format(
        level,
        term("k-hat-h"),
        "no tail to fit" if math.isnan(k := found.estimates["psis"].k_hat) else number(k),
        "" if found.trusted else Markup(' · <b class="toned">{}</b>').format(warning),
    )
    return Markup('<section class="box estimates">{}{}</section>').format(elements.table(header, rows), k_h)


def _caption(subject: Subject) -> Markup:
    if (pair := subject.pair) is None or subject.hidden:
        return Markup()
    dimensions = f" in {pair.dim} dimensions" if pair.dim > 1 else ""
    return Markup(
        '<p class="caption">Can {:,} draws from the {} {}{}, weighted by their {}, stand in for the {} {}?{}</p>'
    ).format(
        subject.part_of or subject.diagnosis.draws,
        term("proposal", "proposal"),
        pair.proposal,
        dimensions,
        term("ratio", "ratios"),
        term("target", "target"),
        pair.target,
        f" We want the mean of h = {power}." if (power := subject.estimand.partition("Mean of ")[2]) else "",
    )


def _judged(subject: Subject, advice: Advice, prefix: str = "", *, with_ess: bool = False) -> Markup:
    """The first draws of a sample get no verdict, and no colour."""
    if subject.diagnosis.trusted and subject.pair and not subject.hidden and is_too_light(subject.pair):
        advice = replace(advice, next_step=_TOO_LIGHT)
    if not subject.part_of:
        return elements.verdict(advice, f"{prefix}verdict") + gauge(
            subject, advice.level, f"{prefix}k-hat", with_ess=with_ess
        )
    return Markup(
        '<section class="box judged partial v-none"><h2>Partial: no verdict yet</h2><p>The numbers and the pictures '
        "are of the first {:,} draws of {:,}.</p></section>{}"
    ).format(subject.diagnosis.draws, subject.part_of, gauge(subject, "none", "partial-k-hat", with_ess=with_ess))


def calm(subject: Subject, *, stale: bool = False) -> Markup:
    """The verdict, k-hat and the ESS. A `stale` one is of other settings than those that were just refused."""
    advice = advise(subject.diagnosis)
    more = Markup() if subject.pair else elements.further(advice)
    look = " steady" * (subject.pair is not None) + " stale" * stale
    return Markup('<div class="summary calm{}"{}>{}{}{}</div>').format(
        look,
        Markup(" inert" * stale),
        _caption(subject),
        _judged(subject, advice, with_ess=True),
        more,
    )


def numbers(subject: Subject) -> Markup:
    level = advise(subject.diagnosis).level
    return Markup('<div class="summary">{}{}</div>').format(tiles(subject), estimates(subject, level))


def summary(subject: Subject, parts: tuple[str, ...] = ("caption", "verdict", "tiles", "estimates")) -> Markup:
    """An observation's summary leaves the classes `verdict` and `k-hat` to the model's own."""
    advice = advise(subject.diagnosis)
    prefix = "column-" * ("column" in parts)
    blocks = {
        "caption": lambda: _caption(subject),
        "verdict": lambda: _judged(subject, advice, prefix),
        "tiles": lambda: tiles(subject),
        "estimates": lambda: estimates(subject, advice.level),
    }
    shown = Markup().join(build() for name, build in blocks.items() if name in parts)
    # A synthetic pair's summary keeps one height, so that the plots below it hold still during a drag.
    more = Markup() if subject.pair else elements.further(replace(advice, also=()) if prefix else advice)
    return Markup('<div class="summary{}">{}{}</div>').format(" steady" * (subject.pair is not None), shown, more)
