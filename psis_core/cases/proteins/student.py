"""Hamiltonian Monte Carlo for the Student-t model, with all chains in step.

b is measured from its mean, and in its standard deviations, under a Gaussian stand-in for the likelihood at the
present sigma and tau. That leaves nearly independent unit normals, with no funnel. tau takes either sign, since the
density is even in it, and its logarithm would have a long tail wherever it may be zero.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import digamma, logsumexp

from ...base.types import Floats, Ints, Progress
from .regression import FIXED_VARIANCE, NU_RATE, Regression, t_constant

CHAINS = 8
_WARM_UP = (25, 35, 55, 25)
_ACCEPTANCE, _LENGTH, _MOST_STEPS = 0.82, 2.0, 40
_DIVERGED = 1000.0


class _Space:
    """The posterior in the sampler's coordinates. `kept` has a row a chain, with 0 for an observation left out."""

    def __init__(self, model: Regression, kept: Floats, stand_in: Floats, information: float) -> None:
        self._model, self._kept, self._count = model, kept, kept.sum(axis=1)
        self._back = np.ascontiguousarray(model.vectors.T)
        self._y, self._fixed = stand_in @ model.vectors, model.fixed.T @ model.vectors
        self._information = information

    def _parts(self, q: Floats) -> tuple[Floats, Floats, Floats]:
        """By axis: the share of the data that b takes up, and the mean and sd of its part of the fit."""
        blur = np.exp(q[:, 2:3]) / np.sqrt(self._information)
        share = self._model.values / (self._model.values + (blur / q[:, 3:4]) ** 2)
        return share, share * (self._y - q[:, :2] @ self._fixed), np.sqrt(share) * np.copysign(blur, q[:, 3:4])

    def to_draws(self, q: Floats) -> Floats:
        _, mean, sd = self._parts(q)
        return np.hstack([_with_log_tau(q), (mean + sd * q[:, 5:]) / np.sqrt(self._model.values)])

    def from_draws(self, draws: Floats) -> Floats:
        _, mean, sd = self._parts(first := _with_tau(draws))
        return np.hstack([first, (draws[:, 5:] * np.sqrt(self._model.values) - mean) / sd])

    def evaluate(self, q: Floats, with_density: bool = True) -> tuple[Floats, Floats]:
        """The gradient, and the log density."""
        model, slope = self._model, np.empty_like(q)
        share, mean, sd = self._parts(q)
        sigma2, tau2, above = np.exp(2 * q[:, 2]), q[:, 3] ** 2, np.exp(q[:, 4])
        noise, nu = sd * q[:, 5:], 1 + above
        fit = mean + noise
        error = (model.y - q[:, :2] @ model.fixed.T - fit @ self._back) * self._kept
        spread = (nu * sigma2)[:, None]
        swell = 1 + error * error / spread
        pull = error / swell * ((nu + 1)[:, None] / spread)
        restraint = fit / (tau2[:, None] * model.values)
        on_fit = pull @ model.vectors - restraint
        misfit, size, logs = np.vecdot(pull, error), np.vecdot(restraint, fit), np.log(swell).sum(axis=1)
        by_ratio, rank = np.vecdot(1 - share, on_fit * (mean + fit) + 1), fit.shape[1]
        slope[:, :2] = pull @ model.fixed - (share * on_fit) @ self._fixed.T - q[:, :2] / FIXED_VARIANCE
        slope[:, 2] = np.vecdot(on_fit, noise) - by_ratio + misfit - sigma2 + (rank + 1 - self._count)
        slope[:, 3] = (by_ratio + size - tau2 - rank) / q[:, 3]
        by_nu = self._count * (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / nu) - logs + (misfit + 2) / nu
        slope[:, 4] = above * (by_nu / 2 - NU_RATE) + 1
        slope[:, 5:] = on_fit * sd
        if not with_density:
            return slope, misfit
        log_lik = self._count * (t_constant(nu) - q[:, 2]) - (nu + 1) / 2 * logs
        jacobian = np.log(sd / q[:, 3:4]).sum(axis=1) + q[:, 2] + q[:, 4]
        return slope, log_lik - size / 2 + model.log_hyperprior(_with_log_tau(q)) + jacobian


def _with_log_tau(q: Floats) -> Floats:
    return np.column_stack([q[:, :3], np.log(np.abs(q[:, 3])), q[:, 4]])


def _with_tau(draws: Floats) -> Floats:
    return np.column_stack([draws[:, :3], np.exp(draws[:, 3]), draws[:, 4]])


