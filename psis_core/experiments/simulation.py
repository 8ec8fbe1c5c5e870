"""Replicated samples of a pair, and families of pairs that range from easy to hopeless."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.types import Floats, Progress, no_progress, part_of
from ..distributions import Exponential, Pair
from ..distributions.sampling import grow
from ..importance.estimates import mean_weight, weigh, weighted_mean
from ..importance.h_tails import h_specific_khat
from ..importance.smoothing import PsisResult

PAPER_RATES = (1.3, 1.5, 2.0, 3.0, 4.0, 10.0)


def draw_columns(pair: Pair, draws: int, seed: int, numbers: range, progress: Progress) -> tuple[Floats, Floats]:
    """Log ratios and first coordinates, each (draws, replications)."""
    samples = [
        grow(pair, draws, [pair.dim], (seed, number), part_of(progress, i / len(numbers), (i + 1) / len(numbers)))[0]
        for i, number in enumerate(numbers)
    ]
    return np.array([each.log_ratios for each in samples]).T, np.array([each.theta for each in samples]).T


def sweep(
    log_ratios: Floats,
    theta: Floats,
    sizes: Sequence[int],
    methods: Sequence[str],
    moments: Sequence[int],
    progress: Progress = no_progress,
) -> Floats:
    """Estimates from the first S draws: (replication, size, method, moment, [value, MCSE, k-hat]).

    k-hat is that of PSIS at the largest size, h-specific for moments above the zeroth. A sample in which
    no draw has weight estimates the normalising constant as zero, and the rest as NaN.
    """
    out = np.full((log_ratios.shape[1], len(sizes), len(methods), len(moments), 3), np.nan)
    for i, size in enumerate(sizes):
        alive = log_ratios[:size].max(axis=0) > -np.inf
        if 0 in moments:
            out[~alive, i, :, moments.index(0), :2] = 0.0
        if not alive.any():
            continue
        ratios, values = (each[:size] if alive.all() else each[:size, alive] for each in (log_ratios, theta))
        powers = {moment: values**moment for moment in moments if moment}
        for j, method in enumerate(methods):
            weights = weigh(ratios, method)
            for m, moment in enumerate(moments):
                found = weighted_mean(powers[moment], weights) if moment else mean_weight(weights)
                out[alive, i, j, m, :2] = np.column_stack(found)
                if method == "psis" and size == sizes[-1] and isinstance(weights, PsisResult):
                    out[alive, i, j, m, 2] = h_specific_khat(powers[moment], ratios) if moment else weights.k_hat
            progress((i + 1) / len(sizes))
    return out


def is_exactly_pareto(pair: Pair) -> bool:
    return isinstance(pair.target, Exponential) and isinstance(pair.proposal, Exponential) and pair.dim == 1


def family(pair: Pair, rates: Sequence[float] = PAPER_RATES) -> dict[str, Pair]:
    """The pair with a growing mismatch, varied as in the paper: by dimension, rate or location."""
    if pair.dim > 1:
        dims = sorted({max(1, round(pair.dim * factor)) for factor in (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4)})
        return {f"D = {dim}": replace(pair, dim=dim) for dim in dims if dim <= max(pair.dim, 1024)}
    if isinstance(pair.proposal, Exponential):
        scaled = [rate / pair.target.scale for rate in rates]
        return {f"rate {rate:.3g}": replace(pair, proposal=Exponential(rate)) for rate in scaled}
    places = pair.target.loc + pair.target.scale * np.arange(0.0, 3.1, 0.5)
    return {f"location {loc:.3g}": replace(pair, proposal=replace(pair.proposal, loc=float(loc))) for loc in places}


def sweep_family(
    members: Sequence[Pair],
    sizes: Sequence[int],
    methods: Sequence[str],
    moments: Sequence[int],
    seed: int,
    numbers: range,
    progress: Progress,
) -> Floats:
    """`sweep` for each member, which becomes the second axis."""
    found = []
    for i, member in enumerate(members):
        start, middle, stop = (np.array([0.0, 0.5, 1.0]) + i) / len(members)
        sample = draw_columns(member, sizes[-1], seed, numbers, part_of(progress, start, middle))
        found.append(sweep(*sample, sizes, methods, moments, part_of(progress, middle, stop)))
    return np.stack(found, axis=1)
