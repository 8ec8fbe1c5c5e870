"""The ratios may be tame, but h times the ratio is not."""

import math

from ...base.formatting import digits_to_part, rounded_up
from ...base.thresholds import BIAS_THRESHOLD
from ...base.trust import Concern
from ...base.verdicts import Status
from ...importance.rules_of_thumb import minimum_draws
from ..evidence import Evidence


def heavy_h(evidence: Evidence) -> Concern | None:
    limit = evidence.result.threshold
    heavy = [float(tail.k_hat[0]) for tail in evidence.h_tails if tail.matters[0] and tail.k_hat[0] > limit]
    if not heavy:
        return None
    k_hat = max(heavy)
    size = f"{k_hat:.{digits_to_part(k_hat, limit)}f}" if math.isfinite(k_hat) else "infinite"
    if k_hat <= BIAS_THRESHOLD:
        remedy = f"Take at least {rounded_up(float(minimum_draws(k_hat)))} draws."
    elif evidence.has(Status.CONSTANT)[0] or k_hat > 1:
        remedy = "Check that h has a mean at all; a quantile or a bounded h is safer."
    else:
        remedy = "Draw more often where h is large, or estimate a quantile or a bounded h."
    cause = f"For this h, k-hat is {size}, above the limit: a few huge terms decide its mean."
    return Concern("heavy-h", "h has a heavy tail", cause, remedy)
