"""A repair that was made elsewhere comes back, as a file or typed.

`result` is the fit as it stands, perhaps with earlier repairs, and `plain` the same as it was read.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.errors import AmbiguousInput, InputError, about
from ..base.formatting import counted
from ..base.label_matching import match
from ..base.types import Floats
from ..base.verdicts import Verdict
from ..cross_validation.exact_values import overruled, too_hopeful
from ..cross_validation.result import LooResult, with_estimates
from ..importance.rules_of_thumb import BORDERLINE_K_HAT, INFLUENTIAL_P_LOO, is_rough, refit_mcse
from ..readers import read
from ..readers.exact_values import HEADER_WITHIN, find_header, parse_exact
from ..readers.side_data import text_of
from .inputs import stored_result

_REPAIRED = ("elpd_i", "mcse_i", "k_hat", "ess", "r_eff", "status", "verdict_i", "exact")
_NO_REPAIR = "It is no repaired result: bring a saved result, or a CSV with the header observation,exact_elpd."


def is_exact_table(source: Path | bytes) -> bool:
    with suppress(InputError):
        return find_header(text_of(source, HEADER_WITHIN)) is not None
    return False


def with_returned(result: LooResult, name: str, source: Path | bytes, plain: LooResult | None = None) -> LooResult:
    """The file is a table of exact values, or a result that we or R's loo saved."""
    if is_exact_table(source):
        with about(name):
            return with_table(result, text_of(source), plain)
    reading = None
    with suppress(AmbiguousInput):  # a saved result leaves nothing to ask
        reading = read((name, source))
    with about(name):
        if reading is None or not reading.provenance.stored_loo:
            raise InputError(_NO_REPAIR)
        return with_repairs_of(result, stored_result(reading), plain)


def with_table(result: LooResult, text: str, plain: LooResult | None = None) -> LooResult:
    """The values are taken for means over refits with as many draws as the fit."""
    exact, plain = parse_exact(text, result.observations), plain or result
    given, passing = np.flatnonzero(~np.isnan(exact)), (plain.verdict_i == Verdict.RELIABLE) & ~plain.exact
    calm = passing & (plain.k_hat_before <= BORDERLINE_K_HAT) & (plain.p_loo_i <= INFLUENTIAL_P_LOO)
    if calm[given].any() and np.isin(given + 1, plain.flagged).all():
        at = int(given[calm[given]][0])
        raise InputError(f"Observation {at + 1:,} is not flagged, but {at + 2:,} is: count the observations from 1.")
    _refuse_too_hopeful(plain, exact)
    if (far := np.flatnonzero(calm & (exact < plain.elpd_i - 4 * plain.mcse_i - 0.5))).size:
        at = int(far[0])
        raise InputError(
            f"Observation {at + 1:,} is not flagged, and PSIS gives it {plain.elpd_i[at]:.4g}, far from "
            f"{exact[at]:.4g}: check its number, counted from 1."
        )
    return overruled(result, exact, refit_mcse(result.lpd_i - exact, result.draws))


def _refuse_too_hopeful(plain: LooResult, exact: Floats) -> None:
    if concern := too_hopeful(plain, exact):
        raise InputError(concern.text)


def same_fit(result: LooResult, other: LooResult) -> bool:
    """Whether another result is of these very draws. Models with like posteriors can differ greatly in their elpd."""
    if (result.observations, result.draws) != (other.observations, other.draws):
        return False
    if (order := match([result.labels, other.labels], result.observations)[1]) is None:
        return False
    agrees = np.isclose(result.lpd_i, other.lpd_i[order], rtol=2e-5, atol=2e-5)
    # R's loo takes the lpd of a matched observation from the moved draws.
    return bool(agrees.any() and (agrees | result.matched | other.matched[order]).all())


def with_repairs_of(result: LooResult, other: LooResult, plain: LooResult | None = None) -> LooResult:
    """Take over the exact and the matched values of another result of the same fit.

    They replace earlier ones, but an exact value gives way to a matched one only if it is a rough refit's.
    """
    if not same_fit(result, other):
        raise InputError(
            "This result is not of the same fit: it was computed from other draws. "
            "Bring the result of these very draws, or open it as a model of its own."
        )
    order = match([result.labels, other.labels], result.observations)[1]
    assert order is not None
    if not (other.exact.any() or other.matched.any()):
        flagged = counted(other.flagged.size, "observation")
        raise InputError(f"This result holds no refit and no moment matching, and flags {flagged}: repair it first.")
    exact = np.where(other.exact, other.elpd_i, np.nan)[order]
    matched = other.matched[order] & (~result.exact | is_rough(result.mcse_i))
    if not (other.exact.any() or matched.any()):
        raise InputError("All that this result matched has an exact value already, which is better: keep those.")
    _refuse_too_hopeful(plain or result, exact)
    plain, result = plain or result, overruled(result, exact, other.mcse_i[order])
    theirs, before = (
        {each.observation: each for each in other.trails},
        {each.observation: each for each in result.trails},
    )
    trails = dict(before)
    for i in np.flatnonzero(matched).tolist():
        trail = theirs[int(order[i])]
        elpd, k_hat = (before[i].elpd_before, before[i].k_hats[0]) if i in before else (plain.elpd_i[i], plain.k_hat[i])
        trails[i] = replace(trail, observation=i, elpd_before=float(elpd), k_hats=(float(k_hat), *trail.k_hats[1:]))
    changes = {name: np.where(matched, getattr(other, name)[order], getattr(result, name)) for name in _REPAIRED}
    changes["r_eff"] = np.where(np.isnan(changes["r_eff"]), result.r_eff, changes["r_eff"])  # R's loo may keep none
    return with_estimates(result, np.flatnonzero(matched), **changes, trails=tuple(trails.values()))
