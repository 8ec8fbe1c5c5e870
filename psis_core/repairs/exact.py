"""Put values that were found elsewhere in the place of those that PSIS failed on."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_count, as_floats
from ..cross_validation import LooResult
from ..diagnosis.checks.implausible_exact import too_hopeful
from ..diagnostics import refit_mcse
from ..errors import InputError
from ..typedefs import Floats
from ..verdicts import Verdict


def loo_plus(
    result: LooResult,
    exact: Callable[[int], float] | Mapping[int, float] | ArrayLike,
    *,
    refit_draws: int | None = None,
) -> LooResult:
    """PSIS-LOO+: put exact values in the place of the `flagged` observations, and mark them.

    `exact` is a function that refits without observation i (counted from 0) and returns its elpd, and is
    called only for those; or a mapping or (N,) array of such values. An observation that a table lacks
    or gives as NaN stays flagged. A table also replaces values from moment matching, which are estimates.

    For values that are means over a refit's draws, give their number as `refit_draws`. They then get an MCSE,
    and `diagnose` says if so many cannot find them. Without it they are taken at their word, as closed forms.
    A value that is too high to be right is used, and leaves a concern in the result.
    """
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
    return replace(plus, concerns=(*plus.concerns, concern)) if concern else plus


def overruled(result: LooResult, exact: Floats, mcse: Floats) -> LooResult:
    """Every value that is not NaN takes the place of what was there, flagged or not."""
    used = ~np.isnan(exact)
    verdicts = result.verdict_i.copy()
    verdicts[used] = Verdict.RELIABLE
    return replace(
        result,
        elpd_i=np.where(used, exact, result.elpd_i),
        mcse_i=np.where(used, mcse, result.mcse_i),
        k_hat=np.where(used, result.k_hat_before, result.k_hat),
        verdict_i=verdicts,
        exact=result.exact | used,
    )
