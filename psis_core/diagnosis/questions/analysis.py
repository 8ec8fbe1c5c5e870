"""What the further analyses share: the draws that they need, and the concerns that they inherit from the fit."""

from collections.abc import Iterable

from ...base.errors import InputError
from ...base.trust import Concern, Trust
from ...base.verdicts import Verdict
from ..checks import CANNOT_CAUSE_HIGH_K_HAT
from ..results import PointwiseDiagnosis


def inherited_concerns(fit: PointwiseDiagnosis) -> tuple[Concern, ...]:
    """Return the concerns about the draws, which affect everything that is computed from this fit."""
    about_draws = (concern for concern in fit.concerns if concern.code not in CANNOT_CAUSE_HIGH_K_HAT)
    return tuple(concern for concern in about_draws if concern.columns is None or concern.withholds)


def trust_of(fit: PointwiseDiagnosis, verdict: Verdict, own_concerns: Iterable[Concern] = ()) -> Trust:
    """Return the trust in an analysis of this fit, given the verdict of the analysis's own k-hat."""
    return Trust(verdict, (*inherited_concerns(fit), *own_concerns), fit.trust.checked)


def has_log_lik_draws(fit: PointwiseDiagnosis) -> bool:
    """Return False for a matrix of weights, and for a result that was saved without its draws."""
    return fit.loo is not None and not fit.reading.provenance.stored_loo


def require_log_lik_draws(fit: PointwiseDiagnosis, *, equal_chains: bool = True) -> None:
    """Refuse a fit whose weights cannot be applied to its other variables."""
    if not has_log_lik_draws(fit):
        raise InputError(
            "This analysis needs the draws of a pointwise log-likelihood. Provide the fit itself.", code="no-draws"
        )
    if equal_chains and fit.reading.provenance.equal_length_rows is not None:
        raise InputError(
            "This analysis needs chains of equal length. Cut them to the length of the shortest, and try again.",
            code="unequal-chains",
        )


def require_saved(**is_saved: object) -> None:
    """Refuse a fit that lacks any of these parts. The error's field ``missing`` lists them."""
    if missing := [part for part, saved in is_saved.items() if not saved]:
        raise InputError(f"The fit does not contain the {' or the '.join(missing)}.", code="not-saved", missing=missing)
