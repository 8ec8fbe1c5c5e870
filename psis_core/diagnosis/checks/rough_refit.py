"""A refit is a Monte Carlo mean too, and for a gross outlier none of its draws comes near what that mean rests on."""

import numpy as np

from ...base.trust import Concern
from ...cross_validation.result import LooResult
from ...importance.rules_of_thumb import MIN_REFIT_ESS, is_rough
from ..evidence import Evidence


def matching_may_help(loo: LooResult) -> bool:
    """Whether any rough refit is of an observation that it has not failed on already."""
    failed = [each.observation for each in loo.trails if not each.k_hats[-1] <= loo.threshold]
    return bool(np.delete(loo.exact & is_rough(loo.mcse_i), failed).any())


def rough_refit(evidence: Evidence) -> Concern | None:
    if not (loo := evidence.loo):
        return None
    rough = loo.exact & is_rough(loo.mcse_i)
    if not rough.any():
        return None
    p_loo = f"{'up to ' * bool(rough.sum() > 1)}{loo.p_loo_i[rough].max():.1f}"
    remedy = (
        "Use moment matching in place of that refit, if your tool has it, or"
        if matching_may_help(loo)
        else "Moment matching has failed there too: check the data, or use"
    )
    return Concern(
        "rough-refit",
        "a refit is not exact here",
        f"The refit{evidence.where(rough)} rests on under {MIN_REFIT_ESS} effective draws: with a p_loo of {p_loo}, "
        "hardly any draw makes the left-out value likely. Its elpd is then rough, and can be far too low.",
        f"{remedy} a likelihood under which the value is less of a surprise.",
        columns=evidence.columns(rough),
    )
