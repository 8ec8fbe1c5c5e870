"""The summary of a fitted model or of a comparison: first the numbers, then the verdict, and then the reasons."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from psis_core import Comparison, Verdict
from psis_core.base.formatting import decimals_to_distinguish
from psis_core.base.messages import Message
from psis_core.base.thresholds import BIAS_THRESHOLD
from psis_core.base.trust import DOUBT, NOT_CHECKED
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.readers import Reading
from psis_core.report.advice import Advice, advise_on_comparison, unchecked_models
from psis_core.report.number_tables import describe_exact_value

from . import elements
from .elements import div, number, section, tag, term, tile
from .palette import VERDICTS
from .remedies import for_page

_ELPD_LABEL = Markup('elpd_loo<span class="gloss"> (predictive accuracy, higher is better)</span>')


def summary(diagnosis: PointwiseDiagnosis, advice: Advice, *, name: str = "", action: str = "") -> Markup:
    """Return the key numbers and the verdict. Unchecked chains and guesses about the file are never folded away."""
    caveats = ([] if diagnosis.trust.checked else [NOT_CHECKED]) + guesses(diagnosis)
    verdict = elements.verdict(advice, "verdict one-line", action=action, caveats=caveats)
    label = Markup('<span class="model-name muted">{}</span>').format(name)
    return section("key-numbers", _key_numbers(diagnosis), label) + verdict


def guesses(diagnosis: PointwiseDiagnosis) -> list[str]:
    """Return the guesses that were made in reading a fit, unless its verdict already warns against using it."""
    if diagnosis.trust.withheld_by:
        return []
    return [note.statement for note in diagnosis.reading.notes if isinstance(note, Message) and note.remedies]


def what_was_read(reading: Reading, controls: Collection[str] = (), *, is_open: bool = True) -> Markup:
    """Return a fold with the name, the shape and the format of an input, and the notes on it."""
    notes = elements.bullets(for_page(note, controls) for note in reading.notes)
    account = tag("p", tag("b", reading.name), f": {reading.description}") + tag("p", reading.details)
    return elements.details("What was read", account + notes, "reading", is_open=is_open)


def reasons(diagnosis: PointwiseDiagnosis, advice: Advice, *, is_open: bool = False) -> Markup:
    """Return a fold with the explanations that the verdict leaves out, and the count of each verdict."""
    draws = f"of {diagnosis.result.draws:,} draws"
    tiles = tile("ess", number(diagnosis.smallest_ess, 0), draws, "Smallest ESS")
    if diagnosis.loo:
        tiles += tile("mcse", number(diagnosis.loo.mcse), "Monte Carlo standard error", "MCSE of elpd_loo")
    counts = section("box bands", _counts_table(diagnosis), div("tiles", tiles))
    content = tag("div", elements.further_advice(_without(advice, NOT_CHECKED)), counts)
    return elements.details("Reasons and counts", content, "reasons", is_open=is_open)


def _without(advice: Advice, caveat: str) -> Advice:
    """Return the advice without an explanation that the verdict's box already shows."""
    return replace(advice, more=tuple(text for text in advice.more if text != caveat))


def _key_numbers(diagnosis: PointwiseDiagnosis) -> Markup:
    k_hat, place = diagnosis.result.k_hat, "no tail was fitted"
    if not np.isnan(k_hat).all():
        index = int(np.nanargmax(k_hat))
        column = f"{'observation' if diagnosis.loo else 'column'} {index + 1:,}"
        place = ", ".join(filter(None, [column, describe_exact_value(diagnosis, index)]))
    largest = Markup('<b class="k-hat">{}</b>').format(number(float(np.fmax.reduce(k_hat))))
    largest_k_hat = div("tile", term("k-hat", "Largest k-hat"), largest, tag("small", place))
    if (loo := diagnosis.loo) is None:
        return largest_k_hat
    is_corrected = diagnosis.reading.provenance.extras.log_ratios is not None
    elpd = tile("elpd", number(loo.elpd, 1), f"SE {number(loo.se, 1)}", _ELPD_LABEL)
    p_loo = tile("p-loo", number(loo.p_loo, 1), "from uncorrected draws" if is_corrected else "effective parameters")
    return elpd + p_loo + largest_k_hat


def _counts_table(diagnosis: PointwiseDiagnosis) -> Markup:
    threshold, counts = diagnosis.result.threshold, Counter(diagnosis.levels.tolist())
    digits = decimals_to_distinguish(threshold, BIAS_THRESHOLD) if threshold < BIAS_THRESHOLD else 1
    k_hat_ranges = {
        Verdict.RELIABLE: f"up to {number(threshold, digits)}",
        DOUBT: Markup("passes, but there is a {}").format(term("concern", "concern")),
        Verdict.MORE_DRAWS: f"{number(threshold, digits)} to {BIAS_THRESHOLD}",
        Verdict.UNRELIABLE: f"{BIAS_THRESHOLD} to 1",
        Verdict.INVALID: "above 1",
        Verdict.WITHHELD: "has no meaning here" if diagnosis.trust.withheld_by else "could not be estimated",
    }
    if threshold >= BIAS_THRESHOLD and not counts[Verdict.MORE_DRAWS]:
        del k_hat_ranges[Verdict.MORE_DRAWS]
    rows = []
    for level, k_hat_range in k_hat_ranges.items():
        count, tone = counts[level], None if counts[level] else "none"
        rows.append([badge(level, tone), k_hat_range, f"{count:,}", f"{count / diagnosis.count:.1%}"])
    if loo := diagnosis.loo:
        repairs = {term("loo-plus", "exact"): loo.exact, term("moment-matching", "moment matched"): loo.matched}
        for repair, is_repaired in repairs.items():
            if count := int(np.sum(is_repaired & (diagnosis.levels == Verdict.RELIABLE))):
                rows.insert(1, ["", Markup("of which {}").format(repair), f"{count:,}", ""])
    return elements.table(["Verdict", term("k-hat"), "Count", "Share"], rows)


def comparison_summary(comparison: Comparison, caveats: Sequence[str] = (), *, is_open: bool = False) -> Markup:
    """Return the table of the models, the verdict on their ranking, and a fold with further cautions."""
    header = ["Model", "Verdict", term("elpd"), "SE", term("p-loo")]
    if comparison.ranked:
        header += [term("elpd-diff"), "SE of difference", "Probability of being worse", term("stacking")]
    rows = []
    for rank, model in enumerate(comparison.models):
        row = [model.name, badge(model.trust.level), number(model.elpd, 1), number(model.se, 1), number(model.p_loo, 1)]
        if comparison.ranked:
            behind_best = [number(model.elpd_diff, 1), number(model.se_diff, 1), number(model.p_worse)]
            row += [*(behind_best if rank else ["", "", ""]), number(model.weight)]
        rows.append(row)
    unchecked = unchecked_models(comparison)
    advice = _without(advise_on_comparison(comparison), unchecked)
    cautions = elements.further_advice(advice)
    title = f"Cautions about this comparison ({len(advice.more) + len(advice.also)})"
    table = Markup('<section class="box comparison" tabindex="0">{}</section>').format(elements.table(header, rows))
    verdict = elements.verdict(advice, "ranking one-line", caveats=filter(None, [unchecked, *caveats]))
    return table + verdict + (cautions and elements.details(title, cautions, "cautions", is_open=is_open))


def badge(level: str, tone: str | None = None) -> Markup:
    """Return a level of trust as its symbol and its name, in its own colour or in that of `tone`."""
    look = VERDICTS[level]
    return Markup('<b class="toned v-{}">{} {}</b>').format(tone or level, look.symbol, look.label)
