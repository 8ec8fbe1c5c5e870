"""Can the verdict be trusted? Random problems with known answers, judged by k-hat alone and by every check."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..base.types import Floats, Progress, no_progress
from ..base.verdicts import Verdict
from ..diagnosis.examine import examine_weights
from ..distributions import Exponential, Normal, Pair, StudentT
from ..distributions.sampling import grow
from .study import Charts, Curve, Study, banded, curve, sample_sizes, theory

EASY, OTHERS = 4, 16
"""The problems of one replication."""
_FEWEST_EASY_DRAWS = 2000
_VALUES_A_DRAW = 8  # S x D stays within this many times the largest S, or no replication would ever end
_MULTIPLES = np.array([0.5, 1.0, 1.5, 1.96, 2.5, 3.0, 4.0, 5.0, 6.0])
_JUDGES = {"every check": 2, "k-hat alone": 1}  # where each one's decision stands in the results


class Problem(NamedTuple):
    pair: Pair
    draws: int
    moment: int
    """The power of theta whose mean is wanted; 0 for the normalising constant."""


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """Evenly on a log scale, as most of the sliders run."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def easy_problem(rng: np.random.Generator, most_draws: int) -> Problem:
    """A normal target under a wider normal proposal."""
    pair = Pair(Normal(), Normal(rng.uniform(-1, 1), _between(rng, 1.1, 2.5)), int(rng.integers(1, 4)))
    return Problem(
        pair, round(_between(rng, _FEWEST_EASY_DRAWS, max(most_draws, _FEWEST_EASY_DRAWS))), int(rng.integers(3))
    )


def other_problem(rng: np.random.Generator, most_draws: int) -> Problem:
    """Any pair of the sliders that is not of the easy kind, and whose answer exists.

    The mismatch of each coordinate is divided by the root of D, or nearly all high dimensions would be hopeless.
    """
    while True:
        draws, moment = round(_between(rng, 10, most_draws)), int(rng.integers(3))
        dim = 1 if rng.random() < 0.5 else round(_between(rng, 1, min(1024, _VALUES_A_DRAW * most_draws / draws)))
        shrunk = dim**-0.5
        loc, scale = rng.uniform(-4, 4) * shrunk, _between(rng, 0.2, 4) ** shrunk
        target = Normal() if rng.random() < 0.5 else StudentT(_between(rng, 1, 100))
        proposal = Normal(loc, scale) if rng.random() < 0.5 else StudentT(_between(rng, 1, 100), loc, scale)
        pair = Pair(target, proposal, dim)
        if rng.random() < 0.2:
            pair = Pair(Exponential(), Exponential(_between(rng, 0.2, 20) ** shrunk), dim)
        normal = isinstance(pair.target, Normal) and isinstance(pair.proposal, Normal)
        if math.isfinite(pair.target.moment(moment)) and not (normal and scale > 1 and draws >= _FEWEST_EASY_DRAWS):
            return Problem(pair, draws, moment)


class Calibration(Study):
    """`draws` is the largest S, and `pair` is not used."""

    def cost(self) -> float:
        return (EASY + OTHERS) * (3.0 * self.draws + 200_000)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """(replication, problem, [S, k-hat passes, trusted, error in MCSEs]), the easy problems first."""
        out = np.empty((len(numbers), EASY + OTHERS, 4))
        for i, number in enumerate(numbers):
            for j in range(EASY + OTHERS):
                rng = np.random.default_rng([self.seed, number, j])
                pair, draws, moment = (easy_problem if j < EASY else other_problem)(rng, self.draws)
                sample = grow(pair, draws, [pair.dim], (self.seed, number, j))[0]
                found = examine_weights(sample.log_ratios, sample.theta**moment if moment else None, normaliser=True)
                estimate = found.estimates["psis"]
                error = abs(estimate.value - pair.target.moment(moment)) / max(estimate.mcse, 1e-100)
                out[i, j] = draws, found.psis.verdict == Verdict.RELIABLE, found.trusted, error
                progress((i + (j + 1) / out.shape[1]) / len(numbers))
        return out

    def summarise(self, results: Floats) -> Charts:
        others, easy = results[:, EASY:], results[:, :EASY]
        edges = np.array(sample_sizes(self.draws, smallest=10, per_decade=1), dtype=float)
        middles = np.sqrt(edges[1:] * edges[:-1])

        def share(of: np.ndarray, among: np.ndarray) -> Floats:
            """In percent, over replications and problems, for each entry of a last axis."""
            return 100 * (of * among).sum(axis=(0, 1)) / among.sum(axis=(0, 1))

        def by_size(found: Floats) -> Floats:
            return np.digitize(found[..., :1], edges[1:-1]) == np.arange(middles.size)

        def lines(statistic: Callable[[Floats, Floats], Floats], x: Floats) -> list[Curve]:
            """`statistic` takes the problems, and which of them one judge accepts."""

            def judged(judge: int, found: Floats) -> Floats:
                return statistic(found, found[..., judge, None])

            return [curve(name, x, banded(partial(judged, j), others)) for name, j in _JUDGES.items()]

        def from_size(found: Floats) -> np.ndarray:
            return found[..., :1] >= edges[:-1]

        return {
            "beyond": [
                *lines(lambda each, passed: share(each[..., 3:] > _MULTIPLES, passed), _MULTIPLES),
                theory("honest error bars", _MULTIPLES[:-2], 200 * ndtr(-_MULTIPLES[:-2])),
            ],
            "covered": [
                *lines(lambda each, passed: share(each[..., 3:] <= 1.96, passed * by_size(each)), middles),
                theory("honest error bars", middles, np.full(middles.size, 95.0)),
            ],
            "accepted": lines(lambda each, passed: share(passed, by_size(each)), middles),
            "kept": [
                curve(
                    name,
                    edges[:-1],
                    banded(lambda each: share(each[..., 2:3], each[..., 1:2] * from_size(each)), found),
                )
                for name, found in (("easy problems", easy), ("other problems", others))
            ],
        }
