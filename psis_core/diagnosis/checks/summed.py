"""The log-likelihood was summed over the observations, instead of being saved for each one."""

import numpy as np

from ...base.trust import Concern
from ..evidence import Evidence

_FEW = 32


def summed(evidence: Evidence) -> Concern | None:
    if evidence.loo is None or evidence.loo._members is not None:  # The columns of groups are sums by design.
        return None
    means, count, lpd_i = evidence.stats.mean, evidence.count, evidence.loo.lpd_i
    with np.errstate(over="ignore", invalid="ignore"):
        is_total = np.abs(2 * means - means.sum()) < 1e-5 * np.abs(means)
        # Many very low values that differ from one another belong to multivariate observations.
        few_or_alike = min(count - 1, evidence.result.draws) < _FEW or np.std(lpd_i) < 0.01 * abs(lpd_i[0])
    if count == 1 or (few_or_alike and np.mean(lpd_i < -100) > 0.5):
        sign = "The log-likelihood seems to be summed over the observations"
    elif count > 2 and means[0] < -5 and (means == means[0]).all():
        sign = "Every column is the same, which suggests that each is the log-likelihood summed over all observations"
    elif count > 3 and is_total.sum() == 1:
        sign = f"The column that was read as {evidence.name(int(is_total.argmax()))} is the sum of the others"
    else:
        return None
    cause = f"{sign}. Leaving out such a column leaves out many observations at once."
    remedy = "Save one value for each observation in each draw, without a total."
    return Concern("summed", "the log-likelihood looks summed", cause, remedy)
