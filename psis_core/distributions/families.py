"""The built-in distributions, each of which describes one coordinate."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError
from ..base.types import Floats


class Family(ABC):
    """A `Distribution` with a location and a scale, whose log density is a constant plus a kernel.

    This form makes `simulate` fast, since it draws in standard units and adds each constant only once.
    """

    loc: float
    scale: float
    lowest: ClassVar[float] = -math.inf
    """The lower end of the support."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            minimum, wanted = (-math.inf, "a finite number") if name == "loc" else (0.0, "positive and finite")
            if not (isinstance(value, Real) and minimum < float(value) < math.inf):
                raise InputError(
                    f"{type(self).__name__}'s {name} must be {wanted}, but it is {value!r}.",
                    code="invalid-distribution",
                )

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Return `size` independent draws."""
        return self.loc + self.scale * self.standard(rng, size)

    def log_density(self, theta: ArrayLike) -> Floats:
        """Return the normalised log density at each value."""
        return self.log_constant() + self.log_kernel((np.asarray(theta, dtype=float) - self.loc) / self.scale)

    def log_pdf(self, x: ArrayLike) -> Floats:
        """Return `log_density`, for which this is another name."""
        return self.log_density(x)

    @abstractmethod
    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        """Return draws at location 0 and scale 1.

        It has to use the generator's stream in order. A longer sample then begins with the shorter one, and changing a
        parameter moves the same draws.
        """

    @abstractmethod
    def log_constant(self) -> float:
        """Return the part of the log density that is the same at every value."""

    @abstractmethod
    def log_kernel(self, z: Floats) -> Floats:
        """Return the rest of the log density, as a new array, at ``z = (theta - loc) / scale``."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """Return the mean of ``theta ** order`` for order 0, 1 or 2. It is NaN if it does not exist."""


@dataclass(frozen=True)
class Normal(Family):
    """The normal distribution, as a target or a proposal for `simulate`.

    Parameters
    ----------
    loc : float, default 0
        The mean.
    scale : float, default 1
        The standard deviation.

    Examples
    --------
    >>> round(float(Normal().log_density(0.0)), 3), Normal(1, 2).moment(2)
    (-0.919, 5)
    """

    loc: float = 0.0
    scale: float = 1.0

    def __str__(self) -> str:
        return f"normal({self.loc:.3g}, {self.scale:.3g})"

    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_normal(size)

    def log_constant(self) -> float:
        return -0.5 * math.log(2 * math.pi) - math.log(self.scale)

    def log_kernel(self, z: Floats) -> Floats:
        return -0.5 * np.square(z)

    def moment(self, order: int) -> float:
        return (1.0, self.loc, self.loc**2 + self.scale**2)[order]


@dataclass(frozen=True)
class StudentT(Family):
    """Student's t distribution, as a target or a proposal for `simulate`.

    Parameters
    ----------
    df : float
        The degrees of freedom. Fewer give heavier tails.
    loc : float, default 0
        The centre.
    scale : float, default 1
        The scale, which is smaller than the standard deviation.

    Examples
    --------
    >>> StudentT(4).moment(2), StudentT(2).moment(2)
    (2.0, nan)
    """

    df: float
    loc: float = 0.0
    scale: float = 1.0

    def __str__(self) -> str:
        return f"t{self.df:.3g}({self.loc:.3g}, {self.scale:.3g})"

    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        # This is the polar method of Bailey (1994) with no rejection step, so the draws move smoothly with df.
        # The sine is computed from the tangent of the half angle, because NumPy vectorises only the tangent.
        uniform = rng.random((size, 2))
        radius = np.sqrt(self.df * np.expm1(np.log(1.0 - uniform[:, 0]) * (-2.0 / self.df)))
        tangent = np.tan((uniform[:, 1] - 0.5) * (math.pi / 2))
        return radius * 2.0 * tangent / (1.0 + tangent * tangent)

    def log_constant(self, dim: int = 1) -> float:
        """Return the constant of the log density, or that of the elliptical t in `dim` dimensions."""
        log_gamma_ratio = math.lgamma((self.df + dim) / 2) - math.lgamma(self.df / 2)
        return log_gamma_ratio - dim * (0.5 * math.log(self.df * math.pi) + math.log(self.scale))

    def log_kernel(self, z: Floats) -> Floats:
        return self.joint_log_kernel(np.square(z), 1)

    def joint_log_kernel(self, squares: Floats, dim: int) -> Floats:
        """Return the log kernel of the elliptical t, given the sum of its `dim` squared standardised coordinates."""
        return -0.5 * (self.df + dim) * np.log1p(squares / self.df)

    def moment(self, order: int) -> float:
        if order >= self.df:
            return math.nan
        return self.loc**2 + self.scale**2 * self.df / (self.df - 2) if order == 2 else self.loc**order


@dataclass(frozen=True)
class Exponential(Family):
    """The exponential distribution, as a target or a proposal for `simulate`.

    Parameters
    ----------
    rate : float, default 1
        The reciprocal of the mean.

    Examples
    --------
    >>> Exponential(4).moment(1)
    0.25
    """

    rate: float = 1.0
    lowest = 0.0
    loc = 0.0

    def __str__(self) -> str:
        return f"exponential({self.rate:.3g})"

    @property
    def scale(self) -> float:  # type: ignore[override]
        """The mean, which is ``1 / rate``."""
        return 1.0 / self.rate

    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_exponential(size)

    def log_constant(self) -> float:
        return math.log(self.rate)

    def log_kernel(self, z: Floats) -> Floats:
        return np.where(z >= 0, -z, -np.inf)

    def moment(self, order: int) -> float:
        return math.factorial(order) / self.rate**order
