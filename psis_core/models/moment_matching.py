"""Repairs PSIS-LOO by moving the draws towards each leave-one-out posterior until its weights are reliable.

The method is that of Paananen, Piironen, Bürkner and Vehtari (2021), "Implicitly adaptive importance sampling",
Statistics and Computing 31(16). ``docs/how-to/repair.md`` lists the ways in which this version differs.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.loo_block import elpd_of_weights
from ..base.arguments import require_finite
from ..base.types import Progress
from ..cross_validation.result import LooResult, MatchingHistory, with_estimates
from ..importance.rules_of_thumb import BORDERLINE_K_HAT, INFLUENTIAL_P_LOO
from .matcher import Matcher, MovedDraws
from .protocol import Model

Watch = Callable[[MatchingHistory], None]
"""Called with an observation's history after each step."""


@dataclass(frozen=True)
class MatchingSettings:
    """The options of `psis_core.moment_match`, which documents them."""

    threshold: float | None = None
    max_steps: int = 30
    covariance: bool = True
    split: bool = True

    def threshold_for(self, result: LooResult) -> float:
        return result.threshold if self.threshold is None else self.threshold


def match_each(
    result: LooResult, model: Model, settings: MatchingSettings, progress: Progress, watch: Watch
) -> Iterator[LooResult]:
    """Yield the result as it is, and then again after each observation whose outcome is recorded.

    An observation whose k-hat fails is always recorded. If any fail, others may have passed by luck, so the suspect
    ones are tried too. Those are recorded only if matching shows that they were wrong, or if many have failed.
    """
    yield result
    threshold, untried = settings.threshold_for(result), ~result.exact & ~result.matched
    failing, failure_count = (result.k_hat > threshold) & untried, np.count_nonzero(result.k_hat_before > threshold)
    queue = np.flatnonzero(failing).tolist()
    if failure_count and settings.threshold is None:
        suspect = (result.k_hat > BORDERLINE_K_HAT) | (result.p_loo_i > INFLUENTIAL_P_LOO)
        queue += np.flatnonzero(suspect & untried & ~failing).tolist()
    if not queue:
        return
    many_failed = failure_count > max(1, result.observations / 10)
    log_density = model.log_density(model.draws)
    require_finite(log_density, "values of log_density at the draws")

    for done, i in enumerate(queue):
        matcher = Matcher(model, result, i, log_density)
        moved, history = matcher.unmoved, MatchingHistory(i, float(result.elpd_i[i]), (float(result.k_hat[i]),), ())
        report = watch if failing[i] else lambda history: None
        report(history)
        while len(moved.maps) < settings.max_steps and (step := matcher.step(moved, threshold, settings.covariance)):
            moved, names = step, tuple(affine.name for affine in step.maps)
            history = replace(history, k_hats=(*history.k_hats, moved.weights.k_hat), steps=names)
            report(history)
            progress((done + 1 - 0.8 ** len(moved.maps)) / len(queue))
        final = (matcher.split(moved) if settings.split else moved) if moved.maps else None
        matched = _with_outcome(result, history, moved, final, threshold)
        change, mcse = abs(matched.elpd_i[i] - result.elpd_i[i]), np.hypot(matched.mcse_i[i], result.mcse_i[i])
        if failing[i] or change > max(3 * mcse, 0.1) or (final and many_failed and i not in matched.flagged):
            result = matched
            watch(result.trails[-1])
            yield result
        progress((done + 1) / len(queue))


def _with_outcome(
    result: LooResult, history: MatchingHistory, moved: MovedDraws, final: MovedDraws | None, threshold: float
) -> LooResult:
    """Return the result with one observation's history, and with its new estimate if there are `final` draws."""
    i, arrays = history.observation, dict[str, Any]()
    if final is None:
        history = replace(history, k_hats=history.k_hats[:1], steps=())
    else:
        # The k-hat of the moved draws is reported, unless that of the final mixture fails and is worse.
        judged = final.weights if final.weights.k_hat > max(threshold, moved.weights.k_hat) else moved.weights
        history = replace(history, k_hats=(*history.k_hats[:-1], judged.k_hat))
        values = _estimate(final) | {"k_hat": judged.k_hat, "status": judged.status, "verdict_i": judged.verdict}
        for name, value in values.items():
            arrays[name] = getattr(result, name).copy()
            arrays[name][i] = value
    histories = (*(earlier for earlier in result.trails if earlier.observation != i), history)
    return with_estimates(result, [i] if final else [], **arrays, trails=histories, log_weights=None)


def _estimate(final: MovedDraws) -> dict[str, Any]:
    """Return the elpd and its MCSE, with the smaller of the ESS of its numerator and that of its denominator."""
    weights, log_lik = final.weights, np.nan_to_num(final.log_lik)
    elpd, mcse, denominator_ess = map(float, elpd_of_weights(weights.log_weights, log_lik, weights.r_eff))
    numerator_ess = weights.r_eff / np.exp(2 * (weights.log_weights + log_lik - elpd)).sum()
    return {"elpd_i": elpd, "mcse_i": mcse, "ess": min(denominator_ess, numerator_ess)}
