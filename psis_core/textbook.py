"""Pareto smoothed importance sampling (PSIS) in plain NumPy. This is the place to start reading.

We want the mean of some quantity under a *target* distribution, but can draw only from another one, the *proposal*.
Importance sampling corrects for that by weighting each draw by its *ratio*: the target's density divided by the
proposal's. It fails when a few ratios are enormous, because those few draws then decide the answer.

PSIS fits a generalised Pareto distribution to the largest ratios, which are called the *tail*, and uses the fit twice.
Its quantiles replace the noisy ratios of the tail, which steadies the estimate. Its shape, *k-hat*, measures how heavy
the tail is, which tells us whether to trust the estimate at all.

Here we estimate the mean of normal(0, 1) with draws from normal(1, 1.4):

>>> from psis_core import Normal
>>> target, proposal = Normal(0, 1), Normal(1, 1.4)
>>> theta = draw(proposal, 4000, np.random.default_rng(0))
>>> weights, k_hat = psis(np.log(take_ratios(theta, target, proposal)))
>>> mean, mcse = estimate(theta, weights)
>>> print(f"unweighted {theta.mean():.2f}, weighted {mean:.2f} with a standard error of {mcse:.2f}")
unweighted 0.98, weighted -0.01 with a standard error of 0.02
>>> k_hat < k_threshold(4000)
True

The code follows Vehtari, Simpson, Gelman, Yao and Gabry (2024), "Pareto Smoothed Importance Sampling", JMLR 25(72).
As there, S is the number of draws and M is the length of the tail. It takes one vector at a time, and ignores awkward
input such as ties. The rest of the package computes the same numbers faster and for any input, which tests confirm.
"""

import numpy as np

from .base.types import Distribution, Floats, Ints


def psis(log_ratios: Floats, r_eff: float = 1.0) -> tuple[Floats, float]:
    """Return the smoothed weight of each draw, and k-hat. This is the paper's Algorithm 1.

    `r_eff` is the relative efficiency of the draws: 1 if they are independent, and usually less for MCMC.
    """
    ratios = np.exp(log_ratios - log_ratios.max())  # This avoids overflow. The common factor cancels in the end.
    order = sort(ratios)
    tail, cutpoint = cut(ratios, order, r_eff)
    k_hat, sigma = fit(ratios[tail], cutpoint)
    smoothed = replace(ratios, tail, cutpoint, k_hat, sigma)
    capped = cap(smoothed, ratios)
    return normalise(capped), k_hat


# The steps, in order. The dashboard shows the body of each one beside a picture of what it does.


def draw(proposal: Distribution, draws: int, rng: np.random.Generator) -> Floats:
    """Step 1. Draw S values of theta from the proposal."""
    return proposal.sample(rng, draws)


def take_ratios(theta: Floats, target: Distribution, proposal: Distribution) -> Floats:
    """Step 2. Return each draw's ratio, which is large where the proposal draws less often than the target would."""
    log_ratios = target.log_density(theta) - proposal.log_density(theta)
    return np.exp(log_ratios)


def sort(ratios: Floats) -> Ints:
    """Step 3. Return the indices of the draws, from the smallest ratio to the largest."""
    return np.argsort(ratios, kind="stable")


def cut(ratios: Floats, order: Ints, r_eff: float = 1.0) -> tuple[Ints, float]:
    """Step 4. Return the indices of the M largest ratios, and the cutpoint, which is the next ratio below them."""
    length = tail_length(ratios.size, r_eff)
    tail = order[-length:]
    cutpoint = ratios[order[-length - 1]]
    return tail, cutpoint


def fit(tail_ratios: Floats, cutpoint: float) -> tuple[float, float]:
    """Step 5. Fit a generalised Pareto distribution to the tail, and return its shape k-hat and its scale sigma."""
    excesses = tail_ratios - cutpoint
    k, sigma = fit_pareto(excesses)
    k_hat = regularise(k, excesses.size)
    return k_hat, sigma


def replace(ratios: Floats, tail: Ints, cutpoint: float, k_hat: float, sigma: float) -> Floats:
    """Step 6. Replace each ratio in the tail with the value that is typical for its rank under the fit."""
    ranks = np.arange(1, tail.size + 1)
    probs = (ranks - 0.5) / tail.size
    smoothed = ratios.copy()
    smoothed[tail] = cutpoint + pareto_quantile(probs, k_hat, sigma)
    return smoothed


