"""A repaired model with many observations near the limit: each is a little too hopeful, and the MCSE hides that."""

from ...base.trust import Concern
from ...importance.rules_of_thumb import BORDERLINE_K_HAT, INFLUENTIAL_P_LOO
from ..evidence import Evidence

_TIMES_THE_MCSE = 3.0


def errors_add_up(evidence: Evidence) -> Concern | None:
    """The total's MCSE adds squares, as for independent errors. Biases of one sign add as they are."""
    if not (loo := evidence.loo) or not (loo.matched | loo.exact).any() or loo.flagged.size:
        return None
    near = (loo.matched | (loo.k_hat > BORDERLINE_K_HAT) | (loo.p_loo_i > INFLUENTIAL_P_LOO)) & ~loo.exact
    if not loo.mcse_i[near].sum() > _TIMES_THE_MCSE * loo.mcse:
        return None
    matched, allowance = "were matched, or " * bool(loo.matched.any()), loo.mcse_i[~loo.exact].sum()
    return Concern(
        "errors-add-up",
        "small errors add up",
        f"{near.sum():,} observations {matched}have a k-hat above {BORDERLINE_K_HAT} or a p_loo above {INFLUENTIAL_P_LOO}. "
        f"Each tends to be slightly too hopeful, so elpd_loo may be too high by about {allowance:.1f}, well beyond "
        "its MCSE.",
        "Allow for that in a comparison; where it would matter, use K-fold cross-validation.",
    )
