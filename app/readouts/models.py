"""The verdict and the numbers for a fitted model, and for a comparison."""

from collections import Counter

import numpy as np
from markupsafe import Markup

from psis_core import Comparison, Verdict
from psis_core.diagnosis.advice import advise, advise_on_comparison
from psis_core.diagnosis.results import DOUBT, PointwiseDiagnosis, standing
from psis_core.diagnostics import BIAS_LIMIT

from ..palette import VERDICTS
from . import markup
from .markup import number, term, tile


def summary(found: PointwiseDiagnosis, parameters: int | None = None) -> Markup:
    advice, result = advise(found, parameters), found.result
    largest = Markup('<div class="tile">{}<b class="k-hat">{}</b><small>{}</small></div>').format(
        term("k-hat", "Largest k-hat"), number(float(np.fmax.reduce(result.k_hat))), f"among {found.count:,}"
    )
    tiles = [largest, tile("ess", number(float(result.ess.min()), 0), f"of {result.draws:,} draws", "Smallest ESS")]
    if loo := found.loo:
        tiles[:0] = [
            tile("elpd", number(loo.elpd, 1), f"SE {number(loo.se, 1)}, MCSE {number(loo.mcse)}"),
            tile("p-loo", number(loo.p_loo, 1), "effective parameters"),
        ]
    return Markup('<div class="summary model">{}{}<section class="box tiles">{}</section></div>').format(
        markup.verdict(advice), _bands(found), Markup().join(tiles)
    )


def further_advice(found: PointwiseDiagnosis, parameters: int | None = None) -> Markup:
    return markup.further(advise(found, parameters))


def _bands(found: PointwiseDiagnosis) -> Markup:
    threshold, counts = (
        number(found.result.threshold, 3 if 0.695 <= found.result.threshold < BIAS_LIMIT else 2),
        Counter(found.standings.tolist()),
    )
    ranges = {
        Verdict.RELIABLE: f"up to {threshold}",
        DOUBT: Markup("passes, with a {}").format(term("concern", "concern")),
        Verdict.MORE_DRAWS: f"{threshold} to {BIAS_LIMIT}" if found.result.threshold < BIAS_LIMIT else "none at this S",
        Verdict.UNRELIABLE: f"{BIAS_LIMIT} to 1",
        Verdict.INVALID: "above 1",
        Verdict.WITHHELD: "no meaning" if any(each.withholds for each in found.concerns) else "not fitted",
    }
    rows = [
        [
            _badge(verdict, verdict if counts[verdict] else "none"),
            band,
            f"{counts[verdict]:,}",
            f"{counts[verdict] / found.count:.1%}",
        ]
        for verdict, band in ranges.items()
    ]
    if found.loo and (exact := int(found.loo.exact.sum())):
        rows.insert(1, [Markup("of them {}").format(term("loo-plus", "exact")), "", f"{exact:,}", ""])
    return Markup('<section class="box bands">{}</section>').format(
        markup.table(["Verdict", term("k-hat"), "Count", "Share"], rows)
    )


def comparison(compared: Comparison) -> Markup:
    advice, ranked = advise_on_comparison(compared), compared.ranked
    relative = [term("elpd-diff"), "SE of difference", "Chance it is worse", term("stacking")]
    rows = []
    for rank, each in enumerate(compared.models):
        look = standing(each.verdict, each.trusted)
        against = [number(each.elpd_diff, 1), number(each.se_diff, 1), number(each.p_worse)] if rank else ["", "", ""]
        figures = [number(each.elpd, 1), number(each.p_loo, 1), *[*against, number(each.weight)] * ranked]
        rows.append([each.name, _badge(look, look), *figures])
    return Markup('<h2 class="section">{}</h2>{}<section class="box comparison">{}{}</section>').format(
        "Which model predicts best?" if ranked else "Can these models be compared?",
        markup.verdict(advice, "ranking"),
        markup.table(["Model", "Verdict", term("elpd"), term("p-loo"), *relative * ranked], rows),
        markup.bullets(advice.more),
    )


def _badge(standing: str, tone: str) -> Markup:
    return Markup('<b class="toned v-{}">{} {}</b>').format(tone, VERDICTS[standing].symbol, VERDICTS[standing].label)
