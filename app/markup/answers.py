"""The answers to the other questions about a fit, and the account of a repair."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from psis_core.base.verdicts import Verdict
from psis_core.cross_validation.power_scaling import SENSITIVE
from psis_core.cross_validation.result import MatchingHistory
from psis_core.diagnosis.evidence import shown_as
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.report.questions import Groups, Predictions, Prior, Unanswered
from psis_core.report.questions.answer import Answer
from psis_core.report.repair_recipes import recipes_for

from . import elements
from .elements import number, term, tile
from .models import badge
from .remedies import for_page

_MOST_ROWS = 12


def box(answer: Answer | Unanswered | None, css: str = "answer") -> Markup:
    if answer is None:
        return Markup('<section class="box {} muted" aria-busy="true">Working it out…</section>').format(css)
    if isinstance(answer, Unanswered):
        return Markup('<section class="box {} lacking"><h2>This fit does not say</h2><p>{}</p></section>').format(
            css, for_page(answer.text)
        )
    return elements.verdict(answer.advice, css)


def notes(answer: Answer | Unanswered | None) -> Markup:
    return elements.bullets(map(for_page, answer.advice.more), "box more") if isinstance(answer, Answer) else Markup()


def errors(answer: Predictions) -> Markup:
    found, count = answer.predictive, answer.predictive.mean.size
    unsure = f"; {found.flagged.size:,} unsure" * bool(found.flagged.size)
    tiles = [
        tile(key, *_with_se(value, error, unsure), label)
        for key, label, value, error in (
            ("rmse", "RMSE", found.rmse, found.rmse_se),
            ("mae", "MAE", found.mae, found.mae_se),
        )
    ]
    tiles.append(tile("pit", f"{answer.covered / count:.0%}", f"{answer.covered:,} of {count:,}", "In 90% intervals"))
    return Markup('<div class="summary answer-row">{}<section class="box tiles">{}</section></div>').format(
        box(answer), Markup().join(tiles)
    )


def _with_se(value: float, error: float, more: str) -> tuple[str, str]:
    shown, se = elements.with_error(value, error)
    return shown, f"SE {se}{more}"


def groups_table(answer: Groups) -> Markup:
    found, loo = answer.diagnosis, answer.diagnosis.result
    rows = [
        [
            found.labels[i],
            f"{answer.sizes[i]:,}",
            number(loo.elpd_i[i]),
            number(loo.k_hat[i]),
            badge(found.levels[i]),
        ]
        for i in found.worst_first()[:_MOST_ROWS].tolist()
    ]
    return _titled(
        "Which are the worst?", ["Group", "Size", "elpd", term("k-hat"), "Verdict"], rows, found.count, "groups"
    )


def sensitivity_table(answer: Prior, chosen: int | None = None) -> Markup:
    """With `chosen`, the names are buttons."""
    found, labels, findings = answer.sensitivity, answer.labels, answer.sensitivity.findings

    def figure(value: float) -> Markup:
        return Markup("<b>{}</b>" if value >= SENSITIVE else "{}").format(number(value, 3))

    rows = [
        [
            labels[j]
            if chosen is None
            else elements.button(labels[j], "parameter", j, style="small", pressed=j == chosen),
            figure(found.prior[j]),
            figure(found.likelihood[j]),
            findings[j],
        ]
        for j in answer.most_sensitive_first()[:_MOST_ROWS]
    ]
    header = ["Parameter", term("sensitivity", "To the prior"), "To the likelihood", "Finding"]
    return _titled(
        f"How sensitive is each parameter? From {SENSITIVE} it counts.", header, rows, len(labels), "sensitivity"
    )


def trails_table(found: PointwiseDiagnosis, running: Sequence[MatchingHistory] = ()) -> Markup:
    """Of a repair under way, or else of the repairs that the result holds."""
    loo, rows = found.result, []
    trails = {each.observation: each for each in (*loo.trails, *running)}
    under_way = {each.observation for each in running}
    listed = sorted(
        {*trails, *np.flatnonzero(loo.exact).tolist()},
        key=lambda i: (loo.verdict_i[i] == Verdict.RELIABLE, -loo.k_hat_before[i]),
    )
    for i in list(trails)[-_MOST_ROWS:] if running else listed[:_MOST_ROWS]:
        if loo.exact[i]:
            rows.append(
                [
                    shown_as(found.labels, i),
                    number(loo.k_hat_before[i]),
                    number(loo.elpd_i[i]),
                    "exact value" if np.isnan(loo.mcse_i[i]) else "refit",
                    badge(found.levels[i]),
                ]
            )
            continue
        trail = trails[i]
        k_hat = " → ".join(map(number, (trail.k_hats[0], *trail.k_hats[1:][-1:])))
        moved = bool(trail.steps) and i not in under_way and bool(np.isfinite(trail.elpd_before))
        elpd = f"{number(trail.elpd_before)} → " * moved + number(loo.elpd_i[i]) + " → …" * (i in under_way)
        steps = ", ".join(trail.steps) if len(trail.steps) < 3 else f"{len(trail.steps)} steps"
        outcome = "…" if i in under_way else badge(found.levels[i])
        rows.append(
            [shown_as(found.labels, i), k_hat, elpd, steps or ("" if i in under_way else "none helped"), outcome]
        )
    header = ["Observation", term("k-hat"), "elpd", term("moment-matching", "Steps"), "Verdict"]
    return _titled("What has changed?", header, rows, len(listed), "trails") if rows else Markup()


def recipes(found: PointwiseDiagnosis, *, only_refits: bool = False, copying: bool = True) -> Markup:
    """With nothing flagged, the lines are to better a rough refit, so those of refits are left out."""
    offered = [each for each in recipes_for(found) if found.result.flagged.size or not each.refits]
    block = Markup('<div class="recipe"><h3>{}</h3>{}<pre><code>{}</code></pre></div>')
    copy = Markup('<button class="small" data-copy>Copy</button>' * copying)
    return Markup().join(block.format(each.title, copy, each.code) for each in offered[-1 if only_refits else 0 :])


def _titled(title: str, header: list[str], rows: list[list[str]], count: int, css: str) -> Markup:
    rest = Markup("<small>And {:,} more, in the JSON.</small>").format(count - len(rows)) if count > len(rows) else ""
    return Markup('<section class="listing {}"><h3>{}</h3>{}{}</section>').format(
        css, title, elements.table(header, rows), rest
    )
