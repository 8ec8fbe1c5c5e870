"""The log-likelihood was summed over the observations."""

import numpy as np

from ...base.trust import Concern
from ..evidence import Evidence

_FEW = 32


def summed(evidence: Evidence) -> Concern | None:
    if evidence.loo is None:
        return None
    means, count = evidence.stats.mean, evidence.count
    with np.errstate(over="ignore", invalid="ignore"):
        total = np.abs(2 * means - means.sum()) < 1e-5 * np.abs(means)
        # Many large values that differ from one another are those of multivariate observations.
        few = (
            count <= _FEW
            or evidence.result.draws < _FEW
            or np.std(evidence.loo.lpd_i) < 0.01 * abs(evidence.loo.lpd_i[0])
        )
    if count == 1 or (few and np.mean(evidence.loo.lpd_i < -100) > 0.5):
        cause = "This log-likelihood seems to be summed over the observations"
    elif count > 2 and means[0] < -5 and (means == means[0]).all():
        cause = "Every column is the same, as when each holds the log-likelihood summed over all the observations"
    elif count > 3 and total.sum() == 1:
        cause = f"What was read as {evidence.name(int(total.argmax()))} is the others summed"
    else:
        return None
    return Concern(
        "summed",
        "the log-likelihood looks summed",
        f"{cause}, so a whole sum is left out at a time.",
        "Save one value for each observation in each draw, and no total.",
    )
