"""A logistic Gaussian process density for the galaxy velocities (Riihimäki and Vehtari 2014).

The log density on 400 cells is a Gaussian process: a squared-exponential covariance, plus linear and
quadratic terms with prior variance 100. Its magnitude and length scale have half-t4 priors, and are fixed
at their mode under the Laplace approximation.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from ..base.arguments import as_count
from ..base.errors import InputError
from ..base.types import Floats
from ..distributions import StudentT
from .data import GALAXY_VELOCITIES

PROPOSALS = ("split-normal", "normal", "continuous-split-normal")
VELOCITIES = np.linspace(7000.0, 36000.0, 400)
"""The centres of the cells, in km/s."""

_COUNTS = np.bincount(np.abs(GALAXY_VELOCITIES[:, None] - VELOCITIES).argmin(axis=1), minlength=400).astype(float)
_AXIS = (VELOCITIES - VELOCITIES.mean()) / VELOCITIES.std(ddof=1)
_SPLIT_AXES = 50
_BLOCK = 256


@dataclass(frozen=True)
class _Laplace:
    """The latent values are ``factor @ a`` with a ~ normal(0, I); the approximation is ``mode + axes @ z``."""

    factor: Floats
    mode: Floats
    axes: Floats
    log_evidence: float

    def log_posterior(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the log posterior of each row of z, up to a constant, and the probabilities of the cells."""
        a = self.mode + z @ self.axes.T
        log_lik, probabilities = _likelihood(a @ self.factor.T)
        return log_lik - 0.5 * (a * a).sum(axis=1), probabilities


@dataclass(frozen=True)
class GalaxyFit:
    """Draws from an approximate posterior for the density of the galaxy velocities, as returned by `galaxy`.

    Attributes
    ----------
    log_ratios : ndarray, shape (S,)
        The log posterior density minus the log proposal density of each draw, up to a constant.
    z : ndarray, shape (S, P)
        The draws, as coordinates along the principal axes of the Laplace approximation.

    Examples
    --------
    >>> galaxy(draws=200)
    GalaxyFit: log_ratios of 200 draws
    """

    log_ratios: Floats
    z: Floats

    def __repr__(self) -> str:
        return f"GalaxyFit: log_ratios of {len(self.z):,} draws"

    def density(self, weights: Floats | None = None) -> Floats:
        """Return the estimated probability of each of 400 velocity cells, from 7,000 to 36,000 km/s.

        Parameters
        ----------
        weights : ndarray, shape (S,) or (K, S), optional
            Weights that sum to 1, or K sets of them. By default the draws have equal weights.

        Returns
        -------
        ndarray, shape (400,) or (K, 400)
            The weighted mean of each cell's probability over the draws.

        Examples
        --------
        >>> round(float(galaxy(draws=200).density().sum()), 6)
        1.0
        """
        weights = np.full(len(self.z), 1.0 / len(self.z)) if weights is None else weights
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(self.z), _BLOCK))
        model = _approximation()
        return np.asarray(sum(weights[..., block] @ model.log_posterior(self.z[block])[1] for block in blocks))


def galaxy(*, draws: int, seed: int = 0, proposal: str = "split-normal") -> GalaxyFit:
    """Draw from an approximate posterior for the density of 82 galaxy velocities.

    The model is a logistic Gaussian process. Smooth the log ratios with `psis` to correct the approximation.

    Parameters
    ----------
    draws : int
        The number of draws S.
    seed : int, default 0
        The seed of the random numbers.
    proposal : {"split-normal", "normal", "continuous-split-normal"}, default "split-normal"
        ``"normal"`` is the Laplace approximation. ``"split-normal"`` gives each side of each axis its own scale and
        draws both sides equally often, so its density jumps at the mode. ``"continuous-split-normal"`` draws each side
        in proportion to its scale, which removes the jump.

    Returns
    -------
    GalaxyFit
        The draws and their log ratios.

    Examples
    --------
    >>> import psis_core
    >>> fit = psis_core.cases.galaxy(draws=500)
    >>> weights = psis_core.psis(fit.log_ratios).weights
    >>> fit.density(weights).shape
    (400,)
    """
    if proposal not in PROPOSALS:
        raise InputError(
            f"There is no proposal named {proposal!r}. Use one of {', '.join(PROPOSALS)}.", code="unknown-proposal"
        )
    model, draws = _approximation(), as_count(draws, "draws")
    z = np.random.default_rng(as_count(seed, "seed", least=0)).standard_normal((draws, model.mode.size))
    log_ratios = 0.5 * np.einsum("sd,sd->s", z, z)
    for start in range(0, draws, _BLOCK):
        block = slice(start, start + _BLOCK)
        if proposal == "continuous-split-normal":
            z[block], log_ratios[block] = _to_continuous_split_normal(z[block])
        elif proposal == "split-normal":
            stretch = np.where(z[block] > 0, *_split_scales())
            z[block] *= stretch
            log_ratios[block] += np.log(stretch).sum(axis=1)
        log_ratios[block] += model.log_posterior(z[block])[0]
    return GalaxyFit(log_ratios, z)


def _to_continuous_split_normal(z: Floats) -> tuple[Floats, Floats]:
    """Transform standard normal draws to the continuous split-normal. Also return minus their log density."""
    right, left = _split_scales()
    above = ndtr(z) > left / (left + right)
    stretch, side = np.where(above, right, left), np.where(above, -1.0, 1.0)
    standard = side * ndtri(ndtr(side * z) * (left + right) / (2 * stretch))
    return standard * stretch, 0.5 * (standard**2).sum(axis=1) + np.log((left + right) / 2).sum()


