"""The verdict and the numbers for a fitted model, and for a comparison."""

import numpy as np
from markupsafe import Markup

from psis_core import Comparison, Verdict
from psis_core.diagnosis.advice import advise_on_model
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.diagnostics import BIAS_LIMIT

from ..palette import VERDICTS
from . import markup
from .markup import number, term, tile


def summary(found: PointwiseDiagnosis, parameters: int | None = None) -> Markup:
    advice, result = advise_on_model(found, parameters), found.result
    largest = Markup('<div class="tile">{}<b class="k-hat">{}</b><small>{}</small></div>').format(
        term("k-hat", "Largest k-hat"), number(float(np.fmax.reduce(result.k_hat))), f"of {found.count:,}"
    )
    tiles = [largest, tile("ess", number(float(result.ess.min()), 0), f"of {result.draws:,} draws", "Smallest ESS")]
    if loo := found.loo:
        tiles[:0] = [
            tile("elpd", number(loo.elpd, 1), f"SE {number(loo.se, 1)}"),
            tile("p-loo", number(loo.p_loo, 1), "effective parameters"),
        ]
    return Markup('<div class="summary model">{}{}<section class="box tiles">{}</section></div>').format(
        markup.verdict(advice), _bands(found), Markup().join(tiles)
    )


def further_advice(found: PointwiseDiagnosis, parameters: int | None = None) -> Markup:
    return markup.bullets(advise_on_model(found, parameters).more, "box more")


def _bands(found: PointwiseDiagnosis) -> Markup:
    threshold, counts = (
        number(found.result.threshold, 3 if 0.695 <= found.result.threshold < BIAS_LIMIT else 2),
        found.counts(),
    )
    ranges = {
        Verdict.RELIABLE: f"up to {threshold}",
        Verdict.MORE_DRAWS: f"{threshold} to {BIAS_LIMIT}" if found.result.threshold < BIAS_LIMIT else "none at this S",
        Verdict.UNRELIABLE: f"{BIAS_LIMIT} to 1",
        Verdict.INVALID: "above 1",
        Verdict.WITHHELD: "not fitted",
    }
    rows = [
        [
            Markup('<b class="toned v-{}">{} {}</b>').format(
                verdict, VERDICTS[verdict].symbol, VERDICTS[verdict].label
            ),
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
    header = [
        "Model",
        term("elpd"),
        term("p-loo"),
        term("elpd-diff"),
        "SE of difference",
        "Chance it is worse",
        term("stacking"),
    ]
    rows = [
        [each.name, number(each.elpd, 1), number(each.p_loo, 1)]
        + ([number(each.elpd_diff, 1), number(each.se_diff, 1), number(each.p_worse)] if rank else ["best", "", ""])
        + [number(each.weight)]
        for rank, each in enumerate(compared.models)
    ]
    return Markup('<section class="box comparison">{}{}</section>').format(
        markup.table(header, rows), markup.bullets(compared.cautions)
    )
