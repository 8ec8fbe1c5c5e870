"""Hamiltonian Monte Carlo for the Student-t model, with all chains vectorised together.

b is measured from its mean, and in its standard deviations, under a Gaussian approximation to the likelihood at the
current sigma and tau. That leaves nearly independent unit normals, with no funnel. tau takes either sign, since the
density is even in it, and its logarithm would have a long tail wherever it may be zero.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import digamma, logsumexp

from ...base.types import Floats, Ints, Progress
from .regression import FIXED_VARIANCE, NU_RATE, Regression, t_constant

CHAINS = 8
_WARM_UP = (25, 35, 55, 25)
_TARGET_ACCEPTANCE, _PATH_LENGTH, _MOST_STEPS = 0.82, 2.0, 40
_DIVERGENT_ENERGY = 1000.0


class _Posterior:
    """The posterior in the sampler's coordinates. `kept` has a row per chain, with 0 for a left-out tumour."""

    def __init__(self, model: Regression, kept: Floats, pseudo_data: Floats, information: float) -> None:
        self._model, self._kept, self._count = model, kept, kept.sum(axis=1)
        self._vectors_transposed = np.ascontiguousarray(model.vectors.T)
        self._y, self._fixed = pseudo_data @ model.vectors, model.fixed.T @ model.vectors
        self._information = information

    def _parts(self, q: Floats) -> tuple[Floats, Floats, Floats]:
        """Return, for each axis, the share of the data that b explains, and the mean and sd of its part of the fit."""
        noise_sd = np.exp(q[:, 2:3]) / np.sqrt(self._information)
        share = self._model.values / (self._model.values + (noise_sd / q[:, 3:4]) ** 2)
        return share, share * (self._y - q[:, :2] @ self._fixed), np.sqrt(share) * np.copysign(noise_sd, q[:, 3:4])

    def to_draws(self, q: Floats) -> Floats:
        _, mean, sd = self._parts(q)
        return np.hstack([_with_log_tau(q), (mean + sd * q[:, 5:]) / np.sqrt(self._model.values)])

    def from_draws(self, draws: Floats) -> Floats:
        _, mean, sd = self._parts(first := _with_tau(draws))
        return np.hstack([first, (draws[:, 5:] * np.sqrt(self._model.values) - mean) / sd])

    def evaluate(self, q: Floats, with_density: bool = True) -> tuple[Floats, Floats]:
        """Return the gradient and the log density. The second value has no meaning unless `with_density` is true."""
        model, gradient = self._model, np.empty_like(q)
        share, mean, sd = self._parts(q)
        sigma2, tau2, nu_minus_1 = np.exp(2 * q[:, 2]), q[:, 3] ** 2, np.exp(q[:, 4])
        noise, nu = sd * q[:, 5:], 1 + nu_minus_1
        fit = mean + noise
        error = (model.y - q[:, :2] @ model.fixed.T - fit @ self._vectors_transposed) * self._kept
        spread = (nu * sigma2)[:, None]
        t_kernel = 1 + error * error / spread
        score = error / t_kernel * ((nu + 1)[:, None] / spread)
        prior_score = fit / (tau2[:, None] * model.values)
        fit_gradient = score @ model.vectors - prior_score
        misfit, size, logs = np.vecdot(score, error), np.vecdot(prior_score, fit), np.log(t_kernel).sum(axis=1)
        by_ratio, rank = np.vecdot(1 - share, fit_gradient * (mean + fit) + 1), fit.shape[1]
        gradient[:, :2] = score @ model.fixed - (share * fit_gradient) @ self._fixed.T - q[:, :2] / FIXED_VARIANCE
        gradient[:, 2] = np.vecdot(fit_gradient, noise) - by_ratio + misfit - sigma2 + (rank + 1 - self._count)
        gradient[:, 3] = (by_ratio + size - tau2 - rank) / q[:, 3]
        by_nu = self._count * (digamma((nu + 1) / 2) - digamma(nu / 2) - 1 / nu) - logs + (misfit + 2) / nu
        gradient[:, 4] = nu_minus_1 * (by_nu / 2 - NU_RATE) + 1
        gradient[:, 5:] = fit_gradient * sd
        if not with_density:
            return gradient, misfit
        log_lik = self._count * (t_constant(nu) - q[:, 2]) - (nu + 1) / 2 * logs
        jacobian = np.log(sd / q[:, 3:4]).sum(axis=1) + q[:, 2] + q[:, 4]
        return gradient, log_lik - size / 2 + model.log_hyperprior(_with_log_tau(q)) + jacobian


def _with_log_tau(q: Floats) -> Floats:
    return np.column_stack([q[:, :3], np.log(np.abs(q[:, 3])), q[:, 4]])


def _with_tau(draws: Floats) -> Floats:
    return np.column_stack([draws[:, :3], np.exp(draws[:, 3]), draws[:, 4]])


