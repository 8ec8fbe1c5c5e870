"""Replaces the estimates that PSIS failed on with exact values, such as those from refitting the model."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arguments import as_count, as_floats
from ..base.errors import InputError
from ..base.trust import Concern, merged
from ..base.types import Floats
from ..base.verdicts import Verdict
from ..importance.rules_of_thumb import refit_mcse
from .result import LooResult, with_estimates

ELPD_TOLERANCE = 0.5
"""How far an exact value may lie beyond what is plausible before it is questioned."""


def loo_plus(
    result: LooResult,
    exact: Callable[[int], float] | Mapping[int, float] | ArrayLike,
    *,
    refit_draws: int | None = None,
) -> LooResult:
    """Put exact values in place of the flagged estimates. `psis_core.loo_plus` documents the arguments."""
    draws = None if refit_draws is None else as_count(refit_draws, "refit_draws")
    given = {i: exact(i) for i in result.flagged.tolist()} if callable(exact) else exact
    replaceable = (result.verdict_i != Verdict.RELIABLE) | result.matched
    values = np.where(replaceable, _one_per_observation(given, result.observations), np.nan)
    mcse = refit_mcse(result.lpd_i - values, draws) if draws else np.full(values.size, np.nan)
    repaired, concern = with_exact_values(result, values, mcse), too_high_concern(result, values)
    return replace(repaired, concerns=tuple(merged(repaired.concerns, [concern]))) if concern else repaired


def _one_per_observation(exact: Mapping[int, float] | ArrayLike, count: int) -> Floats:
    """Return the exact values as an array, with NaN where there is none."""
    if isinstance(exact, Mapping):
        if unknown := [i for i in exact if i not in range(count)]:
            raise InputError(
                f"There is no observation {unknown[0]!r}. Use indices from 0 to {count - 1}.",
                code="no-such-observation",
            )
        values = np.full(count, np.nan)
        values[[int(i) for i in exact]] = as_floats(list(exact.values()), "exact values")
    else:
        values = as_floats(exact, "exact values")
    if values.shape != (count,) or np.isinf(values).any():
        raise InputError(
            f"The exact values must be {count} finite numbers, one for each observation. Use NaN where there is none.",
            code="invalid-exact-values",
        )
    return values


def with_exact_values(result: LooResult, exact: Floats, mcse: Floats) -> LooResult:
    """Return the result with every value of `exact` that is not NaN, whether or not its observation was flagged."""
    given = ~np.isnan(exact)
    verdicts = result.verdict_i.copy()
    verdicts[given] = Verdict.RELIABLE
    return with_estimates(
        result,
        np.flatnonzero(given),
        elpd_i=np.where(given, exact, result.elpd_i),
        mcse_i=np.where(given, mcse, result.mcse_i),
        k_hat=np.where(given, result.k_hat_before, result.k_hat),
        verdict_i=verdicts,
        exact=result.exact | given,
    )


def too_high_concern(plain: LooResult, exact: Floats) -> Concern | None:
    """Return a concern if an exact value is too high to be right, given the `plain` result that it is meant to repair.

    An observation is never predicted better when it is left out than when it is left in. Nor is it predicted much
    better than PSIS says: PSIS averages reciprocal likelihoods and can miss the largest, so its large errors are all
    overestimates.
    """
    psis_bound = np.where(plain.exact | plain.matched, np.nan, plain.elpd_i + 4 * plain.mcse_i)
    # If the draws come from an approximation, their lpd may be lower than the elpd.
    left_in_bound = np.where(plain.exact, plain.lpd_i, np.maximum(plain.lpd_i, plain.elpd_i))
    too_high = np.flatnonzero(exact > np.fmin(left_in_bound, psis_bound) + ELPD_TOLERANCE).tolist()
    if not too_high:
        return None
    i = too_high[0]
    if exact[i] > left_in_bound[i] + ELPD_TOLERANCE:
        reason = f"Even when it is left in, its log predictive density is only {plain.lpd_i[i]:.4g}."
        remedy = "Check the sign of the value and the observation's number."
    else:
        reason = f"PSIS gives {plain.elpd_i[i]:.4g}, and when PSIS fails its estimate is too high, not too low."
        remedy = "Check that the refit left it out, and check the observation's number."
    return Concern(
        "implausible-exact",
        "an exact value is too high to be right",
        f"Observation {i + 1:,} cannot have an exact elpd of {exact[i]:.4g}. {reason}",
        remedy,
        columns=tuple(too_high),
    )
