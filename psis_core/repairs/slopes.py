"""Whether some draws bear a log density out.

Under its own density, the slope along a coordinate has mean 0, and the slope times the coordinate's deviation has
mean -1. Both follow from integrating by parts.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..efficiency import relative_efficiency
from ..typedefs import Floats, Progress, no_progress

MOST_COORDINATES = 16


def stray_coordinate(
    theta: Floats,
    log_density: Callable[[Floats], Floats],
    coordinates: Sequence[int],
    errors: float,
    progress: Progress = no_progress,
) -> int | None:
    """The first of `coordinates` where either mean is off by more than so many standard `errors`."""
    mean, sd = theta.mean(axis=0), theta.std(axis=0)
    for done, j in enumerate(coordinates):
        progress(done / len(coordinates))
        nudge = 0.05 * sd[j] * (np.arange(theta.shape[1]) == j)
        with np.errstate(invalid="ignore"):
            slope = (log_density(theta + nudge) - log_density(theta - nudge)) / 0.1
        if not np.isfinite(slope).all():  # the density has an edge here, and the identities do not hold
            continue
        for terms in (slope, slope * (theta[:, j] - mean[j]) / sd[j] + 1):
            error = terms.std() / np.sqrt(terms.size * min(relative_efficiency(terms[None]), 1.0))
            if abs(terms.mean()) > max(errors * error, 0.05):
                return j
    return None
