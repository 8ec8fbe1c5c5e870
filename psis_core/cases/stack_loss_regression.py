"""Linear regression on the stack loss data, with the paper's priors.

y ~ normal(mu, sigma) or Student-t(4, mu, sigma),   mu = beta0 + z beta,   z standardised
beta0 ~ normal(0, 100),   beta ~ normal(0, phi),   phi ~ half-Cauchy(0, sd(y))
sigma^2 ~ inverse-gamma(0.1, 0.1)
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from ..base.arguments import as_count
from ..base.errors import InputError
from ..base.types import Floats
from ..distributions import Normal, StudentT
from .data import STACK_LOSS

LIKELIHOODS: dict[str, Normal | StudentT] = {"normal": Normal(), "student-t": StudentT(4)}
PARAMETERS = ("intercept", "air flow slope", "temperature slope", "acid slope", "sigma", "phi")

_Y, _PREDICTORS = STACK_LOSS[:, 3], STACK_LOSS[:, :3]
_X = np.column_stack([np.ones(21), (_PREDICTORS - _PREDICTORS.mean(axis=0)) / _PREDICTORS.std(axis=0, ddof=1)])
_PHI_SCALE = _Y.std(ddof=1)
_LOG_VARIANCE, _LOG_PHI = np.linspace(0.0, 6.5, 163), np.linspace(-3.0, 7.0, 161)
_DF, _WARM_UP, _THIN = 4.0, 100, 8


@dataclass(frozen=True)
class StackLossFit:
    """Posterior draws of the stack loss regression, as returned by `stack_loss`.

    Attributes
    ----------
    likelihood : str
        ``"normal"`` or ``"student-t"``.
    mu : ndarray, shape (S, 21)
        The regression mean of each observation in each draw.
    log_lik : ndarray, shape (S, 21)
        The log-likelihood of each observation in each draw.
    draws : ndarray, shape (S, 6)
        The unconstrained parameters: the intercept, the three slopes, log sigma and log phi.
    y_rep : ndarray, shape (S, 21)
        Replicated data, drawn from the posterior predictive distribution.

    Examples
    --------
    >>> fit = stack_loss(draws=100)
    >>> fit.log_lik.shape, fit.draws.shape
    ((100, 21), (100, 6))
    >>> round(float(fit.exact_elpd_i.sum()), 1)
    -58.6
    """

    likelihood: str
    mu: Floats
    log_lik: Floats
    draws: Floats | None = None
    y_rep: Floats | None = None

    def __repr__(self) -> str:
        return f"StackLossFit: {self.likelihood} likelihood, log_lik and mu of shape {self.log_lik.shape}"

    @property
    def y(self) -> Floats:
        """The observed stack loss on each of the 21 days."""
        return _Y.copy()

    def log_density(self, draws: Floats) -> Floats:
        """Return the log posterior density, as `moment_match` needs it.

        Parameters
        ----------
        draws : ndarray, shape (S, 6)
            Unconstrained parameter values, in the order of the attribute `draws`.

        Returns
        -------
        ndarray, shape (S,)
            The log density on the unconstrained scale, up to a constant.

        Examples
        --------
        >>> fit = stack_loss(draws=100)
        >>> fit.log_density(fit.draws).shape
        (100,)
        """
        slopes = -0.5 * np.sum(draws[:, 1:4] ** 2, axis=1) * np.exp(-2 * draws[:, 5]) - 3 * draws[:, 5]
        jacobian = 2 * draws[:, 4] + draws[:, 5]
        return self.log_prior(draws) + slopes + jacobian + self.log_lik_i(draws, slice(None)).sum(axis=1)

    def log_lik_i(self, draws: Floats, i: Any) -> Floats:
        """Return the log-likelihood of one or several observations, as `moment_match` needs it.

        Parameters
        ----------
        draws : ndarray, shape (S, 6)
            Unconstrained parameter values, in the order of the attribute `draws`.
        i : int, slice or array of int
            The observations, counted from 0.

        Returns
        -------
        ndarray
            Shape (S,) for one observation, or (S, n) for n of them.

        Examples
        --------
        >>> fit = stack_loss(draws=100)
        >>> np.allclose(fit.log_lik_i(fit.draws, 20), fit.log_lik[:, 20])
        True
        """
        mu = draws[:, :4] @ _X[i].T
        return _log_density(self.likelihood, _Y[i], mu, np.exp(draws[:, 4 if mu.ndim == 1 else [4]]))

    def log_prior(self, draws: Floats) -> Floats:
        """Return the log prior of the intercept, sigma^2 and phi, as `sensitivity` needs it.

        Parameters
        ----------
        draws : ndarray, shape (S, 6)
            Unconstrained parameter values, in the order of the attribute `draws`.

        Returns
        -------
        ndarray, shape (S,)
            The log density up to a constant. It leaves out the prior of the slopes, which depends on phi.

        Examples
        --------
        >>> fit = stack_loss(draws=100)
        >>> fit.log_prior(fit.draws).shape
        (100,)
        """
        variance = -2.2 * draws[:, 4] - 0.1 * np.exp(-2 * draws[:, 4])
        return -0.5 * (draws[:, 0] / 100) ** 2 + variance - np.log1p(np.exp(2 * draws[:, 5]) / _PHI_SCALE**2)

    @property
    def exact_elpd_i(self) -> Floats:
        """The exact leave-one-out elpd of each day, by quadrature for the normal model and by refits for Student-t."""
        return _exact_loo(self.likelihood)[0].copy()

    @property
    def exact_mean_i(self) -> Floats:
        """The exact leave-one-out predictive mean of each day, computed in the same way as `exact_elpd_i`."""
        return _exact_loo(self.likelihood)[1].copy()


def stack_loss(*, draws: int, seed: int = 0, likelihood: str = "normal") -> StackLossFit:
    """Fit the paper's linear regression to Brownlee's stack loss data, which have 21 observations and 3 predictors.

    The last observation is an outlier. Its k-hat is usually too high with normal errors, but not with Student-t errors.

    Parameters
    ----------
    draws : int
        The number of posterior draws S.
    seed : int, default 0
        The seed of the random numbers.
    likelihood : {"normal", "student-t"}, default "normal"
        The distribution of the errors. The normal model gives independent draws. The Student-t model has 4 degrees of
        freedom, and its draws come from many thinned Gibbs chains.

    Returns
    -------
    StackLossFit
        The draws, the log-likelihood and the exact leave-one-out values.

    Examples
    --------
    >>> import psis_core
    >>> fit = psis_core.cases.stack_loss(draws=2000)
    >>> psis_core.loo(fit.log_lik).flagged.tolist()
    [20]
    """
    require_likelihood(likelihood)
    draws, rng = as_count(draws, "draws"), np.random.default_rng(as_count(seed, "seed", least=0))
    if likelihood == "normal":
        mu, sigma, phi = _draw_normal(rng, draws)
    else:
        chains = min(draws, 500)
        kept = islice(_gibbs(rng, np.ones((chains, 21))), _WARM_UP, _WARM_UP + _THIN * -(-draws // chains), _THIN)
        mu, sigma, phi = (np.concatenate(part)[:draws] for part in zip(*kept, strict=True))
    noise = rng.standard_normal(mu.shape) if likelihood == "normal" else rng.standard_t(_DF, mu.shape)
    theta = np.column_stack([mu @ np.linalg.pinv(_X).T, np.log(sigma), np.log(phi)])
    log_lik = _log_density(likelihood, _Y, mu, sigma[:, None])
    return StackLossFit(likelihood, mu, log_lik, theta, mu + sigma[:, None] * noise)


def require_likelihood(likelihood: str) -> None:
    """Refuse any likelihood but the two that the stack loss and protein regressions offer."""
    if likelihood not in LIKELIHOODS:
        raise InputError(
            f"There is no likelihood named {likelihood!r}. Use 'normal' or 'student-t'.", code="unknown-likelihood"
        )


def _log_density(likelihood: str, y: Floats, mu: Floats, sigma: Floats) -> Floats:
    return LIKELIHOODS[likelihood].log_pdf((y - mu) / sigma) - np.log(sigma)


def _given_scales(variance: Floats, phi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return orthogonal predictors, and their coefficients' prior variance, posterior mean and posterior variance.

    The predictors are centred, so rotating them leaves the coefficients independent in the prior and the posterior.
    """
    basis = _X.copy()
    basis[:, 1:] = _X[:, 1:] @ np.linalg.svd(_X[:, 1:])[2].T
    prior = np.column_stack([np.full(phi.size, 100.0**2), phi**2, phi**2, phi**2])
    posterior_variance = 1.0 / ((basis**2).sum(axis=0) / variance[:, None] + 1.0 / prior)
    return basis, prior, posterior_variance * (_Y @ basis) / variance[:, None], posterior_variance


