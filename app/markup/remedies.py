"""How the command and the page word a `Remedy`. Python's own wording is in `psis_core.base.messages`."""

import shlex
from collections.abc import Collection

from psis_core.base.messages import REPAIR, Remedy, python_wording, worded

REREAD_TITLE = "Read it another way"
CONTROL_LABELS = {
    "kind": "The values are",
    "axes": "Order of the axes",
    "header": "The first row is",
    "decimal": "Decimal mark",
    "missing": "Missing values",
    "column": "Column or variable",
    "together": "Variables to take together",
    "minus": "Log proposal density to subtract",
    "h": "Estimate the mean of",
    "y": "Observed data",
    "predictions": "Replicated data",
    "prior": "Log prior density",
}
"""The label of each control under `REREAD_TITLE`, in the order in which the controls appear."""


def for_command(message: str) -> str:
    """Return a note or an error with its remedies worded as flags."""

    def wording(remedy: Remedy) -> str:
        return python_wording(remedy) if remedy == REPAIR else f"{remedy.purpose}, {_flag_instruction(remedy)}."

    return worded(message, wording)


def for_page(message: str, controls: Collection[str] = ()) -> str:
    """Return a note or an error with its remedies worded for the page or the offline report.

    `controls` names the options that the visitor can change right now. Any other remedy refers to the command, so that
    the text never points to a control that is missing, as it is after a refusal.
    """

    def wording(remedy: Remedy) -> str:
        if remedy == REPAIR:  # The page has a button for it, just below the verdict.
            return ""
        control = "together" if remedy.together else remedy.option
        if control not in controls:
            return f"{remedy.purpose}, run “psis-explorer diagnose” and {_flag_instruction(remedy)}."
        return f"{remedy.purpose}, change “{CONTROL_LABELS[control]}” under “{REREAD_TITLE}”."

    return worded(message, wording)


def _flag_instruction(remedy: Remedy) -> str:
    flag = f"--{remedy.option}"
    if remedy.together:
        return f"repeat {flag}"
    return f"use {remedy.alternatives(lambda value: f'{flag} {shlex.quote(value)}') or flag}"
