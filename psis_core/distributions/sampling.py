"""Draws from a proposal and computes the log importance ratios for a target, one coordinate at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..base.arguments import as_count, as_floats
from ..base.errors import InputError
from ..base.types import Distribution, Floats, Progress, no_progress
from .families import Family, StudentT

BLOCK_SIZE = 1 << 14
"""The number of draws that are handled at once, so that they stay in the processor's cache."""

DistributionT = TypeVar("DistributionT", bound=Distribution, covariant=True)


@dataclass(frozen=True)
class Pair(Generic[DistributionT]):
    """A target and a proposal, in a number of dimensions.

    Parameters
    ----------
    target, proposal : Distribution
        The distribution of each coordinate. See `simulate`.
    dim : int, default 1
        The number of coordinates.
    joint : bool, default False
        Whether each `StudentT` is the elliptical multivariate t. Otherwise the coordinates are independent.

    Examples
    --------
    >>> from psis_core import Normal
    >>> print(Pair(Normal(), StudentT(7), dim=16))
    normal(0, 1) from t7(0, 1) in 16 dimensions
    """

    target: DistributionT
    proposal: DistributionT
    dim: int = 1
    joint: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", as_count(self.dim, "dim"))
        for role, side in (("target", self.target), ("proposal", self.proposal)):
            if isinstance(side, type) or not (hasattr(side, "sample") and hasattr(side, "log_density")):
                raise InputError(
                    f"The {role} is not a distribution. Pass one such as Normal(0, 1), StudentT(4) or Exponential(1), "
                    "or an object of your own with the methods sample(rng, size) and log_density(theta).",
                    code="invalid-distribution",
                )
        if getattr(self.proposal, "lowest", -math.inf) > getattr(self.target, "lowest", math.inf):
            raise InputError(
                f"The proposal {self.proposal} does not cover the support of the target {self.target}. It never draws "
                "the target's lowest values, and no weights can make up for that. Use a normal or Student-t proposal.",
                code="support-not-covered",
            )

    def __hash__(self) -> int:
        """Hash a user's own distribution by its type, since the object itself may not be hashable."""
        sides = (side if isinstance(side, Family) else type(side) for side in (self.target, self.proposal))
        return hash((*sides, self.dim, self.joint))

    def __str__(self) -> str:
        dimensions = f" in {self.dim} dimensions" if self.dim > 1 else ""
        return f"{self.target} from {self.proposal}{dimensions}"


@dataclass(frozen=True)
class Sample:
    """The draws that `simulate` made from a proposal, with their log importance ratios.

    Attributes
    ----------
    log_ratios : ndarray of shape (S,)
        ``log target - log proposal`` at each draw. If both densities are normalised, as the built-in ones are, the
        expected ratio is 1.
    theta : ndarray of shape (S,)
        The first coordinate of each draw.

    Examples
    --------
    >>> from psis_core import Normal
    >>> simulate(Normal(), Normal(), draws=3).log_ratios.tolist()
    [0.0, 0.0, 0.0]
    """

    log_ratios: Floats
    theta: Floats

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
    """Draw from a proposal, and compute each draw's log importance ratio for a target.

    It keeps only a few vectors of length `draws` in memory, whatever the dimension.

    Parameters
    ----------
    target, proposal : Normal, StudentT, Exponential or a distribution of your own
        The distribution of each coordinate. Your own needs two methods: ``sample(rng, size)`` returns a vector of
        draws from a NumPy generator, and ``log_density(theta)`` returns the log density at each value of a vector.
        The proposal has to cover the target's support, and that is checked only for the built-in families.
    draws : int
        The number of draws, S.
    dim : int, default 1
        The number of coordinates.
    seed : int, default 0
        With the same seed, a sample in more dimensions keeps the earlier coordinates. A larger sample from a built-in
        proposal also keeps the earlier draws.
    joint : bool, default False
        Whether each `StudentT` is the elliptical multivariate t. Otherwise the coordinates are independent.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    Sample
        The log ratios, and the first coordinate of each draw.

    Examples
    --------
    >>> from psis_core import Normal, expectation
    >>> small, large = (simulate(Normal(), Normal(1), draws=count) for count in (10, 1000))
    >>> bool((small.theta == large.theta[:10]).all())
    True

    This target is a distribution of one's own, with a mean of 0.5:

    >>> class Uniform:
    ...     def sample(self, rng, size):
    ...         return rng.random(size)
    ...     def log_density(self, theta):
    ...         return np.where((theta >= 0) & (theta <= 1), 0.0, -np.inf)
    >>> sample = simulate(Uniform(), Normal(), draws=10_000)
    >>> round(float(expectation(sample.theta, sample.log_ratios).value), 1)
    0.5
    """
    pair = Pair(target, proposal, dim, joint)
    stream = (as_count(seed, "seed", least=0),)
    return samples_by_dimension(pair, as_count(draws, "draws"), [pair.dim], stream, progress)[0]


