"""Where the true answer is known, as for a simulated target and proposal, it can overrule checks that all pass."""

from dataclasses import replace

from ..base.trust import Concern
from .results import WeightsDiagnosis

_MAX_ERROR_IN_MCSES = 3


def checked_against_truth(diagnosis: WeightsDiagnosis, truth: float) -> WeightsDiagnosis:
    """Return the diagnosis, with a concern added if it was trusted although its estimate is far from the truth."""
    if not diagnosis.trusted or (estimate := diagnosis.estimates.get("psis")) is None:
        return diagnosis
    if not (error := abs(estimate.value - truth) / max(estimate.mcse, 1e-9)) > _MAX_ERROR_IN_MCSES:
        return diagnosis
    concern = Concern(
        "misses-truth",
        "the estimate misses the true value",
        f"Every check passes, but the PSIS estimate is {error:,.1f} MCSE from the true value. In a real problem the "
        "true value is unknown, so you would not see this.",
        "Draw again. If the estimate misses often, the proposal does not reach part of the target.",
    )
    return replace(diagnosis, concerns=(concern,))
