"""Where the answer is known, as for a synthetic pair, it overrules checks that all pass."""

from dataclasses import replace

from ..base.trust import Concern
from .results import WeightsDiagnosis

_MOST_MCSES = 3


def beside_truth(found: WeightsDiagnosis, truth: float) -> WeightsDiagnosis:
    """In doubt if it was trusted, and its estimate is far from the truth."""
    if not found.trusted or (estimate := found.estimates.get("psis")) is None:
        return found
    if not (errors := abs(estimate.value - truth) / max(estimate.mcse, 1e-9)) > _MOST_MCSES:
        return found
    concern = Concern(
        "misses-truth",
        "it misses the truth",
        f"Every check passes, yet PSIS is {errors:,.1f} MCSE from the truth, which only a made-up pair can show.",
        "Draw again: if it misses often, the draws do not reach part of the target.",
    )
    return replace(found, concerns=(concern,))
