"""Applies a repair that was made elsewhere: a table of exact values, or a saved result of the same fit.

In each function, `result` is the fit with any earlier repairs, and `plain` is the same fit without them.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..base.errors import AmbiguousInput, InputError, about
from ..base.label_matching import match_observations
from ..base.trust import REPAIRABLE, merged
from ..base.types import Floats, Ints
from ..base.verdicts import Verdict
from ..cross_validation.exact_values import ELPD_TOLERANCE, too_high_concern, with_exact_values
from ..cross_validation.result import LooResult, with_estimates
from ..importance.rules_of_thumb import BORDERLINE_K_HAT, INFLUENTIAL_P_LOO, is_imprecise_refit, refit_mcse
from ..readers import read
from ..readers.exact_values import HEADER_SEARCH_LENGTH, find_header, parse_exact
from ..readers.text.decoding import read_whole_text
from .inputs import stored_result

_MATCHED_FIELDS = ("elpd_i", "mcse_i", "k_hat", "ess", "r_eff", "status", "verdict_i", "exact")


def is_exact_table(source: Path | bytes) -> bool:
    """Return whether a file has the header of a table of exact values."""
    with suppress(InputError):
        return find_header(read_whole_text(source, HEADER_SEARCH_LENGTH)) is not None
    return False


def with_repair_file(result: LooResult, name: str, source: Path | bytes, plain: LooResult | None = None) -> LooResult:
    """Apply the repair in a file, which is a table of exact values or a result that we or R's loo saved."""
    if is_exact_table(source):
        with about(name):
            return with_exact_table(result, read_whole_text(source), plain)
    reading = None
    with suppress(AmbiguousInput):  # A saved result is never ambiguous, so this file is something else.
        reading = read((name, source))
    with about(name):
        if reading is None or not reading.provenance.stored_loo:
            raise InputError(
                "This file does not contain a repair. "
                "Provide a saved LOO result, or a CSV file with the header observation,exact_elpd.",
                code="no-repairs",
            )
        return with_repairs_of(result, stored_result(reading), plain)


def with_exact_table(result: LooResult, text: str, plain: LooResult | None = None) -> LooResult:
    """Apply a table of exact values. They are assumed to come from refits with as many draws as the fit."""
    exact, plain = parse_exact(text, result.observations), plain or result
    given, passing = np.flatnonzero(~np.isnan(exact)), (plain.verdict_i == Verdict.RELIABLE) & ~plain.exact
    clearly_reliable = passing & (plain.k_hat_before <= BORDERLINE_K_HAT) & (plain.p_loo_i <= INFLUENTIAL_P_LOO)
    needless = given[clearly_reliable[given]]
    if needless.size and np.isin(given + 1, plain.flagged).all():
        raise InputError(
            f"Observation {needless[0] + 1:,} is not flagged, but {needless[0] + 2:,} is, so the table seems to count "
            "from 0. Count the observations from 1.",
            code="counted-from-zero",
        )
    _refuse_too_high(plain, exact)
    too_low = np.flatnonzero(clearly_reliable & (exact < plain.elpd_i - 4 * plain.mcse_i - ELPD_TOLERANCE))
    if too_low.size:
        i = too_low[0]
        raise InputError(
            f"The exact value {exact[i]:.4g} for observation {i + 1:,} is far below its reliable PSIS estimate of "
            f"{plain.elpd_i[i]:.4g}. Check the observation's number, which is counted from 1.",
            code="implausible-exact",
        )
    return with_exact_values(result, exact, refit_mcse(result.lpd_i - exact, result.draws))


def _refuse_too_high(plain: LooResult, exact: Floats) -> None:
    if concern := too_high_concern(plain, exact):
        raise InputError(concern.text, code=concern.code)


def from_same_draws(result: LooResult, other: LooResult) -> bool:
    """Return whether two results come from the same draws. Similar posteriors can have very different elpds."""
    return _order_if_same_fit(result, other) is not None


def _order_if_same_fit(result: LooResult, other: LooResult) -> Ints | None:
    """Return the index in `other` of each observation of `result`, or None if they come from different draws."""
    if (result.observations, result.draws) != (other.observations, other.draws):
        return None
    if (order := match_observations([result.labels, other.labels], result.observations)[1]) is None:
        return None
    agrees = np.isclose(result.lpd_i, other.lpd_i[order], rtol=2e-5, atol=2e-5)
    # R's loo computes the lpd of a matched observation from the moved draws, so that one may differ.
    return order if agrees.any() and (agrees | result.matched | other.matched[order]).all() else None


def with_repairs_of(result: LooResult, other: LooResult, plain: LooResult | None = None) -> LooResult:
    """Take over the exact and the matched values of another result of the same fit, and its concerns about the draws.

    The values replace earlier repairs, except that a matched value replaces an exact one only if that refit was rough.
    """
    plain, order = plain or result, _order_if_same_fit(result, other)
    if order is None:
        raise InputError(
            "This result does not belong to this fit, because it was computed from different draws. "
            "Provide a result that was computed from this fit's draws, or open this one as a separate model.",
            code="not-same-fit",
        )
    if not (other.exact.any() or other.matched.any()):
        raise InputError(
            "This result contains no values from refits or from moment matching. Repair it before you save it.",
            code="no-repairs",
        )
    exact = np.where(other.exact, other.elpd_i, np.nan)[order]
    matched = other.matched[order] & (~result.exact | is_imprecise_refit(result.mcse_i))
    if not (other.exact.any() or matched.any()):
        raise InputError(
            "Every observation that this result repairs by moment matching already has an exact value, which is "
            "better. Keep the exact values.",
            code="already-exact",
        )
    _refuse_too_high(plain, exact)
    result = with_exact_values(result, exact, other.mcse_i[order])
    result = _with_matched_values(result, other, plain, order, np.flatnonzero(matched))
    about_draws = [  # No repair can remove these. Their observations are renumbered to match `result`.
        replace(concern, columns=concern.columns and tuple(np.flatnonzero(np.isin(order, concern.columns)).tolist()))
        for concern in other.concerns
        if concern.code not in REPAIRABLE
    ]
    return replace(result, concerns=tuple(merged(result.concerns, about_draws)))


def _with_matched_values(
    result: LooResult, other: LooResult, plain: LooResult, order: Ints, matched: Ints
) -> LooResult:
    """Copy the estimates and the histories of the `matched` observations. Each history starts from plain PSIS."""
    histories = {history.observation: history for history in result.trails}
    imported = {history.observation: history for history in other.trails}
    for i in matched.tolist():
        earlier, history = histories.get(i), imported[int(order[i])]
        elpd, k_hat = (earlier.elpd_before, earlier.k_hats[0]) if earlier else (plain.elpd_i[i], plain.k_hat[i])
        k_hats = (float(k_hat), *history.k_hats[1:])
        histories[i] = replace(history, observation=i, elpd_before=float(elpd), k_hats=k_hats)
    arrays = {name: getattr(result, name).copy() for name in _MATCHED_FIELDS}
    for name, values in arrays.items():
        values[matched] = getattr(other, name)[order[matched]]
    arrays["r_eff"] = np.where(np.isnan(arrays["r_eff"]), result.r_eff, arrays["r_eff"])  # R's loo may not save it.
    return with_estimates(result, matched, **arrays, trails=tuple(histories.values()))
