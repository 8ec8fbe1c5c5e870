"""A repaired model with many observations near the limit: each is a little too hopeful, and the MCSE hides that."""

from ...diagnostics import MUCH_SWAY, NEAR_THE_LIMIT
from ...verdicts import Concern
from ..evidence import Evidence

_TIMES_THE_MCSE = 3.0


def errors_add_up(evidence: Evidence) -> Concern | None:
    """The total's MCSE adds squares, as for independent errors. Biases of one sign add as they are."""
    if not (loo := evidence.loo) or not (loo.matched | loo.exact).any() or loo.flagged.size:
        return None
    near = (loo.matched | (loo.k_hat > NEAR_THE_LIMIT) | (loo.p_loo_i > MUCH_SWAY)) & ~loo.exact
    if not loo.mcse_i[near].sum() > _TIMES_THE_MCSE * loo.mcse:
        return None
    matched, allowance = "were matched, or " * bool(loo.matched.any()), loo.mcse_i[~loo.exact].sum()
    return Concern(
        "errors-add-up",
        "small errors add up",
        f"{near.sum():,} observations {matched}have a k-hat above {NEAR_THE_LIMIT} or a p_loo above {MUCH_SWAY}. "
        f"Each tends to be slightly too hopeful, so elpd_loo may be too high by about {allowance:.1f}, well beyond "
        "its MCSE.",
        "Allow for that in a comparison; where it would matter, use K-fold cross-validation.",
    )