def samples_by_dimension(
    pair: Pair, draws: int, dims: Sequence[int], stream: tuple[int, ...], progress: Progress = no_progress
) -> list[Sample]:
    """Return one sample as it is at each of the ascending `dims`. `stream` is a seed, then any replication number."""
    terms, samples = RatioTerms(pair), []
    sums, theta = np.zeros((terms.rows, draws)), np.empty(draws)
    with np.errstate(all="ignore"):
        factors = terms.shared_factors(coordinate_generator(stream, 0), draws) if terms.has_shared_factor else None
        for dim in range(1, dims[-1] + 1):
            rng = coordinate_generator(stream, dim)
            for start in range(0, draws, BLOCK_SIZE):
                block, size = slice(start, start + BLOCK_SIZE), min(BLOCK_SIZE, draws - start)
                z = terms.draw(rng, size, None if factors is None else factors[block])
                if dim == 1:
                    theta[block] = terms.theta(z)
                for row, term in zip(sums[:, block], terms.at(z), strict=True):
                    row += term
            if dim in dims:
                samples.append(Sample(terms.log_ratios(sums, dim), theta))
            progress(dim / dims[-1])
    refuse_overflow(samples[-1], pair)
    return samples


def coordinate_generator(stream: tuple[int, ...], coordinate: int) -> np.random.Generator:
    """Return the generator of one coordinate, counted from 1. Number 0 is for the shared factor of an elliptical t."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream[0], spawn_key=(*stream[1:], coordinate))))


def refuse_overflow(sample: Sample, pair: Pair) -> None:
    """Raise an `InputError` if any log ratio is NaN or +inf."""
    if sample.log_ratios.max() < np.inf:
        return
    if isinstance(pair.target, Family) and isinstance(pair.proposal, Family):
        problem = f"The draws from {pair.proposal} overflow. Give it more degrees of freedom or a smaller scale."
    else:
        problem = (
            "Some log ratios are NaN or +inf. Check that the proposal's log density is finite at its own draws, and "
            "that the target's is -inf, not NaN, outside its support."
        )
    raise InputError(problem, code="ratios-not-finite")


class _Unscaled:
    """Gives any `Distribution` the form of a `Family`: a location of 0, a scale of 1, and no separate constant."""

    loc, scale = 0.0, 1.0

    def __init__(self, distribution: Distribution) -> None:
        self._distribution = distribution

    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        return self._checked(self._distribution.sample(rng, size), "sample", size)

    def log_constant(self) -> float:
        return 0.0

    def log_kernel(self, z: Floats) -> Floats:
        return self._checked(self._distribution.log_density(z.flatten()), "log_density", z.size).reshape(z.shape)

    def _checked(self, returned: object, method: str, size: int) -> Floats:
        name = f"{type(self._distribution).__name__}.{method}"
        values = as_floats(returned, f"values of {name}")
        if values.shape != (size,):
            raise InputError(
                f"{name} returned shape {values.shape} for {size:,} draws. Make it return one value for each draw.",
                code="function-shape",
            )
        return values.copy()


class RatioTerms:
    """The terms that one coordinate adds to each draw's sums, and the log ratios that the sums give.

    Usually there is one row of sums, for the difference of the two log kernels. If either side is an elliptical t,
    there is a row for each side instead, and the t's row sums the squared coordinates.
    """

    def __init__(self, pair: Pair) -> None:
        self._sides = [side if isinstance(side, Family) else _Unscaled(side) for side in (pair.target, pair.proposal)]
        self._target, self._proposal = self._sides
        self._elliptical = [side if pair.joint and isinstance(side, StudentT) else None for side in self._sides]
        self.rows = 2 if any(self._elliptical) else 1
        self.has_shared_factor = self._elliptical[1] is not None

    def shared_factors(self, rng: np.random.Generator, size: int) -> Floats:
        """Return the factor by which an elliptical t proposal multiplies all the normal coordinates of each draw."""
        assert self._elliptical[1] is not None
        return np.sqrt(self._elliptical[1].df / rng.chisquare(self._elliptical[1].df, size))

    def draw(self, rng: np.random.Generator, size: int, factors: Floats | None) -> Floats:
        """Return draws of one coordinate, in the proposal's standard units."""
        return self._proposal.standard(rng, size) if factors is None else rng.standard_normal(size) * factors

    def theta(self, z: Floats) -> Floats:
        """Convert draws from the proposal's standard units."""
        return self._proposal.loc + self._proposal.scale * z

    def at(self, z: Floats) -> list[Floats]:
        """Return the terms that these draws add to each row of sums."""
        target, proposal = self._sides
        target_z = z * (proposal.scale / target.scale) + (proposal.loc - target.loc) / target.scale
        terms = [
            np.square(units) if elliptical else side.log_kernel(units)
            for side, elliptical, units in zip(self._sides, self._elliptical, (target_z, z), strict=True)
        ]
        return terms if self.rows == 2 else [np.subtract(terms[0], terms[1], out=terms[0])]

    def log_ratios(self, sums: Floats, dim: int) -> Floats:
        """Return the log ratios, given the sums over `dim` coordinates."""
        if self.rows == 1:
            return dim * (self._target.log_constant() - self._proposal.log_constant()) + sums[0]
        log_target, log_proposal = (
            t.log_constant(dim) + t.joint_log_kernel(row, dim) if t else dim * side.log_constant() + row
            for side, t, row in zip(self._sides, self._elliptical, sums, strict=True)
        )
        return log_target - log_proposal
