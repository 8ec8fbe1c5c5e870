"""Move the draws towards the leave-one-out posterior by affine maps, until its weights can be trusted.

Paananen, Piironen, Bürkner and Vehtari (2021), "Implicitly adaptive importance sampling", Statistics and
Computing 31(16).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from .._engine.loo_block import elpd_of_weights
from ..base.arguments import as_count, as_floats, require_finite
from ..base.errors import InputError
from ..base.types import Floats, Progress, no_progress
from ..base.verdicts import Status
from ..cross_validation.result import LooResult, MatchingHistory, with_estimates
from ..importance.rules_of_thumb import BORDERLINE_K_HAT, INFLUENTIAL_P_LOO
from ..importance.smoothing import PsisResult, psis
from .affine_maps import Map, concerned, informed_direction, matching_maps, slope_of, widening
from .density_check import MOST_COORDINATES, stray_coordinate

Watch = Callable[[MatchingHistory], None]
_AIM, _AMPLE_ESS = 0.5, 400
"""Stopping at the first k-hat that passes would often stop at one that passed by luck."""


@dataclass(frozen=True)
class Matching:
    """The arguments of `moment_match` that hold for every observation."""

    log_density: Callable[[Floats], ArrayLike]
    log_lik_i: Callable[[Floats, int], ArrayLike]
    max_steps: int = 30
    covariance: bool = True
    split: bool = True


@dataclass(frozen=True)
class _Moved:
    """The draws after some maps, and their weights for one left-out observation."""

    maps: tuple[Map, ...]
    draws: Floats
    log_density: Floats
    log_lik: Floats
    weights: PsisResult

    @property
    def log_jacobian(self) -> float:
        return sum(each.log_jacobian for each in self.maps)

    @property
    def log_mass(self) -> float:
        """How much of the posterior without the observation these draws have found."""
        return float(self.weights.log_mean + self.log_jacobian)


def moment_match(
    result: LooResult,
    draws: ArrayLike,
    log_density: Callable[[Floats], ArrayLike],
    log_lik_i: Callable[[Floats, int], ArrayLike],
    *,
    threshold: float | None = None,
    max_steps: int = 30,
    covariance: bool = True,
    split: bool = True,
    progress: Progress = no_progress,
    watch: Watch = lambda trail: None,
) -> LooResult:
    """Repair the observations whose k-hat is too high. `psis_core.moment_match` documents the arguments."""
    theta, most = _checked(result, draws), as_count(max_steps, "max_steps", least=0)
    how = Matching(log_density, log_lik_i, most, covariance, split)
    if (result.k_hat_before > (result.threshold if threshold is None else threshold)).any():
        _require_own_density(theta, partial(_values, log_density, "log_density"))
    *_, last = match_each(result, theta, how, threshold, progress, watch)
    return last


def _require_own_density(theta: Floats, log_density: Callable[[Floats], Floats]) -> None:
    """Any density gives weights, often with a good k-hat. Of many coordinates, the first and the last are tested."""
    moving, half = np.flatnonzero(np.ptp(theta, axis=0) > 0).tolist(), MOST_COORDINATES // 2
    if (j := stray_coordinate(theta, log_density, sorted({*moving[:half], *moving[-half:]}), 4.5)) is not None:
        raise InputError(
            f"The draws of parameter {j}, counted from 0, do not follow log_density. It has to be the log posterior "
            "that was sampled: every observation's log-likelihood, the prior and the Jacobian of the unconstrained "
            "scale, and not their negative. If it is, the sampler did not converge."
        )


def match_each(
    result: LooResult, theta: Floats, how: Matching, threshold: float | None, progress: Progress, watch: Watch
) -> Iterator[LooResult]:
    """The result as it is, and then after each observation that has been dealt with."""
    yield result
    limit, untried = result.threshold if threshold is None else threshold, ~result.exact & ~result.matched
    failing, failed = (result.k_hat > limit) & untried, np.count_nonzero(result.k_hat_before > limit)
    doubtful = (
        ((result.k_hat > BORDERLINE_K_HAT) | (result.p_loo_i > INFLUENTIAL_P_LOO))
        & untried
        & ~failing
        & (threshold is None)
        & (failed > 0)
    )
    if not (wanted := [*np.flatnonzero(failing).tolist(), *np.flatnonzero(doubtful).tolist()]):
        return
    original = _values(how.log_density, "log_density", theta)
    require_finite(original, "values of log_density at the draws")
    for done, i in enumerate(wanted):
        matcher = _Matcher(result, i, theta, original, how)
        moved, trail = matcher.start(), MatchingHistory(i, float(result.elpd_i[i]), (float(result.k_hat[i]),), ())
        tell = watch if failing[i] else lambda trail: None
        tell(trail)
        while len(trail.steps) < how.max_steps and (step := matcher.step(moved, limit)):
            moved = step
            tell(
                trail := replace(
                    trail, k_hats=(*trail.k_hats, step.weights.k_hat), steps=(*trail.steps, step.maps[-1].name)
                )
            )
            progress((done + 1 - 0.8 ** len(trail.steps)) / len(wanted))
        final = (matcher.split(moved) if how.split else moved) if trail.steps else None
        new = _with(result, trail, moved, final, limit)
        wrong = abs(new.elpd_i[i] - result.elpd_i[i]) > max(3 * np.hypot(new.mcse_i[i], result.mcse_i[i]), 0.1)
        if failing[i] or wrong or (final and failed > max(1, result.observations / 10) and i not in new.flagged):
            watch(new.trails[-1])
            yield (result := new)
        progress((done + 1) / len(wanted))


def _with(result: LooResult, trail: MatchingHistory, moved: _Moved, final: _Moved | None, limit: float) -> LooResult:
    i, columns = trail.observation, dict[str, Any]()
    if final is None:
        trail = replace(trail, k_hats=trail.k_hats[:1], steps=())
    else:
        judged = final.weights if final.weights.k_hat > max(limit, moved.weights.k_hat) else moved.weights
        values = (*_estimate(final), judged.k_hat, judged.status, judged.verdict)
        for name, value in zip(("elpd_i", "mcse_i", "ess", "k_hat", "status", "verdict_i"), values, strict=True):
            columns[name] = getattr(result, name).copy()
            columns[name][i] = value
        trail = replace(trail, k_hats=(*trail.k_hats[:-1], judged.k_hat))
    trails = (*(each for each in result.trails if each.observation != i), trail)
    return with_estimates(result, [i] if columns else [], **columns, trails=trails, log_weights=None)


def _estimate(final: _Moved) -> tuple[float, float, float]:
    """The elpd, its MCSE, and the smaller ESS of its numerator and its denominator."""
    weights, log_lik = final.weights, np.nan_to_num(final.log_lik)
    elpd, mcse, ess = map(float, elpd_of_weights(weights.log_weights, log_lik, weights.r_eff))
    return elpd, mcse, min(ess, weights.r_eff / np.exp(2 * (weights.log_weights + log_lik - elpd)).sum())


def _finds_more(new: _Moved, old: _Moved) -> bool:
    error = np.sqrt(1 / new.weights.ess + 1 / old.weights.ess)
    return bool(new.log_mass - old.log_mass > min(2 * error, 0.5))


def _good_enough(weights: PsisResult, aim: float) -> bool:
    return bool(weights.k_hat <= aim and weights.ess >= min(_AMPLE_ESS, weights.draws * weights.r_eff / 10))


def _better(new: PsisResult, old: PsisResult, limit: float) -> bool:
    """A step has to lower k-hat. Once that passes, it has to raise the ESS, which chance sways less."""
    if old.k_hat <= limit:
        return bool(new.k_hat <= limit and new.ess > old.ess)
    return bool(new.k_hat < old.k_hat)


def _checked(result: LooResult, draws: ArrayLike) -> Floats:
    if not isinstance(result, LooResult):
        raise InputError(f"moment_match takes what loo returns, and not a {type(result).__name__}.")
    theta = as_floats(draws, "draws")
    flat = theta.reshape(-1, theta.shape[-1] if theta.ndim > 1 else 1) if theta.size else theta
    if not 1 <= theta.ndim <= 3 or len(flat) != result.draws:
        raise InputError(
            f"The draws have shape {theta.shape}, and the result is of {result.draws:,}: pass (draws, parameters)."
        )
    require_finite(flat, "draws")
    return flat


def _values(function: Callable[..., ArrayLike], name: str, draws: Floats, *more: int) -> Floats:
    with np.errstate(all="ignore"):
        values = as_floats(function(draws.copy(), *more), f"values of {name}")
    if values.shape not in ((len(draws),), (len(draws), 1)):
        raise InputError(f"{name} gave shape {values.shape} for {len(draws):,} draws: return one value for each draw.")
    return values.ravel()


class _Matcher:
    """The work on one observation."""

    def __init__(
        self,
        result: LooResult,
        index: int,
        draws: Floats,
        original: Floats,
        how: Matching,
    ) -> None:
        self._result, self._index, self._draws, self._original = result, index, draws, original
        self._covariance = how.covariance
        self._log_density = lambda theta: _values(how.log_density, "log_density", theta)
        self._log_lik = lambda theta: _values(how.log_lik_i, "log_lik_i", theta, index)

    def start(self) -> _Moved:
        """The draws as they are, which have to give the result's own values back."""
        result, i, log_lik = self._result, self._index, self._log_lik(self._draws)
        require_finite(log_lik, f"values of log_lik_i at the draws, for observation {i},")
        lpd = logsumexp(log_lik) - np.log(log_lik.size)
        if abs(lpd - result.lpd_i[i]) > 0.01 + 0.02 * log_lik.std() + 1e-4 * abs(lpd):
            raise InputError(
                f"log_lik_i(draws, {i}) does not give the result's log-likelihood back (an lpd of {lpd:.4g} for its "
                f"{result.lpd_i[i]:.4g}): count observations from 0, keep the density's constants, and pass this "
                "fit's draws on the unconstrained scale."
            )
        self._first = _Moved((), self._draws, self._original, log_lik, self._smooth(-log_lik))
        slope = slope_of(self._draws, log_lik, self._log_lik)
        self._moving = concerned(self._draws, log_lik, slope)
        self._direction = informed_direction(self._draws, slope, self._moving)
        return self._first

    def step(self, now: _Moved, limit: float) -> _Moved | None:
        """The first of the paper's maps that helps, or else a widening that does.

        The maps are fitted to the very draws that judge them, so they can tame the largest weights and leave the
        tail as it was. The widening owes nothing to the weights, so no observation is done before it has been tried.
        """
        enough = _good_enough(now.weights, min(limit, _AIM))
        for each in () if enough else matching_maps(now.draws, now.weights.weights, self._covariance, self._moving):
            if (new := self._apply(each, now)) and _better(new.weights, now.weights, limit):
                return new
        new = self._apply(widening(now.draws, *self._direction), now) if self._direction else None
        helps = new and (_finds_more(new, now) or (not enough and _better(new.weights, now.weights, limit)))
        return new if helps else None

    def _apply(self, step: Map, now: _Moved) -> _Moved | None:
        draws = step.forward(now.draws)
        log_density, log_lik = self._log_density(draws), self._log_lik(draws)
        weights = self._weigh(log_density, log_lik, self._original)
        return _Moved((*now.maps, step), draws, log_density, log_lik, weights) if weights else None

    def split(self, moved: _Moved) -> _Moved | None:
        """Half of the draws are moved and half are not, and all are weighed against the mixture of the two.

        The moved draws suit the estimate's denominator, and the posterior's own suit its numerator.
        """
        half, back = len(self._draws) // 2, self._draws
        for each in reversed(moved.maps):
            back = each.back(back)
        from_moved = self._log_density(np.concatenate([self._draws[:half], back[half:]]))
        from_moved = np.where(np.isnan(from_moved), -np.inf, from_moved) - moved.log_jacobian
        log_density = np.concatenate([moved.log_density[:half], self._original[half:]])
        log_lik = np.concatenate([moved.log_lik[:half], self._first.log_lik[half:]])
        with np.errstate(invalid="ignore"):
            mixture = np.logaddexp(log_density, from_moved)
        weights = self._weigh(log_density, log_lik, mixture)
        return replace(moved, log_lik=log_lik, weights=weights) if weights else None

    def _weigh(self, log_density: Floats, log_lik: Floats, log_proposal: Floats) -> PsisResult | None:
        """Where the model has no density, a draw has no weight. But where only this observation is impossible,
        the posterior without it has mass that no ratio can give, and the draws are of no use."""
        with np.errstate(invalid="ignore"):
            ratios = log_density - log_lik - log_proposal
        ratios[np.isnan(ratios)] = -np.inf
        if not np.isfinite(ratios.max()) or np.isinf(log_lik).any():
            return None
        smoothed = self._smooth(ratios)
        return smoothed if smoothed.status in (Status.FITTED, Status.DOMINATED) else None

    def _smooth(self, log_ratios: Floats) -> PsisResult:
        result, i = self._result, self._index
        return psis(log_ratios, r_eff=np.nan_to_num(result.r_eff[i], nan=1.0), tail_length=result.tail_length[i])
