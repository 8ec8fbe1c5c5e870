"""The HTML for the further questions about a fit: predictive checks, groups, prior sensitivity and repairs."""

from collections.abc import Collection, Sequence

import numpy as np
from markupsafe import Markup

from psis_core.base.verdicts import Verdict
from psis_core.cross_validation.power_scaling import SENSITIVITY_THRESHOLD
from psis_core.cross_validation.result import MatchingHistory
from psis_core.diagnosis.evidence import display_label
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.report.questions import Answer, Groups, Predictions, Prior, Unanswered
from psis_core.report.repair_recipes import recipes_for

from . import elements
from .elements import div, number, section, tag, term, tile
from .models import badge
from .remedies import for_page

_MAX_ROWS = 12


def box(answer: Answer | Unanswered | None, controls: Collection[str] = ()) -> Markup:
    """Return the verdict of an answer, or what the fit lacks for one. None means that it is still being computed."""
    if answer is None:
        return Markup('<section class="box answer muted" aria-busy="true">Computing…</section>')
    if isinstance(answer, Unanswered):
        title = tag("h2", "This check needs more information")
        return section("box answer lacking", title, tag("p", for_page(answer.text, controls)))
    return elements.verdict(answer.advice, "answer", controls=controls)


def notes(answer: Answer | Unanswered | None, controls: Collection[str] = ()) -> Markup:
    explanations = answer.advice.more if isinstance(answer, Answer) else ()
    return elements.bullets((for_page(text, controls) for text in explanations), "box more")


def predictive_summary(answer: Predictions) -> Markup:
    """Return the verdict on the predictions, beside their errors and the coverage of their intervals."""
    predictive, count = answer.predictive, answer.predictive.mean.size
    caution = f"; {predictive.flagged.size:,} with a high k-hat" if predictive.flagged.size else ""

    def error_tile(key: str, value: float, se: float) -> Markup:
        shown_value, shown_se = elements.with_error(value, se)
        return tile(key, shown_value, f"SE {shown_se}{caution}", key.upper())

    rmse = error_tile("rmse", predictive.rmse, predictive.rmse_se)
    mae = error_tile("mae", predictive.mae, predictive.mae_se)
    covered = f"{answer.covered:,} of {count:,} in their 90% intervals"
    coverage = tile("coverage", f"{answer.covered / count:.0%}", covered, "Coverage")
    return div("summary answer-row", box(answer), section("box tiles", rmse, mae, coverage))


def groups_table(answer: Groups) -> Markup:
    groups, loo = answer.diagnosis, answer.diagnosis.result
    rows = [
        [groups.labels[i], f"{answer.sizes[i]:,}", number(loo.elpd_i[i]), number(loo.k_hat[i]), badge(groups.levels[i])]
        for i in groups.worst_first()[:_MAX_ROWS].tolist()
    ]
    header = ["Group", "Size", "elpd", term("k-hat"), "Verdict"]
    return _titled_table("Groups, least reliable first", header, rows, groups.count, "groups")


def sensitivity_table(answer: Prior, selected: int | None = None) -> Markup:
    """Return the table of the most sensitive parameters. If one is `selected`, their names are buttons."""
    sensitivity, findings = answer.sensitivity, answer.sensitivity.findings

    def name(index: int) -> str:
        if selected is None:
            return answer.labels[index]
        return elements.button(answer.labels[index], "parameter", index, style="small", pressed=index == selected)

    def bold_if_high(value: float) -> Markup:
        return Markup("<b>{}</b>" if value >= SENSITIVITY_THRESHOLD else "{}").format(number(value, 3))

    rows = [
        [name(j), bold_if_high(sensitivity.prior[j]), bold_if_high(sensitivity.likelihood[j]), findings[j]]
        for j in answer.most_sensitive_first()[:_MAX_ROWS]
    ]
    header = ["Parameter", term("sensitivity", "To the prior"), "To the likelihood", "Finding"]
    title = f"How sensitive is each parameter? A value of {SENSITIVITY_THRESHOLD} or more counts as sensitive."
    return _titled_table(title, header, rows, len(answer.labels), "sensitivity")


def repairs_table(diagnosis: PointwiseDiagnosis, running: Sequence[MatchingHistory] = ()) -> Markup:
    """Return the table of the repairs so far. While some are `running`, it shows the most recent ones."""
    loo = diagnosis.result
    histories = {history.observation: history for history in (*loo.trails, *running)}
    unfinished = {history.observation for history in running}
    attempted = {*histories, *np.flatnonzero(loo.exact).tolist()}
    repaired = sorted(attempted, key=lambda i: (loo.verdict_i[i] == Verdict.RELIABLE, -loo.k_hat_before[i]))

    def cells(index: int) -> list[str]:
        elpd, verdict = number(loo.elpd_i[index]), badge(diagnosis.levels[index])
        if loo.exact[index]:
            method = "exact value" if np.isnan(loo.mcse_i[index]) else "refit"
            return [number(loo.k_hat_before[index]), elpd, method, verdict]
        history = histories[index]
        k_hats = " → ".join(map(number, (history.k_hats[0], *history.k_hats[1:][-1:])))
        steps = ", ".join(history.steps) if len(history.steps) < 3 else f"{len(history.steps)} steps"
        if index in unfinished:
            return [k_hats, f"{elpd} → …", steps, "…"]
        if history.steps and np.isfinite(history.elpd_before):
            elpd = f"{number(history.elpd_before)} → {elpd}"
        return [k_hats, elpd, steps or "no step helped", verdict]

    shown = list(histories)[-_MAX_ROWS:] if running else repaired[:_MAX_ROWS]
    rows = [[display_label(diagnosis.labels, index), *cells(index)] for index in shown]
    header = ["Observation", term("k-hat"), "elpd", term("moment-matching", "Steps"), "Verdict"]
    return _titled_table("What did the repair change?", header, rows, len(repaired), "trails") if rows else Markup()


def recipes(diagnosis: PointwiseDiagnosis, *, only_refits: bool = False, copy_buttons: bool = True) -> Markup:
    """Return the code that repairs the fit in the tool that made it.

    If nothing is flagged, the aim is to improve on an imprecise refit, so the recipes for refits are left out.
    """
    offered = [recipe for recipe in recipes_for(diagnosis) if diagnosis.result.flagged.size or not recipe.refits]
    block = Markup('<div class="recipe"><h3>{}</h3>{}<pre><code>{}</code></pre></div>')
    copy = Markup('<button class="small" data-copy>Copy</button>' if copy_buttons else "")
    shown = offered[-1:] if only_refits else offered
    return Markup().join(block.format(recipe.title, copy, recipe.code) for recipe in shown)


def _titled_table(title: str, header: list[str], rows: list[list[str]], total_rows: int, css: str) -> Markup:
    omitted = total_rows - len(rows)
    footnote = tag("small", f"The JSON summary lists {omitted:,} more.") if omitted > 0 else ""
    return section(f"listing {css}", tag("h3", title), elements.table(header, rows), footnote)
