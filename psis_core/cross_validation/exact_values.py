"""Put values that were found elsewhere in the place of those that PSIS failed on."""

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

_SLACK = 0.5


def loo_plus(
    result: LooResult,
    exact: Callable[[int], float] | Mapping[int, float] | ArrayLike,
    *,
    refit_draws: int | None = None,
) -> LooResult:
    """Put exact values in place of the flagged estimates. `psis_core.loo_plus` documents the arguments."""
    count, draws = result.observations, None if refit_draws is None else as_count(refit_draws, "refit_draws")
    if callable(exact):
        exact = {i: exact(i) for i in result.flagged.tolist()}
    if isinstance(exact, Mapping):
        if strays := [i for i in exact if i not in range(count)]:
            raise InputError(f"There is no observation {strays[0]!r}: indices run from 0 to {count - 1}.")
        table = np.full(count, np.nan)
        table[[int(i) for i in exact]] = as_floats(list(exact.values()), "exact values")
    else:
        table = as_floats(exact, "exact values")
    if table.shape != (count,) or np.isinf(table).any():
        raise InputError(f"The exact values must be {count} finite numbers, with NaN where there is none.")
    table = np.where((result.verdict_i != Verdict.RELIABLE) | result.matched, table, np.nan)
    plus = overruled(result, table, refit_mcse(result.lpd_i - table, draws) if draws else np.full(count, np.nan))
    concern = too_hopeful(result, table)
    return replace(plus, concerns=tuple(merged(plus.concerns, [concern]))) if concern else plus


def overruled(result: LooResult, exact: Floats, mcse: Floats) -> LooResult:
    """Every value that is not NaN takes the place of what was there, flagged or not."""
    used = ~np.isnan(exact)
    verdicts = result.verdict_i.copy()
    verdicts[used] = Verdict.RELIABLE
    return with_estimates(
        result,
        np.flatnonzero(used),
        elpd_i=np.where(used, exact, result.elpd_i),
        mcse_i=np.where(used, mcse, result.mcse_i),
        k_hat=np.where(used, result.k_hat_before, result.k_hat),
        verdict_i=verdicts,
        exact=result.exact | used,
    )


def too_hopeful(plain: LooResult, exact: Floats) -> Concern | None:
    """No observation is predicted better without it than with it, nor much better than PSIS says.

    PSIS averages reciprocal likelihoods and can miss the largest, so it errs upwards by any amount but downwards by
    little.
    """
    by_psis = np.where(plain.exact | plain.matched, np.nan, plain.elpd_i + 4 * plain.mcse_i)
    left_in = np.where(plain.exact, plain.lpd_i, np.maximum(plain.lpd_i, plain.elpd_i))  # an approximation's is lower
    if not (wrong := np.flatnonzero(exact > np.fmin(left_in, by_psis) + _SLACK)).size:
        return None
    at = int(wrong[0])
    if exact[at] > left_in[at] + _SLACK:
        reason, check = f"even with it left in its log density is {plain.lpd_i[at]:.4g}", "the sign"
    else:
        reason = f"PSIS gives {plain.elpd_i[at]:.4g}, and where that fails it is too high, not too low"
        check = "that the refit left it out"
    return Concern(
        "implausible-exact",
        "an exact value cannot be right",
        f"Observation {at + 1:,} cannot have an exact elpd of {exact[at]:.4g}, since {reason}.",
        f"Check {check}, and the observation's number.",
        columns=tuple(wrong.tolist()),
    )
