"""The largest ratios take few values, or the very largest comes again and again."""

import math

import numpy as np

from ..._engine.survey import STAIRCASE
from ...base.formatting import shorten
from ...base.trust import Concern
from ...base.verdicts import Status
from ...readers.meaning.scale import COUNTS
from ..evidence import Evidence
from .rounded import is_coarse


def ties(evidence: Evidence) -> Concern | None:
    provenance, survey = evidence.provenance, evidence.stats
    if provenance.altered == "counts":
        return Concern("ties", "these are repeat counts", *COUNTS, withholds=True)
    with np.errstate(all="ignore"):
        by_rounding = 3 * evidence.step / survey.spacing
        # Two neighbours can be equal by rounding, or as the shuffled repeats of a chain. So can many, rarely.
        chance = np.fmax(np.fmax(by_rounding, 1 - 1 / survey.repeats), 0.02) ** (survey.at_extreme - 1)
    stands_out = survey.at_extreme > (10 + 3 * math.log(evidence.count)) * np.maximum(survey.at_next, 1)
    capped = (survey.at_extreme >= 3) & ((chance * evidence.count < 1e-3) | stands_out)
    stairs = (survey.repeats > STAIRCASE) & ~(by_rounding >= 1)
    tied = (((capped | stairs) & evidence.has(Status.FITTED)) | evidence.has(Status.TIED_TAIL)) & evidence.estimated
    if not tied.any():
        return None
    at = int(tied.argmax())
    if evidence.single and capped[at] and (ratios := evidence.log_ratios) is not None:
        found = f"{np.count_nonzero(ratios == ratios.max()):,} draws share the largest ratio exactly"
    else:
        found = f"Many of the largest ratios are exactly equal{evidence.where(tied)}"
    why, remedy = _cause(evidence, at)
    cause = f"{found}, so k-hat cannot read the tail. {why}"
    return Concern("ties", "the largest ratios are tied", cause, remedy, columns=evidence.columns(tied))


def _cause(evidence: Evidence, at: int) -> tuple[str, str]:
    """One cause where there is evidence for it, and otherwise all that look the same."""
    survey, of_model = evidence.stats, evidence.loo is not None or evidence.left_out
    if is_coarse(evidence)[at]:
        return "Rounding has made them so.", "Save more digits."
    if name := evidence.provenance.discrete:
        return (
            f"The discrete parameter {shorten(name)} gives the likelihood only a few values.",
            "Sum it out of the log-likelihood, or use exact refits or K-fold cross-validation.",
        )
    if survey.at_extreme[at] < 3 and 0 < survey.repeats[at] < 1.05:
        return "The same draw comes many times in a row, as in a chain that sticks.", "Tune the sampler, or thin."
    if of_model:
        return (
            "A discrete parameter, a clipped likelihood, repeated draws and rounding all look so.",
            "Sum out discrete parameters and save unclipped values in full; or else use exact refits or K-fold.",
        )
    return (
        "Capped weights, exact discrete ratios, a discrete parameter, repeat counts and rounding all look so.",
        "If they were capped or rounded, bring the raw ratios. If they are exact, and no larger one is possible, "
        "go by the ESS.",
    )