@cache
def _grid() -> tuple[Floats, Floats, Floats]:
    """Return sigma^2, phi and the posterior mass of each cell, with the coefficients integrated out."""
    variance, phi = (np.exp(logs).ravel() for logs in np.meshgrid(_LOG_VARIANCE, _LOG_PHI))
    _, prior, mean, posterior_variance = _given_scales(variance, phi)
    of_coefficients = (np.log(posterior_variance / prior) + mean**2 / posterior_variance).sum(axis=1)
    evidence = of_coefficients - 21 * np.log(variance) - _Y @ _Y / variance
    log_mass = 0.5 * evidence - 0.1 * np.log(variance) - 0.1 / variance + np.log(phi / (_PHI_SCALE**2 + phi**2))
    mass = np.exp(log_mass - log_mass.max())
    return variance, phi, mass / mass.sum()


def _draw_normal(rng: np.random.Generator, draws: int) -> tuple[Floats, Floats, Floats]:
    variance, phi, mass = _grid()
    cell, jitter = rng.choice(mass.size, draws, p=mass), rng.uniform(-0.5, 0.5, (2, draws))
    variance = variance[cell] * np.exp(jitter[0] * (_LOG_VARIANCE[1] - _LOG_VARIANCE[0]))
    phi = phi[cell] * np.exp(jitter[1] * (_LOG_PHI[1] - _LOG_PHI[0]))
    basis, _, mean, posterior_variance = _given_scales(variance, phi)
    return (mean + np.sqrt(posterior_variance) * rng.standard_normal(mean.shape)) @ basis.T, np.sqrt(variance), phi


