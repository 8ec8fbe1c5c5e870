"""How the command and the page word a `Remedy`. Python's own wording is in `psis_core.base.messages`."""

import shlex

from psis_core.base.messages import Remedy, worded

CONTROL_LABELS = {
    "kind": "The values are",
    "column": "Variable",
    "minus": "Subtract",
    "h": "Estimate the mean of",
    "axes": "Axes",
    "decimal": "Decimal mark",
    "sheet": "Sheet",
    "header": "The first row is a header",
    "missing": "Missing values",
    "predictions": "Replicated data",
    "y": "Observed data",
    "prior": "Log prior",
    "groups": "Groups",
}
"""The label of the page's control for each option."""


def for_command(message: str) -> str:
    """Return a note or an error with its remedies worded as flags."""
    return worded(message, _as_flag)


def for_page(message: str) -> str:
    """Return a note or an error with its remedies worded as the page's controls."""
    return worded(message, _as_control)


def _as_flag(remedy: Remedy) -> str:
    flag = f"--{remedy.option}"
    if remedy.together:
        return f"{remedy.purpose}, repeat {flag}."
    return f"{remedy.purpose}, use {remedy.alternatives(lambda value: f'{flag} {shlex.quote(value)}') or flag}."


def _as_control(remedy: Remedy) -> str:
    return f"{remedy.purpose}, change “{CONTROL_LABELS[remedy.option]}” under “Read it another way”."
