"""PSIS as the paper states it (Vehtari, Simpson, Gelman, Yao and Gabry 2024), in plain NumPy.

This is for reading: one vector at a time, no tricks, and no care for ties or ratios that underflow. The
rest of the package computes the same numbers faster and for any input, and tests hold it to these.
S is the number of draws, and M the length of the tail.
"""

import numpy as np

from .base.types import Distribution, Floats, Ints


def psis(log_ratios: Floats, r_eff: float = 1.0) -> tuple[Floats, float]:
    """Algorithm 1: the smoothed weights, normalised and in the order of the draws, and k-hat.

    >>> weights, k_hat = psis(np.random.default_rng(0).normal(size=1000))
    >>> round(float(weights.sum()), 6), k_hat < k_threshold(1000)
    (1.0, True)
    """
    ratios = np.exp(log_ratios - log_ratios.max())  # a common factor cancels in the end
    order = sort(ratios)
    tail, cutpoint = cut(ratios, order, r_eff)
    k_hat, sigma = fit(ratios[tail], cutpoint)
    smoothed = replace(ratios, tail, cutpoint, k_hat, sigma)
    return normalise(cap(smoothed, ratios)), k_hat


def draw(proposal: Distribution, draws: int, rng: np.random.Generator) -> Floats:
    return proposal.sample(rng, draws)


def take_ratios(theta: Floats, target: Distribution, proposal: Distribution) -> Floats:
    log_ratios = target.log_density(theta) - proposal.log_density(theta)
    return np.exp(log_ratios)


def sort(ratios: Floats) -> Ints:
    """The draws' indices, from the smallest ratio to the largest."""
    return np.argsort(ratios, kind="stable")


def cut(ratios: Floats, order: Ints, r_eff: float = 1.0) -> tuple[Ints, float]:
    """The indices of the tail, and the largest ratio outside it."""
    length = tail_length(ratios.size, r_eff)
    tail = order[-length:]
    cutpoint = ratios[order[-length - 1]]
    return tail, cutpoint


def fit(tail_ratios: Floats, cutpoint: float) -> tuple[float, float]:
    k, sigma = fit_pareto(tail_ratios - cutpoint)
    k_hat = regularise(k, tail_ratios.size)
    return k_hat, sigma


def replace(ratios: Floats, tail: Ints, cutpoint: float, k_hat: float, sigma: float) -> Floats:
    shares = (np.arange(1, tail.size + 1) - 0.5) / tail.size
    smoothed = ratios.copy()
    smoothed[tail] = cutpoint + pareto_quantile(shares, k_hat, sigma)
    return smoothed


def cap(smoothed: Floats, ratios: Floats) -> Floats:
    return np.minimum(smoothed, ratios.max())


def normalise(weights: Floats) -> Floats:
    return weights / weights.sum()


def tail_length(draws: int, r_eff: float = 1.0) -> int:
    """M. Correlated draws, whose relative efficiency `r_eff` is below 1, get a longer tail."""
    return int(min(draws / 5, 3 * np.sqrt(draws / r_eff)))


def fit_pareto(excesses: Floats) -> tuple[float, float]:
    """Shape k and scale sigma of ascending excesses over the cutpoint, by Zhang and Stephens (2009).

    Given b = -k / sigma, the most likely k has a closed form. So lay a grid over b, weigh each point by
    the likelihood at that k, and take the weighted mean.
    """
    length = excesses.size
    points = 30 + int(np.sqrt(length))
    quartile = excesses[int(length / 4 + 0.5) - 1]
    b = 1 / excesses[-1] + (1 - np.sqrt(points / (np.arange(1, points + 1) - 0.5))) / (3 * quartile)

    k = np.log1p(-np.outer(b, excesses)).mean(axis=1)
    log_likelihood = length * (np.log(-b / k) - k - 1)
    b_hat = np.average(b, weights=np.exp(log_likelihood - log_likelihood.max()))

    k_at_mean = np.log1p(-b_hat * excesses).mean()
    return float(k_at_mean), float(-k_at_mean / b_hat)


def regularise(k: float, length: int) -> float:
    """Shrink k towards 0.5, as ten more tail values of that shape would."""
    return (length * k + 10 * 0.5) / (length + 10)


def pareto_quantile(shares: Floats, k: float, sigma: float) -> Floats:
    """The excess below which each share of a generalized Pareto tail lies."""
    return sigma / k * ((1 - shares) ** -k - 1)


def k_threshold(draws: int) -> float:
    """Algorithm 1 ends with a warning if k-hat is above this."""
    return float(min(1 - 1 / np.log10(draws), 0.7))


def estimate(h: Floats, weights: Floats, r_eff: float = 1.0) -> tuple[float, float]:
    """The target's mean of h, and its Monte Carlo standard error (MCSE)."""
    mean = np.sum(weights * h)
    variance = np.sum(weights**2 * (h - mean) ** 2) / r_eff
    return float(mean), float(np.sqrt(variance))


def effective_sample_size(weights: Floats, r_eff: float = 1.0) -> float:
    return float(r_eff / np.sum(weights**2))


def loo(log_lik: Floats, r_eff: float = 1.0) -> tuple[float, float, float]:
    """Leave one observation out: its elpd, the MCSE of that, and k-hat, from its log-likelihood at each draw.

    The posterior without the observation is the full posterior divided by its likelihood. So the ratios
    are 1 / likelihood, and the predictive density is the weighted mean of the likelihood.
    """
    weights, k_hat = psis(-log_lik, r_eff)
    density, error = estimate(np.exp(log_lik), weights, r_eff)
    return float(np.log(density)), float(np.sqrt(np.log1p((error / density) ** 2))), k_hat
