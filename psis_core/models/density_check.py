"""A test of whether draws follow a given log density.

If they do, then along each coordinate the slope of the log density has a mean of 0, and the slope times the distance
from the centre has a mean of -1. Both identities follow from integrating by parts.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..base.types import Floats, Progress, no_progress
from ..importance.efficiency import relative_efficiency


def mismatched_coordinate(
    theta: Floats,
    log_density: Callable[[Floats], Floats],
    coordinates: Sequence[int],
    standard_errors: float,
    progress: Progress = no_progress,
) -> int | None:
    """Return the first of `coordinates` for which an identity fails by more than so many standard errors, if any."""
    for done, j in enumerate(coordinates):
        progress(done / len(coordinates))
        # With heavy tails, a step that is scaled by the standard deviation would jump over the peak.
        low, median, high = np.quantile(theta[:, j], [0.16, 0.5, 0.84])
        spread = (high - low) / 2 or theta[:, j].std()
        step = 0.05 * spread * (np.arange(theta.shape[1]) == j)
        with np.errstate(invalid="ignore"):
            slope = (log_density(theta + step) - log_density(theta - step)) / 0.1
        if not np.isfinite(slope).all():  # The density has a boundary here, so the identities do not apply.
            continue
        for terms in (slope, slope * (theta[:, j] - median) / spread + 1):
            root_ess = np.sqrt(terms.size * min(relative_efficiency(terms[None]), 1.0))
            error = terms.std() / root_ess * (1 + 5 / root_ess)  # The mean of a few skewed terms is not yet normal.
            if abs(terms.mean()) > max(standard_errors * error, 0.05):
                return j
    return None
