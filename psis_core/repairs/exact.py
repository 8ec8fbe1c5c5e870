"""Put values that were found elsewhere in the place of those that PSIS failed on."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import as_count, as_floats
from ..cross_validation import LooResult
from ..diagnostics import refit_mcse
from ..errors import InputError
from ..matching import match
from ..typedefs import Floats
from ..verdicts import Verdict
from ..words import counted, shorten

EXACT_HEADER = re.compile(r'(?i)\s*"?observation\W+exact')
_REPAIRED = ("elpd_i", "mcse_i", "k_hat", "ess", "r_eff", "status", "verdict_i")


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
    used = ~np.isnan(table) & ((result.verdict_i != Verdict.RELIABLE) | result.matched)
    verdicts = result.verdict_i.copy()
    verdicts[used] = Verdict.RELIABLE
    return replace(
        result,
        elpd_i=np.where(used, table, result.elpd_i),
        mcse_i=np.where(used, refit_mcse(result.lpd_i - table, draws) if draws else np.nan, result.mcse_i),
        verdict_i=verdicts,
        exact=result.exact | used,
    )


def parse_exact(text: str, count: int) -> Floats:
    """For `loo_plus`, from a line for each refit: the observation's number from 1, then its exact elpd."""
    exact, lines = np.full(count, np.nan), list(filter(str.strip, text.replace('"', "").splitlines()))
    for line in lines[bool(lines and EXACT_HEADER.match(lines[0])) :]:
        found = re.fullmatch(
            r"\s*([0-9]{1,9})[\s,;:]+([-+−]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)?\s*", line
        )
        if not found or not 1 <= int(found[1]) <= count or line.count(",") > 1:
            raise InputError(
                f"“{shorten(line)}” is not an observation's number (1 to {count:,}) and its exact elpd: "
                "write lines such as 21, -6.34."
            )
        exact[int(found[1]) - 1] = float((found[2] or "nan").replace(",", ".").replace("−", "-"))
    if np.isnan(exact).all():
        raise InputError("No exact value was given: write lines such as 21, -6.34.")
    return exact


def with_refits(result: LooResult, exact: Floats, draws: int | None) -> LooResult:
    """`loo_plus` for a table that may be mistyped, or may put an earlier one right."""
    verdicts = result.verdict_i.copy()
    verdicts[result.exact & ~np.isnan(exact)] = Verdict.UNRELIABLE
    return loo_plus(replace(result, verdict_i=verdicts), _plausible(result, exact), refit_draws=draws)


def _plausible(result: LooResult, exact: Floats) -> Floats:
    """No observation is predicted better without it than with it."""
    if (wrong := np.flatnonzero(exact > result.lpd_i + 0.5)).size:
        at = int(wrong[0])
        raise InputError(
            f"Observation {at + 1:,} cannot have an exact elpd of {exact[at]:.4g}, since even with it left in its log "
            f"density is {result.lpd_i[at]:.4g}: check the sign, and the observation's number."
        )
    return exact


def same_fit(result: LooResult, other: LooResult) -> bool:
    """Whether another result is of these very draws. Models with like posteriors can differ greatly in their elpd."""
    if (result.observations, result.draws) != (other.observations, other.draws):
        return False
    if (order := match([result.labels, other.labels], result.observations)[1]) is None:
        return False
    agrees = np.isclose(result.lpd_i, other.lpd_i[order], rtol=2e-5, atol=2e-5)
    # R's loo takes the lpd of a matched observation from the moved draws.
    return bool(agrees.any() and (agrees | result.matched | other.matched[order]).all())


def with_repairs_of(result: LooResult, other: LooResult) -> LooResult:
    """Take over the exact and the matched values of another result of the same fit."""
    if not same_fit(result, other):
        raise InputError(
            "This result is not of the same fit: it was computed from other draws. "
            "Bring the result of these very draws, or open it as a model of its own."
        )
    order = match([result.labels, other.labels], result.observations)[1]
    assert order is not None
    exact, matched = other.exact[order], other.matched[order] & ~result.exact
    if not (exact.any() or matched.any()):
        flagged = counted(other.flagged.size, "observation")
        raise InputError(f"This result holds no refit and no moment matching, and flags {flagged}: repair it first.")
    plus = loo_plus(result, np.where(exact, other.elpd_i[order], np.nan))
    result = replace(plus, mcse_i=np.where(plus.exact & ~result.exact, other.mcse_i[order], plus.mcse_i))
    theirs, before = (
        {each.observation: each for each in other.trails},
        {each.observation: each for each in result.trails},
    )
    trails = dict(before)
    for i in np.flatnonzero(matched).tolist():
        trail = theirs[int(order[i])]
        elpd, k_hat = (
            (before[i].elpd_before, before[i].k_hats[0]) if i in before else (result.elpd_i[i], result.k_hat[i])
        )
        trails[i] = replace(trail, observation=i, elpd_before=float(elpd), k_hats=(float(k_hat), *trail.k_hats[1:]))
    changes = {name: np.where(matched, getattr(other, name)[order], getattr(result, name)) for name in _REPAIRED}
    changes["r_eff"] = np.where(np.isnan(changes["r_eff"]), result.r_eff, changes["r_eff"])  # R's loo may keep none
    return replace(result, **changes, trails=tuple(trails.values()))
