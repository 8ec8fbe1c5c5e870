"""What k-hat cannot see. Each check looks at the `Evidence` and gives a `Concern`, or None."""

from dataclasses import replace

from ...base.trust import Concern
from ..evidence import Evidence
from .already_smoothed import already_smoothed
from .approximate import approximate
from .close_call import close_call
from .constant_h import constant_h
from .divergences import divergences
from .empty_observations import empty_observations
from .errors_add_up import errors_add_up
from .heavy_h import heavy_h
from .implausible_exact import implausible_exact
from .low_ess import low_ess
from .nested_sampling import nested_sampling
from .not_converged import not_converged
from .resampled import resampled
from .rough_refit import rough_refit
from .rounded import rounded
from .summed import summed
from .swapped_axes import swapped_axes
from .ties import ties

CHECKS = (
    swapped_axes,
    resampled,
    already_smoothed,
    not_converged,
    approximate,
    summed,
    nested_sampling,
    divergences,
    rounded,
    ties,
    empty_observations,
    constant_h,
    heavy_h,
    implausible_exact,
    rough_refit,
    low_ess,
    errors_add_up,
    close_call,
)
"""Weightiest first: a fault in the draws explains the faults that follow from it."""
DOWNSTREAM = (
    "empty-observations",
    "constant-h",
    "heavy-h",
    "implausible-exact",
    "rough-refit",
    "low-ess",
    "errors-add-up",
    "close-call",
)
"""The concerns that cannot be why k-hat is high."""


def concerns_of(evidence: Evidence) -> tuple[Concern, ...]:
    return in_order([concern for check in CHECKS if (concern := check(evidence))])


def in_order(found: list[Concern]) -> tuple[Concern, ...]:
    """Weightiest first, and with no advice that a weightier one overrules."""
    if found and found[0].code == "swapped-axes":  # every other check was made of the wrong thing
        return (found[0],)
    if any(each.withholds for each in found):  # k-hat has no meaning, so nor has its interval
        found = [each for each in found if each.code != "close-call"]
    if any(each.withholds or each.code in ("not-converged", "divergences") for each in found):
        found = [replace(each, remedy="Mend the draws first.") if each.code == "low-ess" else each for each in found]
    return tuple(sorted(found, key=lambda concern: not concern.withholds))
