"""A diagnosis as text for a terminal, and as HTML for a notebook. Both say what the page says."""

import textwrap
from html import escape
from typing import Any

import numpy as np

from ..base import display
from ..base.formatting import count_in_words, shorten, with_error
from ..base.trust import DOUBT, level_name
from ..base.verdicts import Verdict
from ..cross_validation.comparison import Comparison
from ..diagnosis.evidence import shown_as
from ..diagnosis.results import Diagnosis, PointwiseDiagnosis, WeightsDiagnosis
from ..importance.rules_of_thumb import is_rough
from .advice import advise, advise_on_comparison

COLOURS = {
    Verdict.RELIABLE: "#14795a",
    DOUBT: "#5b3fa8",
    Verdict.MORE_DRAWS: "#806400",
    Verdict.UNRELIABLE: "#bb410d",
    Verdict.INVALID: "#8e1230",
    Verdict.WITHHELD: "#566272",
}
"""By level."""
Rows = list[tuple[str, str]]


def as_text(found: Diagnosis, parameters: int | None = None) -> str:
    advice = advise(found, parameters)
    source, notes, figures = _facts(found)
    return paragraphs(
        source,
        [f"{advice.headline}. {advice.reason}", f"Next: {advice.next_step}", *advice.more],
        [f"Also: {each.text}" for each in advice.also],
        [f"  {name:<14} {value}" for name, value in figures],
        [f"Note: {note}" for note in notes],
    )


def comparison_as_text(compared: Comparison) -> str:
    header, rows = comparison_table(compared)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    table = [
        "  "
        + "  ".join(
            cell.rjust(width) if 0 < i < len(row) - 1 else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in (header, *rows)
    ]
    advice = advise_on_comparison(compared)
    return paragraphs([f"{advice.headline}. {advice.reason}", f"Next: {advice.next_step}"], table, list(advice.more))


def comparison_table(compared: Comparison) -> tuple[list[str], list[list[str]]]:
    """Without the differences, if the models cannot be ranked."""
    header = ["model", "elpd", "se", "p_loo", *["elpd_diff", "se_diff", "p_worse", "weight"] * compared.ranked]

    def cell(model: Any, name: str) -> str:
        value = getattr(model, name)
        return "" if np.isnan(value) else f"{value:z,.{2 if name in ('p_worse', 'weight') else 1}f}"

    rows = [
        [
            shorten(str(each.name)),
            *(cell(each, name) for name in header[1:]),
            level_name(each.trust.level),
        ]
        for each in compared.models
    ]
    return [*header, "verdict"], rows


def paragraphs(*blocks: list[str]) -> str:
    """Lines that begin with a space are a table's, and are not wrapped."""

    def wrapped(line: str) -> str:
        return line if line[:1] == " " else textwrap.fill(line, 100, break_on_hyphens=False, break_long_words=False)

    return "\n\n".join("\n".join(map(wrapped, block)) for block in blocks if block) + "\n"


def as_html(found: Diagnosis) -> str:
    advice = advise(found)
    source, notes, figures = _facts(found)
    colour = COLOURS[advice.level]
    lines = [advice.reason, f"Next: {advice.next_step}", *advice.more, *(f"Also: {each.text}" for each in advice.also)]
    cell = '<td style="text-align:left;padding:1px 12px 1px 0">{}</td>'.format
    footer = "<br>".join(map(escape, [*source, *notes]))
    # The classes keep a notebook from reading dollar signs in a user's names as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" '
        f'data-verdict="{advice.verdict}" data-trusted="{str(found.trusted).lower()}" style="max-width:46em;'
        f'padding:8px 14px;border:1px solid #dfe4ea;border-left:7px solid {colour};background:white;color:#1d2733">'
        f'<b style="font-size:1.25em;color:{colour}">{escape(advice.headline)}</b>'
        + "".join(f'<p style="margin:4px 0">{escape(line)}</p>' for line in lines)
        + '<table style="margin:6px 0;color:inherit">'
        + "".join(
            f'<tr style="background:none">{cell(escape(name))}{cell(escape(value))}</tr>' for name, value in figures
        )
        + f"</table><small>{footer}</small></div>"
    )