def _stand_in(model: Regression, draws: Floats, kept: Floats) -> tuple[Floats, float]:
    """The Gaussian data, and their precision times sigma squared, that pull on the fit as the real ones do."""
    fit, nu, sigma = model.mean(draws), 1 + np.exp(draws[:, 4:5]), np.exp(draws[:, 2:3])
    error, information = (model.y - fit) * kept, float(np.mean((nu + 1) / (nu + 3)))
    return (fit + (nu + 1) * error / (nu + (error / sigma) ** 2) / information).mean(axis=0), information


def _moved(space: _Space, state: tuple[Floats, ...], root: Floats, step: float, rng: np.random.Generator) -> Floats:
    """Move each chain's `state` in place, and give its loss of energy. `root` scales the first five coordinates."""
    q, slope, density = state
    momentum = rng.standard_normal(q.shape)
    energy = np.vecdot(momentum, momentum) / 2 - density
    size = step * rng.uniform(0.6, 1.2, (len(q), 1))
    steps = min(int(_LENGTH * rng.uniform(0.6, 1.4) / step) + 1, _MOST_STEPS)

    def kick(share: float) -> None:
        momentum[:, :5] += share * size * (slope[:, :5] @ root)
        momentum[:, 5:] += share * size * slope[:, 5:]

    with np.errstate(all="ignore"):
        for done in range(steps):
            kick(1.0 if done else 0.5)
            move = size * momentum
            move[:, :5] = move[:, :5] @ root.T
            q = q + move
            slope, density = space.evaluate(q, done == steps - 1)
        kick(0.5)
        gain = np.nan_to_num(energy + density - np.vecdot(momentum, momentum) / 2, nan=-np.inf, posinf=-np.inf)
    taken = gain > -rng.standard_exponential(len(q))
    for old, new in zip(state, (q, slope, density), strict=True):
        old[taken] = new[taken]
    return gain


def _chains(
    model: Regression, kept: Floats, length: int, rng: np.random.Generator, progress: Progress
) -> Iterator[tuple[Floats, np.ndarray]]:
    """After the warm-up, a draw of each chain at a time, and whether it diverged."""
    space, step = _Space(model, kept, np.clip(model.y, -2.5, 2.5), 0.8), 0.15
    tau = 0.35 / np.sqrt(model.values.mean())
    root, q = np.diag([0.04, 0.05, 0.07, 0.2 * tau, 0.4]), rng.standard_normal((len(kept), 5 + model.values.size))
    q[:, :5] = q[:, :5] @ root + [0, 0.3, -0.5, tau, 1.5]
    for stage, iterations in enumerate(_WARM_UP):
        state, seen, steps = (q, *space.evaluate(q)), [], []
        for done in range(iterations):
            gain = _moved(space, state, root, step, rng)
            step *= np.exp((np.exp(np.minimum(gain, 0)).mean() - _ACCEPTANCE) / np.sqrt(done + 2))
            seen.append(space.to_draws(q))
            steps.append(step)
            progress(0.0)
        step, recent = float(np.mean(steps[iterations // 2 :])), np.concatenate(seen[iterations // 4 :])
        if stage < len(_WARM_UP) - 1:
            space = _Space(model, kept, *_stand_in(model, recent, np.tile(kept, (len(recent) // len(kept), 1))))
            root = np.linalg.cholesky(0.9 * np.cov(_with_tau(recent).T) + 0.1 * root @ root.T)
            q = space.from_draws(seen[-1])
    for done in range(length):
        gain = _moved(space, state, root, step, rng)
        progress(done / length)
        yield space.to_draws(q), gain < -_DIVERGED


def sample(model: Regression, length: int, rng: np.random.Generator, progress: Progress) -> tuple[Floats, int]:
    """(chain, draw, parameter), and the number of divergent transitions."""
    draws, diverged = zip(*_chains(model, np.ones((CHAINS, model.y.size)), length, rng, progress), strict=True)
    return np.stack(draws, axis=1), int(np.sum(diverged))


def refit(model: Regression, left_out: Ints, length: int, rng: np.random.Generator, progress: Progress) -> Floats:
    """The elpd of each of these observations, from chains of its own that never saw it."""
    owner = np.repeat(np.arange(left_out.size), CHAINS)
    kept = (np.arange(model.y.size) != left_out[owner, None]).astype(float)
    chains = _chains(model, kept, length, rng, progress)
    log_lik = np.array([model.log_lik(draws, left_out)[np.arange(owner.size), owner] for draws, _ in chains])
    return np.asarray(logsumexp(log_lik.reshape(length, -1, CHAINS), axis=(0, 2)) - np.log(length * CHAINS))
