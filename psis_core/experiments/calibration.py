"""How often a wrong estimate passes k-hat alone, and every check, on random problems with known answers."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr

from ..base.types import Floats, Progress, no_progress
from ..base.verdicts import Verdict
from ..diagnosis.examine import examine_weights
from ..distributions import Exponential, Normal, Pair, StudentT
from ..distributions.sampling import samples_by_dimension
from .repeated_runs import Problem
from .study import Charts, Curve, Study, sample_sizes, with_interval

EASY, OTHERS = 4, 16
"""The numbers of easy problems and of other problems in one replication."""
_FEWEST_EASY_DRAWS = 2000
_VALUES_A_DRAW = 8  # S x D stays within this multiple of the largest S, which keeps a replication short.
_MULTIPLES = np.array([0.5, 1.0, 1.5, 1.96, 2.5, 3.0, 4.0, 5.0, 6.0])
_DRAWS, _PASSES_K_HAT, _TRUSTED, _ERROR = ([column] for column in range(4))
"""The columns of the results. They are lists, so that indexing keeps the last axis."""
_RULES = {"every check": _TRUSTED, "k-hat alone": _PASSES_K_HAT}


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def easy_problem(rng: np.random.Generator, most_draws: int) -> Problem:
    """Draw a problem with a normal target and a wider normal proposal."""
    pair = Pair(Normal(), Normal(rng.uniform(-1, 1), _log_uniform(rng, 1.1, 2.5)), int(rng.integers(1, 4)))
    draws = round(_log_uniform(rng, _FEWEST_EASY_DRAWS, max(most_draws, _FEWEST_EASY_DRAWS)))
    return Problem(pair, draws, int(rng.integers(3)))


def other_problem(rng: np.random.Generator, most_draws: int) -> Problem:
    """Draw a problem from the range of the page's sliders. It is not of the easy kind, and its answer is finite.

    The mismatch of each coordinate is divided by √D, since otherwise nearly every problem with a high D would fail.
    """
    while True:
        draws, moment = round(_log_uniform(rng, 10, most_draws)), int(rng.integers(3))
        dim = 1 if rng.random() < 0.5 else round(_log_uniform(rng, 1, min(1024, _VALUES_A_DRAW * most_draws / draws)))
        shrunk = dim**-0.5
        loc, scale = rng.uniform(-4, 4) * shrunk, _log_uniform(rng, 0.2, 4) ** shrunk
        target = Normal() if rng.random() < 0.5 else StudentT(_log_uniform(rng, 1, 100))
        proposal = Normal(loc, scale) if rng.random() < 0.5 else StudentT(_log_uniform(rng, 1, 100), loc, scale)
        pair: Pair = Pair(target, proposal, dim)
        if rng.random() < 0.2:
            pair = Pair(Exponential(), Exponential(_log_uniform(rng, 0.2, 20) ** shrunk), dim)
        normal = isinstance(pair.target, Normal) and isinstance(pair.proposal, Normal)
        is_easy = normal and scale > 1 and draws >= _FEWEST_EASY_DRAWS
        if math.isfinite(pair.target.moment(moment)) and not is_easy:
            return Problem(pair, draws, moment)


class Calibration(Study):
    """Checks estimates against their known answers. `draws` is the largest S, and `pair` is not used."""

    def cost(self) -> float:
        return (EASY + OTHERS) * (3.0 * self.draws + 200_000)

    def replicate(self, numbers: range, progress: Progress = no_progress) -> Floats:
        """Return (replication, problem, [S, k-hat passes, trusted, error in MCSEs]), with the easy problems first."""
        out = np.empty((len(numbers), EASY + OTHERS, 4))
        for i, number in enumerate(numbers):
            for j in range(EASY + OTHERS):
                rng = np.random.default_rng([self.seed, number, j])
                problem = (easy_problem if j < EASY else other_problem)(rng, self.draws)
                pair, draws = problem.pair, problem.draws
                sample = samples_by_dimension(pair, draws, [pair.dim], (self.seed, number, j))[0]
                values = sample.theta**problem.moment if problem.moment else None
                diagnosis = examine_weights(sample.log_ratios, values, normaliser=True)
                estimate = diagnosis.estimates["psis"]
                error = abs(estimate.value - problem.truth) / max(estimate.mcse, 1e-100)
                out[i, j] = draws, diagnosis.psis.verdict == Verdict.RELIABLE, diagnosis.trust.trusted, error
                progress((i + (j + 1) / out.shape[1]) / len(numbers))
        return out

    def summarise(self, results: Floats) -> Charts:
        others, easy = results[:, EASY:], results[:, :EASY]
        edges = np.array(sample_sizes(self.draws, smallest=10, per_decade=1), dtype=float)
        middles = np.sqrt(edges[1:] * edges[:-1])

        def percent(counted: np.ndarray, among: np.ndarray) -> Floats:
            """Return a percentage over replications and problems, for every entry of the last axis."""
            return 100 * (counted * among).sum(axis=(0, 1)) / among.sum(axis=(0, 1))

        def in_size_bin(problems: Floats) -> Floats:
            return np.digitize(problems[..., _DRAWS], edges[1:-1]) == np.arange(middles.size)

        def beyond(rule: list[int], problems: Floats) -> Floats:
            return percent(problems[..., _ERROR] > _MULTIPLES, problems[..., rule])

        def covered(rule: list[int], problems: Floats) -> Floats:
            return percent(problems[..., _ERROR] <= 1.96, problems[..., rule] * in_size_bin(problems))

        def accepted(rule: list[int], problems: Floats) -> Floats:
            return percent(problems[..., rule], in_size_bin(problems))

        def still_trusted(problems: Floats) -> Floats:
            large_enough = problems[..., _DRAWS] >= edges[:-1]
            return percent(problems[..., _TRUSTED], problems[..., _PASSES_K_HAT] * large_enough)

        def by_rule(statistic: Callable[[list[int], Floats], Floats], x: Floats) -> list[Curve]:
            bands = {name: with_interval(partial(statistic, rule), others) for name, rule in _RULES.items()}
            return [Curve.simulated(name, x, band) for name, band in bands.items()]

        honest_tails = Curve.reference("honest error bars", _MULTIPLES[:-2], 200 * ndtr(-_MULTIPLES[:-2]))
        return {
            "beyond": [*by_rule(beyond, _MULTIPLES), honest_tails],
            "covered": [*by_rule(covered, middles), Curve.reference("honest error bars", middles, 95)],
            "accepted": by_rule(accepted, middles),
            "kept": [
                Curve.simulated(name, edges[:-1], with_interval(still_trusted, problems))
                for name, problems in (("easy problems", easy), ("other problems", others))
            ],
        }
