"""Whether some draws bear a log density out.

Under its own density, the slope along a coordinate has mean 0, and the slope times the coordinate's deviation has
mean -1. Both follow from integrating by parts.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..importance.efficiency import relative_efficiency

MOST_COORDINATES = 16


def stray_coordinate(
    theta: Floats,
    log_density: Callable[[Floats], Floats],
    coordinates: Sequence[int],
    errors: float,
    progress: Progress = no_progress,
) -> int | None:
    """The first of `coordinates` where either mean is off by more than so many standard `errors`."""
    for done, j in enumerate(coordinates):
        progress(done / len(coordinates))
        low, middle, high = np.quantile(theta[:, j], [0.16, 0.5, 0.84])
        spread = (high - low) / 2 or theta[:, j].std()  # a heavy tail's standard deviation would step over its peak
        nudge = 0.05 * spread * (np.arange(theta.shape[1]) == j)
        with np.errstate(invalid="ignore"):
            slope = (log_density(theta + nudge) - log_density(theta - nudge)) / 0.1
        if not np.isfinite(slope).all():  # the density has an edge here, and the identities do not hold
            continue
        for terms in (slope, slope * (theta[:, j] - middle) / spread + 1):
            root = np.sqrt(terms.size * min(relative_efficiency(terms[None]), 1.0))
            error = terms.std() / root * (1 + 5 / root)  # the mean of few skewed terms is not yet normal
            if abs(terms.mean()) > max(errors * error, 0.05):
                return j
    return None
