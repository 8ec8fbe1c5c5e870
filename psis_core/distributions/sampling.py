"""Draw from a proposal and weigh by a target, one coordinate at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arguments import as_count
from ..base.errors import InputError
from ..base.types import Floats, Progress, no_progress
from .families import Distribution, StudentT

BLOCK = 1 << 14  # draws handled at once, to stay in cache


@dataclass(frozen=True)
class Pair:
    """A target and a proposal with `dim` alike coordinates. `joint` makes each Student-t elliptical."""

    target: Distribution
    proposal: Distribution
    dim: int = 1
    joint: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", as_count(self.dim, "dim"))
        if not (isinstance(self.target, Distribution) and isinstance(self.proposal, Distribution)):
            raise InputError("The target and the proposal must each be a Normal, StudentT or Exponential.")
        if self.proposal.lowest > self.target.lowest:
            raise InputError(
                f"The proposal {self.proposal} does not cover the support of the target {self.target}: it "
                "never draws a negative value, and no weight can make up for draws that never come. "
                "Use a normal or Student-t proposal."
            )

    def __str__(self) -> str:
        dimensions = f" in {self.dim} dimensions" if self.dim > 1 else ""
        return f"{self.target} from {self.proposal}{dimensions}"


@dataclass(frozen=True)
class Sample:
    log_ratios: Floats
    """Log target minus log proposal, both normalised, so the true mean ratio is 1."""
    theta: Floats
    """The first coordinate of each draw."""

    def __repr__(self) -> str:
        return f"Sample: log_ratios and theta of {self.theta.size:,} draws"


def simulate(
    target: Distribution,
    proposal: Distribution,
    *,
    draws: int,
    dim: int = 1,
    seed: int = 0,
    joint: bool = False,
    progress: Progress = no_progress,
) -> Sample:
    """Draw from `proposal`, holding a few vectors of length `draws` and never a draws x dim array.

    With one seed, more draws keep the earlier draws, and more dimensions the earlier coordinates.

    >>> from psis_core import Normal
    >>> small, large = (simulate(Normal(), Normal(1), draws=n) for n in (10, 1000))
    >>> bool((small.theta == large.theta[:10]).all())
    True
    """
    pair = Pair(target, proposal, dim, joint)
    stream = (as_count(seed, "seed", least=0),)
    return grow(pair, as_count(draws, "draws"), [pair.dim], stream, progress)[0]


def grow(
    pair: Pair, draws: int, dims: Sequence[int], stream: tuple[int, ...], progress: Progress = no_progress
) -> list[Sample]:
    """One sample seen at each of the ascending `dims`. `stream` is a seed, then any replication number."""
    terms, samples = Terms(pair), []
    sums, theta = np.zeros((terms.rows, draws)), np.empty(draws)
    with np.errstate(all="ignore"):
        stretch = terms.stretch(generator(stream, 0), draws) if terms.stretched else None
        for dim in range(1, dims[-1] + 1):
            rng = generator(stream, dim)
            for start in range(0, draws, BLOCK):
                block, size = slice(start, start + BLOCK), min(BLOCK, draws - start)
                z = terms.draw(rng, size, None if stretch is None else stretch[block])
                if dim == 1:
                    theta[block] = pair.proposal.loc + pair.proposal.scale * z
                terms.add(sums[:, block], z)
            if dim in dims:
                samples.append(Sample(terms.log_ratios(sums, dim), theta))
            progress(dim / dims[-1])
    return [*samples[:-1], without_overflow(samples[-1], pair)]


def generator(stream: tuple[int, ...], coordinate: int) -> np.random.Generator:
    """Each coordinate has a stream of its own, from 1. That of 0 is for a joint t's shared factor."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream[0], spawn_key=(*stream[1:], coordinate))))


def without_overflow(sample: Sample, pair: Pair) -> Sample:
    if not sample.log_ratios.max() < np.inf:
        raise InputError(f"Draws from {pair.proposal} overflow: give it more degrees of freedom or a smaller scale.")
    return sample


class Terms:
    """What each coordinate adds to a draw's sums, and the log ratio that those give.

    There is one sum, of the two log kernels' difference. With an elliptical t there is one for each side instead,
    and the t's is of the squares.
    """

    def __init__(self, pair: Pair) -> None:
        self._sides = self._target, self._proposal = pair.target, pair.proposal
        self._elliptical = [each if pair.joint and isinstance(each, StudentT) else None for each in self._sides]
        self.rows, self.stretched = 1 + any(self._elliptical), self._elliptical[1] is not None

    def stretch(self, rng: np.random.Generator, size: int) -> Floats:
        assert self._elliptical[1] is not None
        return np.sqrt(self._elliptical[1].df / rng.chisquare(self._elliptical[1].df, size))

    def draw(self, rng: np.random.Generator, size: int, stretch: Floats | None) -> Floats:
        """In the proposal's standard units."""
        return self._proposal.standard(rng, size) if stretch is None else rng.standard_normal(size) * stretch

    def of(self, z: Floats) -> list[Floats]:
        target, proposal = self._sides
        units = z * (proposal.scale / target.scale) + (proposal.loc - target.loc) / target.scale, z
        both = [
            np.square(x) if t else side.log_kernel(x)
            for side, t, x in zip(self._sides, self._elliptical, units, strict=True)
        ]
        return both if self.rows == 2 else [np.subtract(both[0], both[1], out=both[0])]

    def add(self, sums: Floats, z: Floats) -> None:
        for row, term in zip(sums, self.of(z), strict=True):
            row += term

    def log_ratios(self, sums: Floats, dim: int) -> Floats:
        if self.rows == 1:
            return dim * (self._target.log_constant() - self._proposal.log_constant()) + sums[0]
        target, proposal = (
            t.log_constant(dim) + t.joint_log_kernel(row, dim) if t else dim * side.log_constant() + row
            for side, t, row in zip(self._sides, self._elliptical, sums, strict=False)
        )
        return target - proposal
