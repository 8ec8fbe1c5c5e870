"""Estimate means and normalising constants with their Monte Carlo errors, and k-hat for any Monte Carlo draws.

As in the paper, h is the quantity whose mean under the target is wanted.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import sum_of_squares
from .._engine.tails import outer_k_hats
from ..base.arguments import as_draws, as_r_eff, require_choice, require_finite
from ..base.errors import InputError
from ..base.formatting import brief
from ..base.thresholds import default_tail_length
from ..base.types import Floats, Ints, PerColumn
from .h_tails import h_specific_khat
from .smoothing import Weights, plain_is, psis, psisa, tis

METHODS: dict[str, Callable[..., Weights]] = {"is": plain_is, "tis": tis, "psis": psis, "psisa": psisa}


@dataclass(frozen=True)
class Estimate:
    """An importance sampling estimate with its diagnostics.

    Trust the value and its MCSE only if both this `k_hat` and the k-hat of the ratios (see `psis`) are at most
    `k_threshold`. If there are several columns, each attribute is an array with an entry for each.

    Attributes
    ----------
    value : float
        The estimate.
    mcse : float
        The Monte Carlo standard error, which is the typical error that comes from having a finite number of draws.
    ess : float
        The effective sample size. For a mean, it is the variance of the quantity over the draws divided by the squared
        MCSE. For a normalising constant, it is the ESS of the weights.
    k_hat : float
        The Pareto shape of the terms that are averaged. For a mean, it belongs to the heavier of the two tails of the
        quantity times the raw ratio, and it is NaN if neither tail can be fitted or affects the mean.

    Examples
    --------
    >>> import numpy as np
    >>> theta = np.random.default_rng(0).normal(size=10_000)
    >>> expectation(theta, 0.5 * theta)
    Estimate: 0.4997, MCSE 0.012, ESS 6,763, k-hat 0.048
    """

    value: PerColumn
    mcse: PerColumn
    ess: PerColumn
    k_hat: PerColumn

    def __repr__(self) -> str:
        k_hat = "no k-hat" if np.isnan(self.k_hat).all() else f"k-hat {brief(self.k_hat, 2)}"
        ess = brief(np.round(self.ess), 7)
        return f"Estimate: {brief(self.value, 5)}, MCSE {brief(self.mcse, 2)}, ESS {ess}, {k_hat}"


def expectation(h: ArrayLike, log_ratios: ArrayLike, *, method: str = "psis", r_eff: ArrayLike = 1.0) -> Estimate:
    """Estimate the mean of a quantity under the target, by self-normalised importance sampling.

    Parameters
    ----------
    h : array of shape (S,) or (S, N)
        The quantity at each draw from the proposal. It has the shape of `log_ratios`, or is one vector for all their
        columns. To estimate a probability, pass a condition such as ``theta > 0``.
    log_ratios : array of shape (S,) or (S, N)
        ``log target - log proposal`` at each draw, up to a constant. Columns are treated separately.
    method : {"psis", "tis", "is", "psisa"}, default "psis"
        How to compute the weights: as `psis`, `tis`, `plain_is` or `psisa` does.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.

    Returns
    -------
    Estimate
        The mean, with its MCSE, its ESS and its own k-hat.

    See Also
    --------
    diagnose : With the argument ``h``, also says whether to trust the mean.

    Examples
    --------
    The proposal is normal(0, 1) and the target is normal(0.5, 1).

    >>> import numpy as np
    >>> theta = np.random.default_rng(0).normal(size=10_000)
    >>> log_ratios = -0.5 * (theta - 0.5) ** 2 + 0.5 * theta**2
    >>> mean = expectation(theta, log_ratios)
    >>> round(mean.value, 1), round(mean.mcse, 2)
    (0.5, 0.01)
    """
    return estimate(h, log_ratios, method, r_eff)


def estimate(
    h: ArrayLike, log_ratios: ArrayLike, method: str, r_eff: ArrayLike, chains: Ints | None = None
) -> Estimate:
    """Compute `expectation` for draws that may come in chains. See `mean_and_mcse` for `chains`."""
    ratios = as_draws(log_ratios, "log ratios")
    values = as_draws(h, "values of h")
    if values.shape == ratios.shape[:1] and ratios.ndim == 2:
        values = np.broadcast_to(values[:, None], ratios.shape)
    if values.shape != ratios.shape:
        raise InputError(
            f"h has shape {values.shape}, but the log ratios have shape {ratios.shape}. "
            "Pass one value of h for each log ratio.",
            code="shape-mismatch",
        )
    require_finite(values, "values of h")
    weights = weights_by_method(ratios, method, r_eff)
    value, mcse = mean_and_mcse(values, weights, chains)
    k_hat = _per_column(h_specific_khat(values, ratios, r_eff))
    return Estimate(value, mcse, h_specific_ess(values, mcse, weights), k_hat)


def normalising_constant(log_ratios: ArrayLike, *, method: str = "psis", r_eff: ArrayLike = 1.0) -> Estimate:
    """Estimate the target's normalising constant divided by the proposal's, which is the mean of the ratios.

    If the proposal's density is normalised and the target is prior times likelihood, this is the marginal likelihood.
    If the result overflows or underflows, use ``psis(log_ratios).log_mean``, which is its logarithm.

    Parameters
    ----------
    log_ratios : array of shape (S,) or (S, N)
        ``log target - log proposal`` at each draw. A constant that is added to them changes the result.
    method : {"psis", "tis", "is", "psisa"}, default "psis"
        How to compute the weights: as `psis`, `tis`, `plain_is` or `psisa` does.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.

    Returns
    -------
    Estimate
        The constant with its MCSE, the ESS of the weights, and the k-hat of the ratios.

    Examples
    --------
    The integral of ``exp(-theta ** 2)`` is ``sqrt(pi)``, or about 1.77.

    >>> import numpy as np
    >>> from scipy import stats
    >>> theta = np.random.default_rng(0).normal(size=100_000)
    >>> round(normalising_constant(-(theta**2) - stats.norm.logpdf(theta)).value, 2)
    1.77
    """
    weights = weights_by_method(log_ratios, method, r_eff)
    k_hat = (weights if method == "psis" else psis(log_ratios, r_eff=r_eff)).k_hat  # type: ignore[attr-defined]
    return Estimate(*constant_and_mcse(weights), weights.ess, k_hat)


def weights_by_method(log_ratios: ArrayLike, method: str, r_eff: ArrayLike = 1.0) -> Weights:
    """Return the weights by the method with this name."""
    require_choice(method, METHODS, "method")
    return METHODS[method](log_ratios, r_eff=r_eff)


def mean_and_mcse(h: Floats, weights: Weights, chains: Ints | None = None) -> tuple[PerColumn, PerColumn]:
    """Return the self-normalised mean of h, and its MCSE, ``sqrt(sum(w^2 (h - mean)^2) / r_eff)``.

    `chains` is a (chain, draw) array of indices into the draws. If it is given, r_eff is estimated from the terms
    ``w (h - mean)`` themselves, because h may mix far more slowly than the ratios do.
    """
    terms, rows = weights.weights.T, np.ascontiguousarray(h.T)
    value = (terms * rows).sum(axis=-1)
    terms *= rows - value[..., None]
    r_eff = weights.r_eff
    if chains is not None:
        r_eff = efficiency_of_rows(np.atleast_2d(terms)[:, chains], log=False).reshape(value.shape)
    return _per_column(value), _per_column(np.sqrt(sum_of_squares(terms) / r_eff))


def constant_and_mcse(weights: Weights) -> tuple[PerColumn, PerColumn]:
    """Return the mean weight before normalising, which estimates the normalising constant, and its MCSE."""
    relative_variance = np.maximum(1.0 / weights.ess - 1.0 / (weights.draws * weights.r_eff), 0.0)
    with np.errstate(over="ignore", invalid="ignore"):
        value = np.exp(weights.log_mean)
        return _per_column(value), _per_column(value * np.sqrt(relative_variance))


def h_specific_ess(h: Floats, mcse: PerColumn, weights: Weights) -> PerColumn:
    """Return the ESS of the mean of h, which is the variance of h divided by the squared MCSE.

    That is 0 / 0 if h does not vary or one draw has nearly all the weight. The ESS of the weights is then used.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ess = h.var(axis=0) / np.square(mcse)
    meaningful = np.isfinite(ess) & (np.ptp(h, axis=0) > 0) & (weights.ess >= 2 * weights.r_eff)
    return _per_column(np.where(meaningful, ess, weights.ess))


