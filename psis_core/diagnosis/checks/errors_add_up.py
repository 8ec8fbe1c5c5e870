"""After a repair, many influential observations are each slightly optimistic, which the total's MCSE does not show.

The total's MCSE adds the squares of the errors, as if they were independent. Biases of the same sign add up directly.
"""

from ...base.trust import Concern
from ...importance.rules_of_thumb import BORDERLINE_K_HAT, INFLUENTIAL_P_LOO
from ..evidence import Evidence

_MAX_BIAS_IN_MCSES = 3.0


def errors_add_up(evidence: Evidence) -> Concern | None:
    if not (loo := evidence.loo) or not (loo.matched | loo.exact).any() or loo.flagged.size:
        return None
    influential = (loo.matched | (loo.k_hat > BORDERLINE_K_HAT) | (loo.p_loo_i > INFLUENTIAL_P_LOO)) & ~loo.exact
    if not loo.mcse_i[influential].sum() > _MAX_BIAS_IN_MCSES * loo.mcse:
        return None
    matched = "moment matched, " if loo.matched.any() else ""
    return Concern(
        "errors-add-up",
        "many small errors add up",
        f"{influential.sum():,} observations are influential ({matched}k-hat above {BORDERLINE_K_HAT} or p_loo above "
        f"{INFLUENTIAL_P_LOO}). Their estimates tend to be slightly optimistic, so elpd_loo may be too high by about "
        f"{loo.mcse_i[~loo.exact].sum():.1f}, well beyond its MCSE.",
        "Allow for that error when you compare models. If it could change the ranking, use K-fold cross-validation.",
    )
