"""Compute the numbers behind the plots of one set of weights, thinned to what a screen can show."""

from dataclasses import dataclass

import numpy as np

from .._engine.grid import SHORTEST_TAIL
from ..base.thresholds import k_threshold
from ..base.types import Floats, Ints
from ..base.verdicts import Status
from ..importance.pareto import pareto_quantile
from ..importance.pareto_posterior import k_posterior
from ..importance.rules_of_thumb import ess_from_k
from ..importance.smoothing import plain_is, psis
from .results import WeightsDiagnosis


def thinned_ranks(count: int, points: int) -> Ints:
    """Return at most `points` ranks, counted from 0. They are consecutive at first, and then even on a log scale."""
    if count <= points:
        return np.arange(count)
    consecutive = points // 3
    spaced = np.geomspace(consecutive, count - 1, points - consecutive).round().astype(int)
    return np.union1d(np.arange(consecutive), spaced)


@dataclass(frozen=True)
class TailCurve:
    """The observed and the fitted excesses over the cutpoint, in units of the fitted sigma and largest first."""

    share_above: Floats
    """The fraction of the tail that lies above each point."""
    observed: Floats
    fitted: Floats


def tail_curve(diagnosis: WeightsDiagnosis, points: int = 120) -> TailCurve:
    """Return the tail beside its fit. The curve is empty if there is no fit."""
    if diagnosis.posterior is None:
        return TailCurve(*np.empty((3, 0)))
    tail = diagnosis.psis.tail
    ranks = thinned_ranks(tail.excesses.size, points)
    share = (ranks + 0.5) / tail.excesses.size
    return TailCurve(share, tail.excesses[ranks] / tail.sigma, pareto_quantile(1.0 - share, diagnosis.k_hat))


@dataclass(frozen=True)
class RankCurve:
    """The weights of IS, TIS and PSIS by rank, where rank 1 is the largest.

    They are multiples of the mean raw ratio, and not normalised, so that the three agree outside the tail.
    """

    rank: Ints
    by_method: dict[str, Floats]
    cutpoint: float


def rank_curve(diagnosis: WeightsDiagnosis, points: int = 150) -> RankCurve:
    ranks = thinned_ranks(diagnosis.draws, points)
    log_draws = np.log(diagnosis.draws)
    raw = np.sort(diagnosis.raw.log_weights)[::-1] + log_draws
    length = diagnosis.psis.tail_length
    curves = {"is": raw[ranks], "tis": np.minimum(raw[ranks], log_draws / 2), "psis": raw[ranks]}
    if diagnosis.psis.status == Status.FITTED:
        in_tail, tail = ranks[ranks < length], diagnosis.psis.tail
        smoothed = pareto_quantile(1.0 - (in_tail + 0.5) / length, diagnosis.psis.k_hat, tail.sigma) + tail.cutpoint
        curves["psis"][: in_tail.size] = np.log(np.minimum(smoothed, 1.0)) + raw[0]
    return RankCurve(ranks + 1, {name: np.exp(curve) for name, curve in curves.items()}, float(np.exp(raw[length])))


def growth(diagnosis: WeightsDiagnosis) -> dict[str, Floats]:
    """Return the diagnostics of the first S draws. The values of S are fixed, so adding draws extends the curves."""
    sizes = np.round(10 ** (np.arange(12, 100) / 8)).astype(int)
    sizes = np.append(sizes[sizes < diagnosis.draws], diagnosis.draws)
    rows = np.full((sizes.size, 3), np.nan)
    for row, size in zip(rows[:-1], sizes, strict=False):
        first_ratios = diagnosis.log_ratios[:size]
        if first_ratios.max() > -np.inf:
            smoothed = psis(first_ratios, r_eff=diagnosis.psis.r_eff)
            row[:] = smoothed.k_hat, smoothed.ess, plain_is(first_ratios, r_eff=diagnosis.psis.r_eff).ess
    rows[-1] = diagnosis.k_hat, diagnosis.psis.ess, diagnosis.raw.ess
    k_hat, ess, raw_ess = rows.T
    measured = {"draws": sizes.astype(float), "k_hat": k_hat, "ess": ess, "raw_ess": raw_ess}
    return measured | {"threshold": k_threshold(sizes), "ess_from_k": ess_from_k(k_hat, sizes)}


def k_hat_by_tail_length(diagnosis: WeightsDiagnosis, points: int = 16) -> dict[str, Floats]:
    """Return k-hat and its 90% interval, for tail lengths from the shortest to ten times the one in use."""
    length_in_use = diagnosis.psis.tail_length
    longest = max(length_in_use, min(10 * length_in_use, diagnosis.draws // 2))
    rows = []
    if diagnosis.posterior is not None:
        top = np.sort(diagnosis.log_ratios)[: -longest - 2 : -1]
        for length in np.unique([length_in_use, *np.geomspace(SHORTEST_TAIL, longest, points).round().astype(int)]):
            smoothed = psis(top[: length + 1], tail_length=length)
            if smoothed.status == Status.FITTED:
                rows.append((length, smoothed.k_hat, *k_posterior(smoothed.tail.excesses, flat=True).interval))
    return dict(zip(("length", "k_hat", "low", "high"), np.reshape(rows, (-1, 4)).T, strict=True))


def weighted_densities(
    values: Floats, *weight_sets: Floats, reach: float | None = None
) -> tuple[Floats, list[Floats], bool]:
    """Return a grid, the density on it under each set of weights, and whether the values are discrete.

    The grid covers the draws and the point `reach`. If the values are a few whole numbers, they count as discrete, and
    the densities are their probabilities.
    """
    low, high = np.quantile(values, [0.001, 0.999])
    if reach is not None:
        low, high = min(low, reach), max(high, reach)
    if high - low <= 60 and (values == np.round(values)).all():
        grid = np.arange(np.floor(low), np.ceil(high) + 1)
        edges = np.append(grid, grid[-1] + 1) - 0.5
        return grid, [np.histogram(values, edges, weights=weights)[0] for weights in weight_sets], True
    margin = 0.1 * (high - low) or 0.5
    edges = np.linspace(low - margin, high + margin, 241)
    step = edges[1] - edges[0]
    interquartile_range = np.ptp(np.quantile(values, [0.25, 0.75]))
    spread = min(values.std(), interquartile_range / 1.35) or values.std()
    densities = []
    for weights in weight_sets:
        # This is Silverman's rule, with the ESS of the weights as the sample size.
        bandwidth = max(1.06 * spread * (weights @ weights) ** 0.2 / step, 1.0)
        kernel = np.exp(-0.5 * (np.arange(-119, 120) / bandwidth) ** 2)
        histogram = np.histogram(values, edges, weights=weights)[0]
        densities.append(np.convolve(histogram, kernel / kernel.sum(), "same") / step)
    return edges[:-1] + step / 2, densities, False


def draws_to_plot(diagnosis: WeightsDiagnosis, by_weight: int = 100, others: int = 220) -> Ints:
    """Return the indices of the draws to plot: the first `others`, and about `by_weight` more picked by weight.

    The chance of being picked is proportional to the weight. So every draw with a large weight is shown, and the plot
    has no artificial edge where those draws end.
    """
    if diagnosis.draws <= by_weight + others:
        return np.arange(diagnosis.draws)
    # Multiples of the golden ratio serve as uniform numbers that stay the same for each draw as the sample grows.
    uniform = np.arange(diagnosis.draws) * 0.6180339887 % 1
    uniform[:others] = -1
    return np.flatnonzero(uniform < by_weight * diagnosis.psis.weights)
