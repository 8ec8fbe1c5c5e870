"""A diagnosis or a comparison as text for a terminal, and as HTML for a notebook.

The short form gives the numbers, one line of verdict, and the next step. It names every concern and repeats every note
on how the input was read. The verbose form adds the explanations.
"""

from collections.abc import Mapping
from html import escape

from ..base import display
from ..base.formatting import shorten
from ..base.messages import find_message
from ..base.trust import DOUBT, NOT_CHECKED, Concern
from ..base.verdicts import Verdict
from ..cross_validation.comparison import Comparison
from ..diagnosis.results import Diagnosis, PointwiseDiagnosis, WeightsDiagnosis
from ..readers import Reading
from .advice import DATA_NOT_CHECKED, Advice, Reword, advise, advise_on_comparison, leading_concern, unchecked_models
from .layout import aligned, paragraphs
from .number_tables import comparison_rows, diagnostic_rows, estimate_rows, failing_rows, matching_rows
from .questions import Answers, answer_all

COLOURS = {
    Verdict.RELIABLE: "#14795a",
    DOUBT: "#5b3fa8",
    Verdict.MORE_DRAWS: "#806400",
    Verdict.UNRELIABLE: "#bb410d",
    Verdict.INVALID: "#8e1230",
    Verdict.WITHHELD: "#566272",
}
"""The colour for each level of trust."""
_PYTHON_HINT = "Call the method report() for explanations and further checks."


def as_text(
    diagnosis: Diagnosis,
    parameters: int | None = None,
    answers: Answers | None = None,
    *,
    verbose: bool = False,
    wording: Reword = str,
    hint: str = _PYTHON_HINT,
) -> str:
    """Return a diagnosis and any `answers` as text. The short form ends with `hint`, on how to get the verbose one."""
    assert isinstance(diagnosis, WeightsDiagnosis | PointwiseDiagnosis)
    source, notes = _source_and_notes(diagnosis, verbose, wording)
    advice = advise(diagnosis, parameters)
    return paragraphs(
        source,
        aligned(estimate_rows(diagnosis, verbose=verbose), "<>>"),
        aligned(diagnostic_rows(diagnosis, verbose=verbose), "<<"),
        [advice.line(wording), *_details(diagnosis, advice, verbose, wording), *notes],
        list(map(wording, advice.more)) if verbose else [],
        *(answers.blocks(verbose, wording) if answers else []),
        last_line="" if verbose else hint,
    )


def comparison_as_text(
    comparison: Comparison,
    readings: Mapping[str, Reading] | None = None,
    *,
    verbose: bool = False,
    wording: Reword = str,
    hint: str = _PYTHON_HINT,
) -> str:
    """Return a comparison as text, with the notes on each model's reading. The other arguments are as for `as_text`."""
    advice, rows = advise_on_comparison(comparison), comparison_rows(comparison, verbose=verbose)
    readings = readings or {}
    verdict = [advice.line(wording), f"Next: {wording(advice.next_step)}"]
    if not verbose:
        verdict += [text for text in comparison.cautions if find_message([text], "high-k-hat")]
    verdict += _concerns_about_models(comparison, verbose, wording)
    if not verbose:  # The verbose form has all of these in `advice.more`.
        is_first_in_verdict = not comparison.ranked or all(model.trusted for model in comparison.models)
        verdict += _also(comparison.concerns[1 if is_first_in_verdict else 0 :], verbose, wording)
        codes = ["single-chains", "few-observations"] if comparison.trusted else ["single-chains"]
        cautions = [find_message(comparison.cautions, code) for code in codes]
        verdict += filter(None, [unchecked_models(comparison), *cautions])
        if comparison.trusted and not comparison.data_checked:
            verdict.append(DATA_NOT_CHECKED)
    verdict += [f"Note on {name}: {wording(note)}" for name, reading in readings.items() for note in reading.notes]
    sources = [f"{name}: {reading.description}. {reading.details}" for name, reading in readings.items()]
    return paragraphs(
        sources if verbose else [],
        aligned(rows, "<".ljust(len(rows[0]) - 1, ">") + "<"),
        verdict,
        list(map(wording, advice.more)) if verbose else [],
        last_line="" if verbose else hint,
    )


