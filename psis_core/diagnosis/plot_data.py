"""The numbers behind the plots of one set of weights, thinned to what a screen can show."""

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
    """At most `points` ranks from 0: every one at first, then evenly spaced on a log scale."""
    if count <= points:
        return np.arange(count)
    head = points // 3
    return np.unique(
        np.concatenate([np.arange(head), np.geomspace(head, count - 1, points - head).round().astype(int)])
    )


@dataclass(frozen=True)
class TailCurve:
    """Excesses over the cutpoint in units of the fitted sigma, largest first."""

    share_above: Floats
    observed: Floats
    fitted: Floats


def tail_curve(found: WeightsDiagnosis, points: int = 120) -> TailCurve:
    if found.posterior is None:
        return TailCurve(*np.empty((3, 0)))
    tail = found.psis.tail
    ranks = thinned_ranks(tail.excesses.size, points)
    share = (ranks + 0.5) / tail.excesses.size
    return TailCurve(share, tail.excesses[ranks] / tail.sigma, pareto_quantile(1.0 - share, found.k_hat))


@dataclass(frozen=True)
class RankCurve:
    """Weights by rank from 1, as multiples of the mean raw ratio, so the three agree in the bulk."""

    rank: Ints
    by_method: dict[str, Floats]
    cutpoint: float


def rank_curve(found: WeightsDiagnosis, points: int = 150) -> RankCurve:
    ranks = thinned_ranks(found.draws, points)
    scale = np.log(found.draws)
    raw = np.sort(found.raw.log_weights)[::-1] + scale
    length = found.psis.tail_length
    curves = {"is": raw[ranks], "tis": np.minimum(raw[ranks], scale / 2), "psis": raw[ranks]}
    if found.psis.status == Status.FITTED:
        in_tail, tail = ranks[ranks < length], found.psis.tail
        smoothed = pareto_quantile(1.0 - (in_tail + 0.5) / length, found.psis.k_hat, tail.sigma) + tail.cutpoint
        curves["psis"][: in_tail.size] = np.log(np.minimum(smoothed, 1.0)) + raw[0]
    return RankCurve(ranks + 1, {name: np.exp(curve) for name, curve in curves.items()}, float(np.exp(raw[length])))


def growth(found: WeightsDiagnosis) -> dict[str, Floats]:
    """The diagnostics of the first S draws, at fixed values of S, so that a growing sample extends the curve."""
    sizes = np.round(10 ** (np.arange(12, 100) / 8)).astype(int)
    sizes = np.append(sizes[sizes < found.draws], found.draws)
    rows = np.full((sizes.size, 3), np.nan)
    for row, size in zip(rows[:-1], sizes, strict=False):
        start = found.log_ratios[:size]
        if start.max() > -np.inf:
            smoothed = psis(start, r_eff=found.psis.r_eff)
            row[:] = smoothed.k_hat, smoothed.ess, plain_is(start, r_eff=found.psis.r_eff).ess
    rows[-1] = found.k_hat, found.psis.ess, found.raw.ess
    k_hat = rows[:, 0]
    return {
        "draws": sizes.astype(float),
        "k_hat": k_hat,
        "threshold": k_threshold(sizes),
        "ess": rows[:, 1],
        "raw_ess": rows[:, 2],
        "ess_from_k": ess_from_k(k_hat, sizes),
    }


def by_tail_length(found: WeightsDiagnosis, points: int = 16) -> dict[str, Floats]:
    """k-hat and its 90% interval, for tail lengths from the shortest to ten times the one in use."""
    used = found.psis.tail_length
    longest = max(used, min(10 * used, found.draws // 2))
    rows = []
    if found.posterior is not None:
        top = np.sort(found.log_ratios)[: -longest - 2 : -1]
        for length in np.unique([used, *np.geomspace(SHORTEST_TAIL, longest, points).round().astype(int)]):
            smoothed = psis(top[: length + 1], tail_length=length)
            if smoothed.status == Status.FITTED:
                rows.append((length, smoothed.k_hat, *k_posterior(smoothed.tail.excesses, flat=True).interval))
    return dict(zip(("length", "k_hat", "low", "high"), np.reshape(rows, (-1, 4)).T, strict=True))


def weighted_densities(
    values: Floats, *weights: Floats, reach: float | None = None
) -> tuple[Floats, list[Floats], bool]:
    """A grid that covers the draws and `reach`, and on it a density for each set of weights.

    The last is whether the values are a few whole numbers; the densities are then their probabilities.
    """
    low, high = np.quantile(values, [0.001, 0.999])
    low, high = (low, high) if reach is None else (min(low, reach), max(high, reach))
    if high - low <= 60 and (values == np.round(values)).all():
        grid = np.arange(np.floor(low), np.ceil(high) + 1)
        return grid, [np.histogram(values, np.append(grid, grid[-1] + 1) - 0.5, weights=w)[0] for w in weights], True
    margin = 0.1 * (high - low) or 0.5
    edges = np.linspace(low - margin, high + margin, 241)
    step, spread = (
        edges[1] - edges[0],
        min(values.std(), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.35) or values.std(),
    )
    found = []
    for each in weights:
        width = max(1.06 * spread * (each @ each) ** 0.2 / step, 1.0)  # Silverman's rule, at the weights' ESS
        kernel = np.exp(-0.5 * (np.arange(-119, 120) / width) ** 2)
        found.append(np.convolve(np.histogram(values, edges, weights=each)[0], kernel / kernel.sum(), "same") / step)
    return edges[:-1] + step / 2, found, False


def heaviest_and_some(found: WeightsDiagnosis, by_weight: int = 100, others: int = 220) -> Ints:
    """The draws to plot: the first few whatever their weight, and others with a chance that is in proportion to it.

    So every heavy draw is there, and no edge shows where the heavy ones end.
    """
    if found.draws <= by_weight + others:
        return np.arange(found.draws)
    chance = np.arange(found.draws) * 0.6180339887 % 1  # a draw keeps its own as the sample grows
    chance[:others] = -1
    return np.flatnonzero(chance < by_weight * np.exp(found.psis.log_weights))
