"""The largest ratios take only a few values, or the very largest occurs many times."""

import math

import numpy as np

from ..._engine.survey import STAIRCASE_REPEATS
from ...base.formatting import shorten
from ...base.trust import Concern
from ...base.verdicts import Status
from ...readers.meaning.weights import REPEAT_COUNTS
from ..evidence import Evidence
from .rounded import is_coarse


def ties(evidence: Evidence) -> Concern | None:
    if evidence.provenance.altered == "counts":
        return REPEAT_COUNTS
    stats = evidence.stats
    with np.errstate(all="ignore"):
        by_rounding = 3 * evidence.step / stats.spacing
        # Two neighbours can be equal through rounding, or as the shuffled repeats of a chain. Many rarely are.
        by_chance = np.fmax(np.fmax(by_rounding, 1 - 1 / stats.repeats), 0.02) ** (stats.at_extreme - 1)
    stands_out = stats.at_extreme > (10 + 3 * math.log(evidence.count)) * np.maximum(stats.at_next, 1)
    capped = (stats.at_extreme >= 3) & ((by_chance * evidence.count < 1e-3) | stands_out)
    few_values = (stats.repeats > STAIRCASE_REPEATS) & ~(by_rounding >= 1)
    tied = (((capped | few_values) & evidence.has(Status.FITTED)) | evidence.has(Status.TIED_TAIL)) & evidence.estimated
    if not tied.any():
        return None
    first = int(tied.argmax())
    if evidence.single and capped[first] and (ratios := evidence.log_ratios) is not None:
        finding = f"{np.count_nonzero(ratios == ratios.max()):,} draws share exactly the same largest ratio"
    else:
        finding = f"Many of the largest ratios are exactly equal{evidence.where(tied)}"
    explanation, remedy = _explanation_and_remedy(evidence, first)
    cause = f"{finding}, so k-hat cannot measure the tail. {explanation}"
    return Concern("ties", "the largest ratios are tied", cause, remedy, columns=evidence.columns(tied))


def _explanation_and_remedy(evidence: Evidence, column: int) -> tuple[str, str]:
    """Name one cause if there is evidence for it, and otherwise list the possible causes."""
    if is_coarse(evidence)[column]:
        return "The cause is rounding.", "Save the values with more digits."
    if name := evidence.provenance.discrete:
        return (
            f"The discrete parameter {shorten(name)} gives the likelihood only a few values.",
            "Marginalise that parameter out of the log-likelihood, or use refits or K-fold cross-validation.",
        )
    if evidence.stats.at_extreme[column] < 3 and 0 < evidence.stats.repeats[column] < 1.05:
        return "The same draw repeats many times in a row, as in a stuck chain.", "Tune the sampler, or thin the chain."
    if evidence.loo is not None or evidence.left_out:
        return (
            "Possible causes are a discrete parameter, a clipped likelihood, repeated draws and rounding.",
            "Marginalise out discrete parameters and save unclipped values at full precision. Otherwise use refits or "
            "K-fold cross-validation.",
        )
    return (
        "Possible causes are capped weights, exact discrete ratios, a discrete parameter, repeat counts and rounding.",
        "If the weights were capped or rounded, provide the raw ratios. If they are exact and no larger ratio is "
        "possible, judge them by the ESS.",
    )