def cap(smoothed: Floats, ratios: Floats) -> Floats:
    """Step 7. Lower any smoothed ratio that is above the largest ratio that was observed."""
    return np.minimum(smoothed, ratios.max())


def normalise(weights: Floats) -> Floats:
    """Step 8. Make the weights sum to 1. In this self-normalised form, the densities may lack their constants."""
    return weights / weights.sum()


def estimate(h: Floats, weights: Floats, r_eff: float = 1.0) -> tuple[float, float]:
    """Step 9. Return the weighted mean of a quantity h, and the Monte Carlo standard error (MCSE) of that mean."""
    mean = np.sum(weights * h)
    mcse = np.sqrt(np.sum(weights**2 * (h - mean) ** 2) / r_eff)
    return float(mean), float(mcse)


# Whether to trust the estimate.


def k_threshold(draws: int) -> float:
    """Return the largest k-hat at which the estimate is reliable.

    A heavier tail needs more draws, so the threshold rises with S. Above 0.7, no practical number of draws is enough.
    """
    return float(min(1 - 1 / np.log10(draws), 0.7))


def effective_sample_size(weights: Floats, r_eff: float = 1.0) -> float:
    """Return the ESS: roughly, how many independent draws from the target the weighted draws are worth."""
    return float(r_eff / np.sum(weights**2))


# The details of the tail and of its fit.


def tail_length(draws: int, r_eff: float = 1.0) -> int:
    """Return M. Correlated draws carry less information, so they get a longer tail."""
    return int(min(draws / 5, 3 * np.sqrt(draws / r_eff)))


def fit_pareto(excesses: Floats) -> tuple[float, float]:
    """Return the shape k and the scale sigma that fit ascending excesses, by the method of Zhang and Stephens (2009).

    If b = -k / sigma is known, the most likely k has a closed form. So only b has to be searched for.
    """
    # Lay out a grid of values of b. Its points are evenly spaced quantiles of the method's prior.
    length = excesses.size
    points = 30 + int(np.sqrt(length))
    offsets = np.sqrt(points / (np.arange(1, points + 1) - 0.5)) - 1
    first_quartile = excesses[int(length / 4 + 0.5) - 1]
    b = 1 / excesses[-1] - offsets / (3 * first_quartile)

    # At each b, find the most likely k and the likelihood that it reaches.
    k = np.log1p(-np.outer(b, excesses)).mean(axis=1)
    log_likelihood = length * (np.log(-b / k) - k - 1)

    # Average b, weighted by the likelihood, and return the k and the sigma that go with that average.
    mean_b = np.average(b, weights=np.exp(log_likelihood - log_likelihood.max()))
    k_at_mean = np.log1p(-mean_b * excesses).mean()
    return float(k_at_mean), float(-k_at_mean / mean_b)


def regularise(k: float, length: int) -> float:
    """Shrink k towards 0.5, as if the tail had ten more values of that shape. This steadies the fit of a short tail."""
    return (length * k + 10 * 0.5) / (length + 10)


def pareto_quantile(probs: Floats, k: float, sigma: float) -> Floats:
    """Return the quantiles of the generalised Pareto distribution with shape k and scale sigma."""
    return sigma / k * ((1 - probs) ** -k - 1)


# The best-known use of PSIS: leave-one-out cross-validation without refitting the model.


def loo(log_lik: Floats, r_eff: float = 1.0) -> tuple[float, float, float]:
    """Return one observation's elpd, the MCSE of the elpd, and k-hat, from its log-likelihood at each posterior draw.

    The elpd is the log of the density with which the model predicts the observation without having seen it. The
    proposal is the full posterior, and the target is the posterior without the observation. They differ only by the
    observation's likelihood, so the ratios are 1 / likelihood.
    """
    weights, k_hat = psis(-log_lik, r_eff)
    density, density_mcse = estimate(np.exp(log_lik), weights, r_eff)
    elpd_mcse = np.sqrt(np.log1p((density_mcse / density) ** 2))  # This treats the estimated density as lognormal.
    return float(np.log(density)), float(elpd_mcse), k_hat
