"""A refit is imprecise. It is a Monte Carlo mean too, and hardly any of its draws explain a gross outlier."""

import numpy as np

from ...base.trust import Concern
from ...cross_validation.result import LooResult
from ...importance.rules_of_thumb import MIN_REFIT_ESS, is_imprecise_refit
from ..evidence import Evidence


def rough_refit(evidence: Evidence) -> Concern | None:
    if not (loo := evidence.loo) or not (rough := loo.exact & is_imprecise_refit(loo.mcse_i)).any():
        return None
    if matching_may_help(loo):
        remedy = "Use moment matching instead of the refit, if your tool has it, or try a more robust likelihood."
    else:
        remedy = "Moment matching has failed there too. Check the data, or try a more robust likelihood."
    p_loo = f"{'up to ' if rough.sum() > 1 else ''}{loo.p_loo_i[rough].max():.1f}"
    return Concern(
        "rough-refit",
        "a refit is imprecise",
        f"The refit{evidence.where(rough)} has fewer than {MIN_REFIT_ESS} effective draws, because the left-out value "
        f"is very unlikely under the model (p_loo {p_loo}). Its elpd can be far too low.",
        remedy,
        columns=evidence.columns(rough),
    )


def matching_may_help(loo: LooResult) -> bool:
    """Return whether some imprecise refit is of an observation for which moment matching has not already failed."""
    failed = [history.observation for history in loo.trails if not history.k_hats[-1] <= loo.threshold]
    return bool(np.delete(loo.exact & is_imprecise_refit(loo.mcse_i), failed).any())
