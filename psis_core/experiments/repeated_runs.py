"""Repeats one importance sampling problem with many seeds, to measure each method's bias, RMSE and coverage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.thresholds import k_threshold
from ..base.types import Floats, Progress, no_progress, part_of
from ..distributions import Pair
from ..distributions.sampling import samples_by_dimension
from ..importance.estimates import constant_and_mcse, mean_and_mcse
from ..importance.smoothing import plain_is, psis, tis

METHODS = ("is", "tis", "psis")
_BATCH_VALUES = 2_000_000


@dataclass(frozen=True)
class Problem:
    """Everything that defines a run except its seed."""

    pair: Pair
    draws: int
    moment: int
    """The power of theta whose mean is estimated. 0 stands for the normalising constant."""
    r_eff: float = 1.0
    tail_length: int | None = None

    @property
    def truth(self) -> float:
        return self.pair.target.moment(self.moment)


@dataclass(frozen=True, eq=False)
class Runs:
    """The results, with one row for each run. `estimates`, `mcse` and their summaries have a column for each method."""

    seeds: Floats
    estimates: Floats
    mcse: Floats
    k_hat: Floats
    largest_share: Floats
    """The largest normalised weight before smoothing."""
    problem: Problem

    def __len__(self) -> int:
        return len(self.seeds)

    def __add__(self, later: "Runs") -> "Runs":
        names = ("seeds", "estimates", "mcse", "k_hat", "largest_share")
        joined = {name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in names}
        return Runs(**joined, problem=self.problem)

    @property
    def errors(self) -> Floats:
        return self.estimates - self.problem.truth

    @property
    def covered(self) -> np.ndarray:
        """Whether each error bar, which extends two MCSEs to each side, covers the true value."""
        return np.abs(self.errors) <= 2 * self.mcse + 1e-12

    @property
    def coverage(self) -> Floats:
        return self.covered.mean(axis=0)

    @property
    def bias(self) -> Floats:
        return self.errors.mean(axis=0)

    @property
    def rmse(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.sqrt(np.mean(self.errors**2, axis=0))

    @property
    def mean_mcse(self) -> Floats:
        return self.mcse.mean(axis=0)

    @property
    def threshold(self) -> float:
        return float(k_threshold(self.problem.draws))

    @property
    def above_threshold(self) -> int:
        return int(np.count_nonzero(self.k_hat > self.threshold))

    @property
    def k_hat_quantiles(self) -> Floats:
        """The 5%, 50% and 95% quantiles of the finite k-hats."""
        fitted = self.k_hat[np.isfinite(self.k_hat)]
        return np.quantile(fitted, [0.05, 0.5, 0.95]) if fitted.size else np.full(3, np.nan)


def repeat(problem: Problem, seeds: Sequence[int], progress: Progress = no_progress) -> Iterator[Runs]:
    """Yield the runs in batches. Each is the sample that `simulate` gives for its seed, unless all its ratios are 0."""
    pair, batch_size = problem.pair, max(1, _BATCH_VALUES // (problem.draws * problem.pair.dim))
    for start in range(0, len(seeds), batch_size):
        samples = {}
        for index, seed in enumerate(seeds[start : start + batch_size], start):
            run_progress = part_of(progress, index / len(seeds), (index + 1) / len(seeds))
            sample = samples_by_dimension(pair, problem.draws, [pair.dim], (seed,), run_progress)[0]
            if sample.log_ratios.max() > -np.inf:
                samples[seed] = sample
        if not samples:
            continue
        log_ratios = np.array([sample.log_ratios for sample in samples.values()]).T
        theta = np.array([sample.theta for sample in samples.values()]).T
        raw = plain_is(log_ratios, r_eff=problem.r_eff)
        smoothed = psis(log_ratios, r_eff=problem.r_eff, tail_length=problem.tail_length)
        by_method = [
            mean_and_mcse(theta**problem.moment, weights) if problem.moment else constant_and_mcse(weights)
            for weights in (raw, tis(log_ratios, r_eff=problem.r_eff), smoothed)
        ]
        estimates, mcse = np.transpose(by_method, (1, 2, 0))
        yield Runs(np.array(list(samples), dtype=float), estimates, mcse, smoothed.k_hat, raw.largest_share, problem)