def _gaussian_approximation(model: Regression, draws: Floats, kept: Floats) -> tuple[Floats, float]:
    """Return Gaussian pseudo-data that affect the fit as the real data do, and their precision times sigma squared."""
    fit, nu, sigma = model.mean(draws), 1 + np.exp(draws[:, 4:5]), np.exp(draws[:, 2:3])
    error, information = (model.y - fit) * kept, float(np.mean((nu + 1) / (nu + 3)))
    return (fit + (nu + 1) * error / (nu + (error / sigma) ** 2) / information).mean(axis=0), information


def _transition(
    posterior: _Posterior, state: tuple[Floats, ...], root: Floats, step: float, rng: np.random.Generator
) -> Floats:
    """Advance every chain in place and return its log acceptance ratio. `root` scales the first five coordinates."""
    q, gradient, density = state
    momentum = rng.standard_normal(q.shape)
    energy = np.vecdot(momentum, momentum) / 2 - density
    size = step * rng.uniform(0.6, 1.2, (len(q), 1))
    steps = min(int(_PATH_LENGTH * rng.uniform(0.6, 1.4) / step) + 1, _MOST_STEPS)

    def kick(share: float) -> None:
        momentum[:, :5] += share * size * (gradient[:, :5] @ root)
        momentum[:, 5:] += share * size * gradient[:, 5:]

    with np.errstate(all="ignore"):
        for done in range(steps):
            kick(1.0 if done else 0.5)
            move = size * momentum
            move[:, :5] = move[:, :5] @ root.T
            q = q + move
            gradient, density = posterior.evaluate(q, done == steps - 1)
        kick(0.5)
        log_accept = np.nan_to_num(energy + density - np.vecdot(momentum, momentum) / 2, nan=-np.inf, posinf=-np.inf)
    accepted = log_accept > -rng.standard_exponential(len(q))
    for old, new in zip(state, (q, gradient, density), strict=True):
        old[accepted] = new[accepted]
    return log_accept


def _chains(
    model: Regression, kept: Floats, length: int, rng: np.random.Generator, progress: Progress
) -> Iterator[tuple[Floats, np.ndarray]]:
    """Warm up, and then yield one draw of every chain at a time, with whether each transition diverged."""
    posterior, step = _Posterior(model, kept, np.clip(model.y, -2.5, 2.5), 0.8), 0.15
    tau = 0.35 / np.sqrt(model.values.mean())
    root, q = np.diag([0.04, 0.05, 0.07, 0.2 * tau, 0.4]), rng.standard_normal((len(kept), 5 + model.values.size))
    q[:, :5] = q[:, :5] @ root + [0, 0.3, -0.5, tau, 1.5]
    for stage, iterations in enumerate(_WARM_UP):
        state, history, steps = (q, *posterior.evaluate(q)), [], []
        for done in range(iterations):
            log_accept = _transition(posterior, state, root, step, rng)
            step *= np.exp((np.exp(np.minimum(log_accept, 0)).mean() - _TARGET_ACCEPTANCE) / np.sqrt(done + 2))
            history.append(posterior.to_draws(q))
            steps.append(step)
            progress(0.0)
        step, recent = float(np.mean(steps[iterations // 2 :])), np.concatenate(history[iterations // 4 :])
        if stage < len(_WARM_UP) - 1:
            kept_by_draw = np.tile(kept, (len(recent) // len(kept), 1))
            posterior = _Posterior(model, kept, *_gaussian_approximation(model, recent, kept_by_draw))
            root = np.linalg.cholesky(0.9 * np.cov(_with_tau(recent).T) + 0.1 * root @ root.T)
            q = posterior.from_draws(history[-1])
    for done in range(length):
        log_accept = _transition(posterior, state, root, step, rng)
        progress(done / length)
        yield posterior.to_draws(q), log_accept < -_DIVERGENT_ENERGY


def sample(model: Regression, length: int, rng: np.random.Generator, progress: Progress) -> tuple[Floats, int]:
    """Return the draws by (chain, draw, parameter), and the number of divergent transitions."""
    draws, diverged = zip(*_chains(model, np.ones((CHAINS, model.y.size)), length, rng, progress), strict=True)
    return np.stack(draws, axis=1), int(np.sum(diverged))


def refit(model: Regression, left_out: Ints, length: int, rng: np.random.Generator, progress: Progress) -> Floats:
    """Return the elpd of each of these observations, from separate chains that leave it out."""
    owner = np.repeat(np.arange(left_out.size), CHAINS)
    kept = (np.arange(model.y.size) != left_out[owner, None]).astype(float)
    chains = _chains(model, kept, length, rng, progress)
    log_lik = np.array([model.log_lik(draws, left_out)[np.arange(owner.size), owner] for draws, _ in chains])
    return np.asarray(logsumexp(log_lik.reshape(length, -1, CHAINS), axis=(0, 2)) - np.log(length * CHAINS))