def pareto_khat(x: ArrayLike, *, tail: str = "both", r_eff: ArrayLike = 1.0) -> PerColumn:
    """Estimate the Pareto shape of the tails of any Monte Carlo draws, to judge whether their plain mean is reliable.

    The draws need not come from importance sampling. Compare the result with `k_threshold`.

    Parameters
    ----------
    x : array of shape (S,) or (S, N)
        The draws themselves, and not their logarithms. Columns are treated separately.
    tail : {"both", "left", "right"}, default "both"
        Which tail to fit. "both" gives the larger k-hat, or the only one if just one tail can be fitted.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.

    Returns
    -------
    float or ndarray of shape (N,)
        k-hat, which is NaN for a tail that is too short or has too many ties.

    Examples
    --------
    The Cauchy distribution has k = 1, and so it has no mean.

    >>> import numpy as np
    >>> round(pareto_khat(np.random.default_rng(0).standard_cauchy(100_000)))
    1
    """
    require_choice(tail, ("left", "right", "both"), "tail")
    values = as_draws(x, "draws")
    require_finite(values, "draws")
    rows = values.reshape(len(values), -1).T
    lengths = default_tail_length(len(values), as_r_eff(r_eff, len(rows)))
    left, right = outer_k_hats(np.ascontiguousarray(rows), lengths)
    k_hat = {"left": left, "right": right, "both": np.fmax(left, right)}[tail]
    return k_hat if values.ndim == 2 else float(k_hat[0])


def _per_column(values: ArrayLike) -> PerColumn:
    """Return a single value as a Python float, and several as an array."""
    array = np.asarray(values)
    return array if array.ndim else float(array)
