"""One problem drawn again and again, so that chance itself can be seen."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from ..base.thresholds import k_threshold
from ..base.types import Floats, Progress, no_progress, part_of
from ..distributions import Pair
from ..distributions.sampling import grow
from ..importance.estimates import mean_weight, weighted_mean
from ..importance.smoothing import plain_is, psis, tis

METHODS = ("is", "tis", "psis")
_BATCH_VALUES = 2_000_000


@dataclass(frozen=True)
class Problem:
    pair: Pair
    draws: int
    moment: int
    """The power of theta whose mean is wanted; 0 for the normalising constant."""
    r_eff: float = 1.0
    tail_length: int | None = None

    @property
    def truth(self) -> float:
        return self.pair.target.moment(self.moment)


@dataclass(frozen=True, eq=False)
class Runs:
    """One row a run. `values` and `mcse` have a column for each of `METHODS`, as have the summaries."""

    seeds: Floats
    values: Floats
    mcse: Floats
    k_hat: Floats
    largest_share: Floats
    """Of the raw weight."""
    problem: Problem

    def __len__(self) -> int:
        return len(self.seeds)

    def __add__(self, later: "Runs") -> "Runs":
        names = [each.name for each in fields(self)][:-1]
        return Runs(*(np.concatenate([getattr(self, name), getattr(later, name)]) for name in names), self.problem)  # type: ignore[call-arg, arg-type]

    @property
    def errors(self) -> Floats:
        return self.values - self.problem.truth

    @property
    def hits(self) -> np.ndarray:
        """Whether each error bar, of two MCSE to either side, holds the truth."""
        return np.abs(self.errors) <= 2 * self.mcse + 1e-12

    @property
    def caught(self) -> Floats:
        return self.hits.mean(axis=0)

    @property
    def bias(self) -> Floats:
        return self.errors.mean(axis=0)

    @property
    def rmse(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.sqrt(np.mean(self.errors**2, axis=0))

    @property
    def claimed(self) -> Floats:
        return self.mcse.mean(axis=0)

    @property
    def limit(self) -> float:
        return float(k_threshold(self.problem.draws))

    @property
    def over_limit(self) -> int:
        return int(np.count_nonzero(self.k_hat > self.limit))

    @property
    def k_range(self) -> Floats:
        """The 5%, 50% and 95% points of the k-hats that could be fitted."""
        fitted = self.k_hat[np.isfinite(self.k_hat)]
        return np.quantile(fitted, [0.05, 0.5, 0.95]) if fitted.size else np.full(3, np.nan)


def repeat(problem: Problem, seeds: Sequence[int], progress: Progress = no_progress) -> Iterator[Runs]:
    """A batch at a time. Each run is the sample that `simulate` gives for its seed; one with no weight is left out."""
    pair, step = problem.pair, max(1, _BATCH_VALUES // (problem.draws * problem.pair.dim))
    for start in range(0, len(seeds), step):
        samples = {
            seed: grow(
                pair, problem.draws, [pair.dim], (seed,), part_of(progress, i / len(seeds), (i + 1) / len(seeds))
            )[0]
            for i, seed in enumerate(seeds[start : start + step], start)
        }
        if not (samples := {seed: each for seed, each in samples.items() if each.log_ratios.max() > -np.inf}):
            continue
        ratios, theta = (
            np.array([getattr(each, name) for each in samples.values()]).T for name in ("log_ratios", "theta")
        )
        smoothed = psis(ratios, r_eff=problem.r_eff, tail_length=problem.tail_length)
        weights = plain_is(ratios, r_eff=problem.r_eff), tis(ratios, r_eff=problem.r_eff), smoothed
        found = np.array(
            [weighted_mean(theta**problem.moment, each) if problem.moment else mean_weight(each) for each in weights]
        )
        yield Runs(
            np.array(list(samples), dtype=float),
            found[:, 0].T,
            found[:, 1].T,
            smoothed.k_hat,
            weights[0].largest_share,
            problem,
        )