def _gibbs(rng: np.random.Generator, included: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield mu, sigma and phi of the Student-t model after each sweep. `included` has a row of 0s and 1s per chain.

    The t is a normal with gamma-distributed precisions, and the half-Cauchy is two nested inverse gammas.
    """
    chains, outer = len(included), (_X[:, :, None] * _X[:, None, :]).reshape(21, 16)
    variance, phi2, precisions = np.full(chains, 8.0), np.full(chains, 30.0), included
    while True:
        scaled = precisions / variance[:, None]
        prior = np.column_stack([np.full(chains, 100.0**-2), *[1.0 / phi2] * 3])
        # Perturbing the data and the prior mean turns the posterior mode into a draw.
        noisy = scaled * _Y + np.sqrt(scaled) * rng.standard_normal(scaled.shape)
        score = noisy @ _X + np.sqrt(prior) * rng.standard_normal(prior.shape)
        information = (scaled @ outer).reshape(-1, 4, 4) + prior[:, None] * np.eye(4)
        beta = np.linalg.solve(information, score[..., None])[..., 0]
        mu = beta @ _X.T
        squares = (_Y - mu) ** 2
        variance = (0.1 + (precisions * squares).sum(axis=1) / 2) / rng.gamma(0.1 + included.sum(axis=1) / 2)
        precisions = included * rng.gamma((_DF + 1) / 2, size=mu.shape) * 2 / (_DF + squares / variance[:, None])
        nested = (1.0 / phi2 + _PHI_SCALE**-2) / rng.standard_exponential(chains)
        phi2 = (1.0 / nested + (beta[:, 1:] ** 2).sum(axis=1) / 2) / rng.gamma(2.0, size=chains)
        yield mu, np.sqrt(variance), np.sqrt(phi2)


@cache
def _exact_loo(likelihood: str) -> tuple[Floats, Floats]:
    """Return the exact leave-one-out elpd and predictive mean of each observation."""
    if likelihood == "normal":
        variance, phi, mass = _grid()
        basis, _, mean, posterior_variance = _given_scales(variance, phi)
        leverage = posterior_variance @ (basis**2).T / variance[:, None]
        loo_mean = _Y - (_Y - mean @ basis.T) / (1.0 - leverage)
        loo_sd = np.sqrt(variance[:, None] / (1.0 - leverage))
        mass_without = mass[:, None] * np.exp(-_log_density("normal", _Y, loo_mean, loo_sd))
        total = mass_without.sum(axis=0)
        return -np.log(total), (mass_without * loo_mean).sum(axis=0) / total
    left_out, sweeps = np.tile(np.arange(21), 50), 1000
    sums = np.zeros((2, left_out.size))
    chains = _gibbs(np.random.default_rng(0), 1.0 - np.eye(21)[left_out])
    for mu, sigma, _ in islice(chains, _WARM_UP, _WARM_UP + sweeps):
        left_out_mu = mu[np.arange(left_out.size), left_out]
        sums += np.exp(_log_density(likelihood, _Y[left_out], left_out_mu, sigma)), left_out_mu
    density, mean = sums.reshape(2, -1, 21).mean(axis=1) / sweeps
    return np.log(density), mean
