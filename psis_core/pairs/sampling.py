"""Draw from a proposal and weigh by a target, one coordinate at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arguments import as_count
from ..errors import InputError
from ..typedefs import Floats, Progress, no_progress
from .distributions import Distribution, StudentT

_BLOCK = 1 << 14  # draws handled at once, to stay in cache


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

    def generator(coordinate: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(stream[0], spawn_key=(*stream[1:], coordinate))
        return np.random.Generator(np.random.PCG64(sequence))

    target, proposal = pair.target, pair.proposal
    target_sum, proposal_sum = (_LogDensity(each, pair.joint, draws) for each in (target, proposal))
    theta, samples = np.empty(draws), []
    stretch = None
    with np.errstate(all="ignore"):
        if isinstance(proposal, StudentT) and pair.joint:
            stretch = np.sqrt(proposal.df / generator(0).chisquare(proposal.df, draws))
        for dim in range(1, dims[-1] + 1):
            rng = generator(dim)
            for start in range(0, draws, _BLOCK):
                block, size = slice(start, start + _BLOCK), min(_BLOCK, draws - start)
                z = proposal.standard(rng, size) if stretch is None else rng.standard_normal(size) * stretch[block]
                if dim == 1:
                    theta[block] = proposal.loc + proposal.scale * z
                proposal_sum.add(block, z)
                target_sum.add(block, z * (proposal.scale / target.scale) + (proposal.loc - target.loc) / target.scale)
            if dim in dims:
                samples.append(Sample(target_sum.total(dim) - proposal_sum.total(dim), theta))
            progress(dim / dims[-1])
    if not samples[-1].log_ratios.max() < np.inf:
        raise InputError(f"Draws from {proposal} overflow: give it more degrees of freedom or a smaller scale.")
    return samples


class _LogDensity:
    """Adds up a log density over coordinates. An elliptical t adds up their squares instead."""

    def __init__(self, distribution: Distribution, joint: bool, draws: int) -> None:
        self._distribution = distribution
        self._elliptical = distribution if joint and isinstance(distribution, StudentT) else None
        self._sum = np.zeros(draws)

    def add(self, block: slice, z: Floats) -> None:
        self._sum[block] += np.square(z) if self._elliptical else self._distribution.log_kernel(z)

    def total(self, dim: int) -> Floats:
        if self._elliptical:
            return self._elliptical.log_constant(dim) + self._elliptical.joint_log_kernel(self._sum, dim)
        return dim * self._distribution.log_constant() + self._sum
