"""k-hat is borderline: it is only an estimate, and its interval includes the threshold."""

import numpy as np

from ...base.formatting import decimals_to_distinguish
from ...base.thresholds import BIAS_THRESHOLD
from ...base.trust import Concern
from ...base.verdicts import Status
from ...importance.pareto_posterior import k_posterior
from ..evidence import Evidence
from ..results import WeightsDiagnosis


def close_call(evidence: Evidence) -> Concern | None:
    threshold = evidence.result.threshold
    for subject, interval in (("the weights", evidence.interval), ("this mean", evidence.h_interval)):
        if interval and _includes(interval, threshold):
            low, high = interval
            digits = max(decimals_to_distinguish(high, threshold), decimals_to_distinguish(low, threshold))
            has_own_k_hat = subject == "this mean"
            opening = (
                "This mean has a k-hat of its own, whose 90% interval" if has_own_k_hat else "The 90% interval of k-hat"
            )
            cause = (
                f"{opening}, {low:.{digits}f} to {high:.{digits}f}, includes the threshold of "
                f"{round(threshold, digits):g}, so another sample could get a different verdict."
            )
            passes = has_own_k_hat or evidence.result.k_hat <= threshold
            title = f"{subject} may be unreliable" if passes else "the interval of k-hat includes the threshold"
            return Concern("close-call", title, cause, _remedy(evidence))
    # Moment matching keeps whichever step has the lower k-hat, so a final k-hat near the threshold is optimistic.
    if (loo := evidence.loo) and (near := loo.matched & (loo.k_hat > threshold - 0.1) & (loo.k_hat <= threshold)).any():
        cause = f"Moment matching left k-hat only just below the threshold{evidence.where(near)}, which may be luck."
        remedy = "Confirm the result with a refit, or sample more draws and repair it again."
        return Concern("close-call", "the repair may be unreliable", cause, remedy, columns=evidence.columns(near))
    return None


def is_borderline_for_mean(diagnosis: WeightsDiagnosis) -> bool:
    """Return whether the diagnosis has a borderline k-hat that is the mean's, rather than that of the weights."""
    if diagnosis.h_interval is None or all(concern.code != "close-call" for concern in diagnosis.concerns):
        return False
    return not (diagnosis.posterior and _includes(diagnosis.posterior.interval, diagnosis.result.threshold))


def borderline_interval_of_mean(evidence: Evidence) -> tuple[float, float] | None:
    """Return the interval of the mean's own k-hat, if it includes the threshold for a tail that matters."""
    threshold = evidence.result.threshold
    for tail in evidence.h_tails:
        k_hat = tail.k_hat[0]
        # Beyond four standard errors the interval cannot reach the threshold, so it is not worth computing.
        if tail.matters[0] and abs(k_hat - threshold) < 4 * (1 + max(k_hat, 0.7)) / np.sqrt(tail.length[0]):
            interval = k_posterior(tail.excesses(0), flat=True).interval
            if _includes(interval, threshold):
                return interval
    return None


def _includes(interval: tuple[float, float], threshold: float) -> bool:
    return interval[0] <= threshold < interval[1]


def _remedy(evidence: Evidence) -> str:
    warning = "Do not just rerun until k-hat passes."
    if np.max(evidence.result.k_hat) > BIAS_THRESHOLD:
        return f"More draws would only show which side of the threshold k-hat is on. {warning}"
    if evidence.left_out or evidence.provenance.approximation or evidence.has(Status.CONSTANT)[0]:
        return f"Take more draws to narrow the interval. {warning}"
    return "Take more draws to narrow the interval, or improve the proposal."
