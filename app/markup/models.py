"""The verdict and the numbers for a fitted model, and for a comparison."""

from collections import Counter

import numpy as np
from markupsafe import Markup

from psis_core import Comparison, Verdict
from psis_core.base.thresholds import BIAS_THRESHOLD
from psis_core.base.trust import DOUBT
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.report.advice import advise, advise_on_comparison
from psis_core.report.printing import exact_or_not

from . import elements
from .elements import number, term, tile
from .palette import VERDICTS


def summary(found: PointwiseDiagnosis, parameters: int | None = None, action: Markup | None = None) -> Markup:
    advice, result = advise(found, parameters), found.result
    largest = Markup('<div class="tile">{}<b class="k-hat">{}</b><small>{}</small></div>').format(
        term("k-hat", "Largest k-hat"), number(float(np.fmax.reduce(result.k_hat))), _where(found)
    )
    tiles = [largest, tile("ess", number(found.smallest_ess, 0), f"of {result.draws:,} draws", "Smallest ESS")]
    corrected = found.reading.provenance.extras.log_ratios is not None
    if loo := found.loo:
        tiles[:0] = [
            tile("elpd", number(loo.elpd, 1), f"SE {number(loo.se, 1)}, MCSE {number(loo.mcse)}"),
            tile("p-loo", number(loo.p_loo, 1), "of uncorrected draws" if corrected else "effective parameters"),
        ]
    return Markup('<div class="summary model">{}{}<section class="box tiles">{}</section></div>').format(
        elements.verdict(advice, action=action), _bands(found), Markup().join(tiles)
    )


def _where(found: PointwiseDiagnosis) -> str:
    k_hat = found.result.k_hat
    if np.isnan(k_hat).all():
        return "none was fitted"
    at = int(np.nanargmax(k_hat))
    return ", ".join(filter(None, [f"at no. {at + 1:,}", exact_or_not(found, at)]))


def further_advice(found: PointwiseDiagnosis, parameters: int | None = None) -> Markup:
    return elements.further(advise(found, parameters))


def _bands(found: PointwiseDiagnosis) -> Markup:
    threshold, counts = (
        number(found.result.threshold, 3 if 0.695 <= found.result.threshold < BIAS_THRESHOLD else 2),
        Counter(found.levels.tolist()),
    )
    ranges = {
        Verdict.RELIABLE: f"up to {threshold}",
        DOUBT: Markup("passes, with a {}").format(term("concern", "concern")),
        Verdict.MORE_DRAWS: f"{threshold} to {BIAS_THRESHOLD:.{len(threshold.partition('.')[2])}f}"
        if found.result.threshold < BIAS_THRESHOLD
        else "none at this S",
        Verdict.UNRELIABLE: f"{BIAS_THRESHOLD} to 1",
        Verdict.INVALID: "above 1",
        Verdict.WITHHELD: "no meaning" if any(each.withholds for each in found.concerns) else "not fitted",
    }
    rows = [
        [
            badge(verdict, None if counts[verdict] else "none"),
            band,
            f"{counts[verdict]:,}",
            f"{counts[verdict] / found.count:.1%}",
        ]
        for verdict, band in ranges.items()
    ]
    if found.loo and (exact := int(np.sum(found.loo.exact & (found.levels == Verdict.RELIABLE)))):
        rows.insert(1, ["", Markup("of them {}").format(term("loo-plus", "exact")), f"{exact:,}", ""])
    if found.loo and (matched := int(np.sum(found.loo.matched & (found.levels == Verdict.RELIABLE)))):
        rows.insert(1, ["", Markup("of them {}").format(term("moment-matching", "matched")), f"{matched:,}", ""])
    return Markup('<section class="box bands">{}</section>').format(
        elements.table(["Verdict", term("k-hat"), "Count", "Share"], rows)
    )


def comparison(compared: Comparison) -> tuple[Markup, Markup]:
    """The verdict on the ranking, and its table."""
    advice, ranked = advise_on_comparison(compared), compared.ranked
    relative = [term("elpd-diff"), "SE of difference", "Chance it is worse", term("stacking")]
    rows = []
    for rank, each in enumerate(compared.models):
        look = each.trust.level
        against = [number(each.elpd_diff, 1), number(each.se_diff, 1), number(each.p_worse)] if rank else ["", "", ""]
        figures = [number(each.elpd, 1), number(each.p_loo, 1), *[*against, number(each.weight)] * ranked]
        rows.append([each.name, badge(look), *figures])
    title = "Which model predicts best?" if ranked else "Can these models be compared?"
    table = elements.table(["Model", "Verdict", term("elpd"), term("p-loo"), *relative * ranked], rows)
    return (
        Markup('<h2 class="section first">{}</h2>{}').format(title, elements.verdict(advice, "ranking")),
        Markup('<section class="comparison">{}{}</section>').format(table, elements.bullets(advice.more)),
    )


def badge(level: str, tone: str | None = None) -> Markup:
    return Markup('<b class="toned v-{}">{} {}</b>').format(
        tone or level, VERDICTS[level].symbol, VERDICTS[level].label
    )
