"""The checks for problems that k-hat cannot detect. Each is one module, named after the code of its concern.

A check is a function that takes the `Evidence` about a result, and returns a `Concern` or None. Read `divergences`
first, which is the shortest. The modules `different_data`, `mixed_kinds` and `many_models` check a comparison instead,
and are called from ``diagnosis/comparing.py``.

To add a check:

1. Copy ``divergences.py`` to a new module in this folder, and give its concern a new code. If the check needs a fact
   that `Evidence` lacks, add a field with a default to `Evidence`, and fill it in ``diagnosis/examine.py``. A fact
   from the file belongs in `Provenance`, in ``readers/provenance.py``, and is filled in by that format's reader.
2. Word the concern. The title is a short lower-case clause that follows a colon in the headline. The cause and the
   remedy are each one or two sentences. Set ``withholds=True`` only if the problem leaves k-hat with no meaning.
3. Add the function to `CHECKS` below, ahead of the checks for any problems that follow from it.
4. If a better estimate from the same draws would remove the problem, add its code to `REPAIRABLE` in ``base/trust.py``.
   Otherwise, if it cannot make k-hat high, add its code to `CANNOT_CAUSE_HIGH_K_HAT` below.
5. Test it in ``tests/core/checks/``, on healthy input too, and describe it in ``docs/reference/checks.md``.

Nothing else needs to change: the page, the command and the JSON show whatever concerns a result has.
"""

from dataclasses import replace

from ...base.trust import REPAIRABLE, Concern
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
"""The most serious come first, because a problem with the draws explains the problems that follow from it."""
CANNOT_CAUSE_HIGH_K_HAT = REPAIRABLE | {"empty-observations", "constant-h", "heavy-h"}
"""When k-hat fails, these concerns are listed after the advice about k-hat. Any other concern replaces that advice."""


def concerns_of(evidence: Evidence) -> tuple[Concern, ...]:
    """Run every check, and return the concerns with the most serious first."""
    return in_order([concern for check in CHECKS if (concern := check(evidence))])


def in_order(concerns: list[Concern]) -> tuple[Concern, ...]:
    """Put the most serious concerns first, and remove any advice that a more serious concern overrules."""
    if concerns and concerns[0].code == "swapped-axes":  # The other checks looked at the wrong values.
        return (concerns[0],)
    is_withheld = any(concern.withholds for concern in concerns)
    if is_withheld:  # If k-hat has no meaning, neither has its interval.
        concerns = [concern for concern in concerns if concern.code != "close-call"]
    if is_withheld or any(concern.code in ("not-converged", "divergences") for concern in concerns):
        remedy = "Fix the problem with the draws first."
        concerns = [replace(concern, remedy=remedy) if concern.code == "low-ess" else concern for concern in concerns]
    return tuple(sorted(concerns, key=lambda concern: not concern.withholds))