def _likelihood(latent: Floats) -> tuple[Floats, Floats]:
    latent = latent - latent.max(axis=-1, keepdims=True)
    probabilities = np.exp(latent)
    total = probabilities.sum(axis=-1, keepdims=True)
    probabilities /= total
    return latent @ _COUNTS - _COUNTS.sum() * np.log(total[..., 0]), probabilities


def _laplace(magnitude2: float, length: float) -> _Laplace:
    from scipy.linalg.lapack import dpstrf

    basis = np.column_stack([_AXIS, _AXIS**2])
    covariance = magnitude2 * np.exp(-0.5 * ((_AXIS[:, None] - _AXIS) / length) ** 2) + 100.0 * basis @ basis.T
    # The process is smooth, so it has almost no variance beyond about fifty directions.
    lower, pivots, rank, _ = dpstrf(covariance, tol=1e-10, lower=1)
    factor = np.tril(lower)[np.argsort(pivots), :rank]

    def objective(a: Floats) -> float:
        return float(_likelihood(factor @ a)[0] - 0.5 * a @ a)

    mode = np.zeros(rank)
    for _ in range(100):
        p = _likelihood(factor @ mode)[1]
        centred = factor - p @ factor
        precision = np.eye(rank) + _COUNTS.sum() * (centred.T * p) @ centred
        step = np.linalg.solve(precision, (_COUNTS - _COUNTS.sum() * p) @ factor - mode)
        if np.abs(step).max() < 1e-7:
            break
        while objective(mode + step) < objective(mode) - 1e-9:
            step /= 2
        mode = mode + step
    root = np.linalg.cholesky(precision)
    whitening = np.linalg.inv(root).T
    left, _, rotation = np.linalg.svd(factor @ whitening, full_matrices=False)
    signs = np.sign(np.exp(_AXIS) @ left)  # Fixed signs give the same draws with any LAPACK.
    return _Laplace(factor, mode, whitening @ rotation.T * signs, objective(mode) - np.log(np.diag(root)).sum())


@cache
def hyperparameters() -> tuple[float, float]:
    """Return the squared magnitude and the length scale, at the mode of their logarithms."""
    from scipy.optimize import minimize

    def loss(logs: Floats) -> float:
        magnitude, length = np.exp(logs)
        prior = StudentT(4, 0, 10**0.5).log_pdf(magnitude) + StudentT(4).log_pdf(length) + logs.sum()
        return -float(_laplace(magnitude**2, length).log_evidence + prior)

    optimum = minimize(loss, [0.5, -1.5], method="L-BFGS-B", bounds=[(-2, 3), (-3, 1)], options={"eps": 1e-5})
    magnitude, length = np.exp(optimum.x)
    return round(float(magnitude**2), 2), round(float(length), 3)  # Further digits vary with the machine.


@cache
def _approximation() -> _Laplace:
    return _laplace(*hyperparameters())


@cache
def _split_scales() -> Floats:
    """Return the scale for each side of each axis: the widest that the posterior's decay requires (Geweke 1989)."""
    model = _approximation()
    rank, steps = model.mode.size, np.arange(0.5, 6.1, 0.5)
    peak = model.log_posterior(np.zeros((1, rank)))[0]
    scales = np.ones((2, rank))
    for side, sign in enumerate((1.0, -1.0)):
        for axis in range(min(_SPLIT_AXES, rank)):
            fall = peak - model.log_posterior(np.outer(sign * steps, np.eye(rank)[axis]))[0]
            scales[side, axis] = (steps / np.sqrt(2.0 * fall)).max()
    return scales


@cache
def reference_density(seed: int = 0) -> Floats:
    """Return the posterior mean probability of each cell, by Hamiltonian Monte Carlo: 64 chains of 400 draws."""
    model, rng = _approximation(), np.random.default_rng(seed)
    to_latent, warm_up, kept = model.factor @ model.axes, 30, 400

    def evaluate(z: Floats) -> tuple[Floats, Floats, Floats]:
        log_p, p = model.log_posterior(z)
        return (log_p, p, (_COUNTS - _COUNTS.sum() * p) @ to_latent - (model.mode + z @ model.axes.T) @ model.axes)

    z = np.zeros((64, model.mode.size))
    state, total = evaluate(z), np.zeros(400)
    for iteration in range(warm_up + kept):
        step, momentum = rng.uniform(0.1, 0.4, (len(z), 1)), rng.standard_normal(z.shape)
        energy, moved, proposed = 0.5 * (momentum**2).sum(axis=1) - state[0], z, state
        for _ in range(6):
            momentum = momentum + 0.5 * step * proposed[2]
            moved = moved + step * momentum
            proposed = evaluate(moved)
            momentum = momentum + 0.5 * step * proposed[2]
        accept = -rng.standard_exponential(len(z)) < energy + proposed[0] - 0.5 * (momentum**2).sum(axis=1)
        for old, new in zip((z, *state), (moved, *proposed), strict=True):
            old[accept] = new[accept]
        if iteration >= warm_up:
            total += state[1].mean(axis=0)
    return total / kept


def divergence(density: Floats) -> Floats:
    """Return the Kullback-Leibler divergence from `reference_density` to each row of `density`."""
    reference = reference_density()
    return (reference * np.log(reference / density)).sum(axis=-1)