def _facts(found: Diagnosis) -> tuple[list[str], list[str], Rows]:
    assert isinstance(found, WeightsDiagnosis | PointwiseDiagnosis)
    figures = _of_weights(found) if isinstance(found, WeightsDiagnosis) else _of_columns(found)
    if (reading := found.reading) is None:
        return [], [], figures
    first = int(reading.provenance.swap is not None)  # a doubt about the axes comes before all else
    source = [f"{shorten(reading.name, 80)}: {reading.description}", *reading.notes[:first]]
    return source, list(reading.notes[first:]), figures


def _of_weights(found: WeightsDiagnosis) -> Rows:
    rows = [("ESS", f"{found.psis.ess:,.0f} of {found.draws:,}")]
    if found.posterior:
        low, high = found.posterior.interval
        rows.insert(0, ("k-hat", f"{found.k_hat:.2f} (90% interval {low:.2f} to {high:.2f})"))
        if found.verdict == Verdict.MORE_DRAWS or found.trusted:
            rows.append(("draws needed", count_in_words(found.figures()["minimum_draws"])))
    return rows + [
        (f"{name.upper()} mean of h", " ± ".join(with_error(each.value, each.mcse)))
        for name, each in found.estimates.items()
    ]


def _of_columns(found: PointwiseDiagnosis) -> Rows:
    rows, result = [], found.result
    corrected = found.reading.provenance.extras.log_ratios is not None
    if loo := found.loo:
        rows += [
            ("elpd_loo", f"{loo.elpd:,.1f}" + f" (SE {loo.se:,.1f})" * (found.count > 1)),
            ("MCSE of elpd", f"{loo.mcse:.2g}" + ("" if found.trusted else " (the real error may be larger)")),
            ("p_loo", f"{loo.p_loo:,.1f}" + " (of uncorrected draws, so no count of parameters)" * corrected),
        ]
    if found.reading.labels and found.count > 1:
        rows.insert(0, ("labels", f"{shorten(str(found.labels[0]), 30)} to {shorten(str(found.labels[-1]), 30)}"))
    rows.append(("smallest ESS", f"{found.smallest_ess:,.0f} of {result.draws:,}"))
    rows = [(name, "not stored" if value.startswith("nan") else value) for name, value in rows]
    levels = found.levels.tolist()
    rows += [(level_name(each), f"{levels.count(each):,}") for each in COLOURS if each in levels]
    if loo and loo.trails:
        rows += [("matched" * (n == 0), line) for n, line in enumerate(_trails(found))]
    fitted = np.flatnonzero(~np.isnan(result.k_hat))
    if worst := fitted[np.argsort(-result.k_hat[fitted], kind="stable")[:3]].tolist():
        names = (
            shorten(shown_as(found.labels, i), 20) + f" ({exact_or_not(found, i)})" * bool(loo and loo.exact[i])
            for i in worst
        )
        rows.append(
            (
                "largest k-hat",
                ", ".join(f"{result.k_hat[i]:.2f} at {name}" for i, name in zip(worst, names, strict=True)),
            )
        )
    return rows


def exact_or_not(found: PointwiseDiagnosis, index: int) -> str:
    """What to call a value that was put in as exact, which a rough refit's is not; "" for any other."""
    if not (found.loo and found.loo.exact[index]):
        return ""
    return "a rough refit" if is_rough(found.loo.mcse_i[index]) else "now exact"


def _trails(found: PointwiseDiagnosis, most: int = 10) -> list[str]:
    loo, lines = found.result, []
    for each in sorted(loo.trails, key=lambda each: -each.k_hats[0])[:most]:
        i = each.observation
        if loo.exact[i]:
            lines.append(f"{found.evidence.name(i)}: {exact_or_not(found, i)}")
            continue
        change = f"k-hat {each.k_hats[0]:.2f} to {each.k_hats[-1]:.2f}"
        change += f", elpd {each.elpd_before:.2f} to {loo.elpd_i[i]:.2f}" * bool(np.isfinite(each.elpd_before))
        outcome = "; still flagged" * (loo.verdict_i[i] != Verdict.RELIABLE)
        lines.append(f"{found.evidence.name(i)}: {change if each.steps else 'no step helped'}{outcome}")
    return lines + [f"and {len(loo.trails) - most:,} more"] * (len(loo.trails) > most)


display.as_text.register(Diagnosis, as_text)
display.as_text.register(Comparison, comparison_as_text)
display.as_html.register(Diagnosis, as_html)
