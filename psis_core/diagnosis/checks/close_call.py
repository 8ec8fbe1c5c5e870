"""k-hat is itself an estimate, and its interval crosses the limit."""

from collections.abc import Iterator

import numpy as np

from ...base.formatting import digits_to_part
from ...base.thresholds import BIAS_THRESHOLD
from ...base.trust import Concern
from ...base.verdicts import Status
from ...importance.pareto_posterior import k_posterior
from ..evidence import Evidence


def close_call(evidence: Evidence) -> Concern | None:
    limit = evidence.result.threshold
    for of, (low, high) in _intervals(evidence):
        if low <= limit < high:
            digits = max(digits_to_part(high, limit), digits_to_part(low, limit))
            cause = f"The 90% interval of k{of}, {low:.{digits}f} to {high:.{digits}f}, crosses the limit"
            return Concern(
                "close-call",
                f"a close call{of}",
                f"{cause}: another sample could land on either side.",
                "More draws would only settle which side it is on; do not just draw again until it passes."
                if np.max(evidence.result.k_hat) > BIAS_THRESHOLD
                else "Take more draws to narrow it; do not just draw again until it passes."
                if evidence.left_out or evidence.provenance.approximation or evidence.has(Status.CONSTANT)[0]
                else "Take more draws to narrow it, or improve the proposal.",
            )
    # Moment matching keeps whichever step has the lower k-hat, so one that ends near the limit is flattered.
    if (loo := evidence.loo) and (near := loo.matched & (loo.k_hat > limit - 0.1) & (loo.k_hat <= limit)).any():
        cause = f"Moment matching only just brought k-hat within the limit{evidence.where(near)}, which may be luck."
        remedy = "Confirm by an exact refit, or sample more draws and repair again."
        return Concern("close-call", "a close call after matching", cause, remedy, columns=evidence.columns(near))
    return None


def _intervals(evidence: Evidence) -> Iterator[tuple[str, tuple[float, float]]]:
    if evidence.interval:
        yield "", evidence.interval
    if evidence.h_interval:
        yield " for this h", evidence.h_interval


def crossing_for_h(evidence: Evidence) -> tuple[float, float] | None:
    """The interval of the first tail of h that matters and crosses the limit."""
    return next((each for each in _for_h(evidence) if each[0] <= evidence.result.threshold < each[1]), None)


def _for_h(evidence: Evidence) -> Iterator[tuple[float, float]]:
    for tail in evidence.h_tails:
        k_hat, length = tail.k_hat[0], tail.length[0]
        # Four standard errors: further off, the interval cannot reach the limit and is not worth computing.
        if tail.matters[0] and abs(k_hat - evidence.result.threshold) < 4 * (1 + max(k_hat, 0.7)) / np.sqrt(length):
            yield k_posterior(tail.excesses(0), flat=True).interval