def as_html(diagnosis: Diagnosis) -> str:
    """Return the short form of a diagnosis as a box in the colour of its verdict."""
    assert isinstance(diagnosis, WeightsDiagnosis | PointwiseDiagnosis)
    advice, (source, notes) = advise(diagnosis), _source_and_notes(diagnosis, False, str)
    colour, tables = COLOURS[advice.level], ""
    for rows in filter(None, [estimate_rows(diagnosis), diagnostic_rows(diagnosis)]):
        cell = '<td style="text-align:left;padding:1px 12px 1px 0">{}</td>'.format
        body = "".join(f'<tr style="background:none">{"".join(map(cell, map(escape, row)))}</tr>' for row in rows)
        tables += f'<table style="margin:6px 0;color:inherit">{body}</table>'
    lines = [advice.reason, *_details(diagnosis, advice, False, str), *notes]
    # The classes stop a notebook from reading dollar signs in a user's names as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" '
        f'data-verdict="{advice.verdict}" data-trusted="{str(advice.trusted).lower()}" style="max-width:46em;'
        f'padding:8px 14px;border:1px solid #dfe4ea;border-left:7px solid {colour};background:white;color:#1d2733">'
        f"<small>{'<br>'.join(map(escape, source))}</small>{tables}"
        f'<b style="font-size:1.25em;color:{colour}">{escape(advice.headline)}</b>'
        + "".join(f'<p style="margin:4px 0;white-space:pre-wrap">{escape(line)}</p>' for line in lines)
        + f"<small>{_PYTHON_HINT}</small></div>"
    )


def _full_report(diagnosis: Diagnosis) -> str:
    answers = answer_all(diagnosis) if isinstance(diagnosis, PointwiseDiagnosis) else None
    return as_text(diagnosis, answers=answers, verbose=True).rstrip()


def _source_and_notes(
    diagnosis: WeightsDiagnosis | PointwiseDiagnosis, verbose: bool, wording: Reword
) -> tuple[list[str], list[str]]:
    """Return the lines on what was read, which go before the numbers, and the notes that go after the verdict."""
    if (reading := diagnosis.reading) is None:
        return [], []
    source = [f"{shorten(reading.name, 80)}: {reading.description}"]
    if verbose and reading.details:
        source.append(reading.details)
    if reading.labels and len(reading.labels) > 1:
        source.append(f"Labels: {shorten(str(reading.labels[0]), 30)} to {shorten(str(reading.labels[-1]), 30)}")
    if swapped := find_message(reading.notes, "axes-may-be-swapped"):  # If so, every number that follows is wrong.
        source.append(wording(swapped))
    return source, [f"Note: {wording(note)}" for note in reading.notes if note is not swapped]


def _details(diagnosis: Diagnosis, advice: Advice, verbose: bool, wording: Reword) -> list[str]:
    """Return the lines under the verdict: the worst observations, the next step, and the other concerns."""
    lines = []
    if isinstance(diagnosis, PointwiseDiagnosis) and not diagnosis.trust.withheld_by:
        lines += aligned(failing_rows(diagnosis), "<<<<", indent="  ")
    lines += [f"Next: {wording(advice.next_step)}", *_also(advice.also, verbose, wording)]
    if isinstance(diagnosis, PointwiseDiagnosis):
        if matched := matching_rows(diagnosis, 10 if verbose else 3):
            lines += ["Moment matching:", *aligned(matched, "<", indent="  ")]
        if diagnosis.loo and diagnosis.reading.provenance.extras.log_ratios is not None:
            lines.append("p_loo comes from the uncorrected draws, so it does not count parameters here.")
    return lines if verbose or diagnosis.trust.checked else [*lines, NOT_CHECKED]


def _also(concerns: tuple[Concern, ...], verbose: bool, wording: Reword, label: str = "Also") -> list[str]:
    if verbose:
        return [f"{label}: {_in_full(concern, wording)}" for concern in concerns]
    return [f"{label}: {'; '.join(concern.title for concern in concerns)}."] if concerns else []


def _concerns_about_models(comparison: Comparison, verbose: bool, wording: Reword) -> list[str]:
    """Give the first leading concern in full, and then every other concern about each model."""
    lines, lead = list[str](), None
    for model in comparison.models:
        others = model.concerns
        if lead is None and (lead := leading_concern(model.trust, model.concerns)):
            lines.insert(0, f"For {model.name}: {_in_full(lead, wording)}")
            others = tuple(concern for concern in others if concern is not lead)
        lines += _also(others, verbose, wording, f"Also, for {model.name}")
    return lines


def _in_full(concern: Concern, wording: Reword) -> str:
    return f"{concern.title}. {wording(concern.cause)} {wording(concern.remedy)}".rstrip()


display.as_text.register(Diagnosis, as_text)
display.as_text.register(Comparison, comparison_as_text)
display.as_html.register(Diagnosis, as_html)
display.as_report.register(Diagnosis, _full_report)
display.as_report.register(Comparison, lambda comparison: comparison_as_text(comparison, verbose=True).rstrip())
