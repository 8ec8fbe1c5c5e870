"""Moment matching for one observation: which map to apply next, and the weights that result."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ..base.arguments import require_finite
from ..base.errors import InputError
from ..base.types import Floats
from ..base.verdicts import Status
from ..cross_validation.result import LooResult
from ..importance.smoothing import PsisResult, psis
from . import affine_maps
from .affine_maps import AffineMap
from .protocol import Model

# Matching aims well below the threshold, because the first k-hat that passes has often passed by luck.
_GOAL_K_HAT = 0.5
_GOAL_ESS = 400


@dataclass(frozen=True)
class MovedDraws:
    """The draws after some maps, with their weights for leaving out one observation."""

    maps: tuple[AffineMap, ...]
    draws: Floats
    log_density: Floats
    log_lik: Floats
    weights: PsisResult

    @property
    def log_jacobian(self) -> float:
        return sum(affine.log_jacobian for affine in self.maps)

    @property
    def log_mass(self) -> float:
        """The log of the mass of the leave-one-out posterior that these draws cover, up to a constant."""
        return float(self.weights.log_mean + self.log_jacobian)


class Matcher:
    """Moves the draws for observation `index`. `log_density` is the model's log density at its own draws."""

    def __init__(self, model: Model, result: LooResult, index: int, log_density: Floats) -> None:
        self._model, self._result, self._index = model, result, index
        log_lik = self._log_lik(model.draws)
        _require_same_lpd(log_lik, result, index)
        self.unmoved = MovedDraws((), model.draws, log_density, log_lik, self._smooth(-log_lik))
        self._gradient = affine_maps.log_lik_gradient(model.draws, log_lik, self._log_lik)
        self._moving = affine_maps.coordinates_to_move(model.draws, log_lik, self._gradient)
        self._direction = affine_maps.widening_direction(model.draws, self._gradient, self._moving)

    def step(self, current: MovedDraws, threshold: float, covariance: bool) -> MovedDraws | None:
        """Apply the first of the paper's maps that helps, or else a widening that helps. Return None if none does.

        The paper's maps are fitted to the same draws that judge them, so they can shrink the largest weights and leave
        the tail as it was. The widening does not depend on the weights, so it is always tried before matching stops.
        """
        weights = current.weights
        ample_ess = min(_GOAL_ESS, weights.draws * weights.r_eff / 10)
        at_goal = weights.k_hat <= min(threshold, _GOAL_K_HAT) and weights.ess >= ample_ess
        if not at_goal:
            for affine in affine_maps.matching_maps(current.draws, weights.weights, covariance, self._moving):
                if (moved := self._apply(affine, current)) and _improves(moved.weights, weights, threshold):
                    return moved
        if self._direction is None:
            return None
        wider = self._apply(affine_maps.widening_map(current.draws, self._gradient, self._direction), current)
        if wider and (_covers_more(wider, current) or (not at_goal and _improves(wider.weights, weights, threshold))):
            return wider
        return None

    def split(self, moved: MovedDraws) -> MovedDraws | None:
        """Keep half of the draws moved and half unmoved, and weight them all against the mixture of the two.

        The moved draws suit the estimate's denominator, and the unmoved draws suit its numerator.
        """
        unmoved, half = self.unmoved, len(moved.draws) // 2
        inverted = unmoved.draws
        for affine in reversed(moved.maps):
            inverted = affine.inverse(inverted)
        # The density of the moved distribution at a point is the posterior's density where that point came from.
        log_moved = self._log_density(np.concatenate([unmoved.draws[:half], inverted[half:]]))
        log_moved = np.where(np.isnan(log_moved), -np.inf, log_moved) - moved.log_jacobian
        log_density = np.concatenate([moved.log_density[:half], unmoved.log_density[half:]])
        log_lik = np.concatenate([moved.log_lik[:half], unmoved.log_lik[half:]])
        with np.errstate(invalid="ignore"):
            log_mixture = np.logaddexp(log_density, log_moved)
        weights = self._weights(log_density, log_lik, log_mixture)
        return replace(moved, log_lik=log_lik, weights=weights) if weights else None

    def _apply(self, affine: AffineMap, current: MovedDraws) -> MovedDraws | None:
        draws = affine.forward(current.draws)
        log_density, log_lik = self._log_density(draws), self._log_lik(draws)
        weights = self._weights(log_density, log_lik, self.unmoved.log_density)
        return MovedDraws((*current.maps, affine), draws, log_density, log_lik, weights) if weights else None

    def _weights(self, log_density: Floats, log_lik: Floats, log_proposal: Floats) -> PsisResult | None:
        """Return the smoothed leave-one-out weights, or None if they cannot be used.

        A draw where the model has no density gets no weight. If only this observation is impossible at a draw, the
        leave-one-out posterior has mass there that no ratio can represent, so none of the weights can be used.
        """
        with np.errstate(invalid="ignore"):
            log_ratios = log_density - log_lik - log_proposal
        log_ratios[np.isnan(log_ratios)] = -np.inf
        if not np.isfinite(log_ratios.max()) or np.isinf(log_lik).any():
            return None
        smoothed = self._smooth(log_ratios)
        return smoothed if smoothed.status in (Status.FITTED, Status.DOMINATED) else None

    def _smooth(self, log_ratios: Floats) -> PsisResult:
        result, i = self._result, self._index
        return psis(log_ratios, r_eff=np.nan_to_num(result.r_eff[i], nan=1.0), tail_length=result.tail_length[i])

    @np.errstate(all="ignore")
    def _log_density(self, theta: Floats) -> Floats:
        return self._model.log_density(theta)

    @np.errstate(all="ignore")
    def _log_lik(self, theta: Floats) -> Floats:
        return self._model.log_lik(theta, np.array([self._index]))[:, 0]


def _require_same_lpd(log_lik: Floats, result: LooResult, i: int) -> None:
    require_finite(log_lik, f"values of log_lik_i(draws, {i})")
    lpd = logsumexp(log_lik) - np.log(log_lik.size)
    if abs(lpd - result.lpd_i[i]) > 0.01 + 0.02 * log_lik.std() + 1e-4 * abs(lpd):
        raise InputError(
            f"log_lik_i(draws, {i}) does not reproduce the result's log-likelihood. It gives a log predictive density "
            f"of {lpd:.4g}, but the result has {result.lpd_i[i]:.4g}. Check that it counts the observations from 0 and "
            "keeps the density's constants, and that the draws are this fit's, on the unconstrained scale.",
            code="log-lik-differs",
        )


def _improves(new: PsisResult, old: PsisResult, threshold: float) -> bool:
    """Return whether a step lowers k-hat or, once k-hat passes, raises the ESS, which is less noisy."""
    if old.k_hat <= threshold:
        return bool(new.k_hat <= threshold and new.ess > old.ess)
    return bool(new.k_hat < old.k_hat)


def _covers_more(new: MovedDraws, old: MovedDraws) -> bool:
    standard_error = np.sqrt(1 / new.weights.ess + 1 / old.weights.ess)
    return bool(new.log_mass - old.log_mass > min(2 * standard_error, 0.5))
