"""The quantity times its importance ratio has a heavy tail, even if the ratios alone do not."""

import math

from ...base.formatting import decimals_to_distinguish, rounded_up
from ...base.thresholds import BIAS_THRESHOLD
from ...base.trust import Concern
from ...base.verdicts import Status
from ...importance.rules_of_thumb import minimum_draws
from ..evidence import Evidence


def heavy_h(evidence: Evidence) -> Concern | None:
    threshold = evidence.result.threshold
    too_high = [float(tail.k_hat[0]) for tail in evidence.h_tails if tail.matters[0] and tail.k_hat[0] > threshold]
    if not too_high:
        return None
    k_hat = max(too_high)
    if k_hat <= BIAS_THRESHOLD:
        remedy = f"Take at least {rounded_up(float(minimum_draws(k_hat)))} draws."
    elif evidence.has(Status.CONSTANT)[0] or k_hat > 1:
        remedy = "Check that the quantity has a finite mean. A quantile or a bounded quantity is safer to estimate."
    else:
        remedy = "Move the proposal towards large values of the quantity, or estimate a quantile or a bounded quantity."
    shown = f"{k_hat:.{decimals_to_distinguish(k_hat, threshold)}f}" if math.isfinite(k_hat) else "infinite"
    cause = f"For this mean, k-hat is {shown}, above the threshold, so a few extreme draws dominate the estimate."
    return Concern("heavy-h", "the quantity has a heavy tail", cause, remedy)
