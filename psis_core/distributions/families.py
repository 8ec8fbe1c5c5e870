"""The distribution of one coordinate."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..base.errors import InputError
from ..base.types import Floats


class _Family:
    """``log_pdf = log_constant + log_kernel((x - loc) / scale)``.

    `standard` draws at location 0 and scale 1. It uses the generator's stream in order, so that a longer
    sample begins with the shorter one, and moving a parameter moves the same draws.
    """

    lowest: ClassVar[float] = -math.inf

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            least = -math.inf if field.name == "loc" else 0.0
            if not (isinstance(value, Real) and least < float(value) < math.inf):
                wanted = "a finite number" if field.name == "loc" else "positive and finite"
                raise InputError(f"{type(self).__name__}'s {field.name} must be {wanted}, not {value!r}.")

    def sample(self: "Distribution", rng: np.random.Generator, size: int) -> Floats:  # type: ignore[misc]
        return self.loc + self.scale * self.standard(rng, size)

    def log_density(self: "Distribution", theta: ArrayLike) -> Floats:  # type: ignore[misc]
        return self.log_pdf(theta)

    def log_pdf(self: "Distribution", x: ArrayLike) -> Floats:  # type: ignore[misc]
        return self.log_constant() + self.log_kernel((np.asarray(x, dtype=float) - self.loc) / self.scale)


@dataclass(frozen=True)
class Normal(_Family):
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
        """The mean of theta ** order, for order 0, 1 or 2."""
        return (1.0, self.loc, self.loc**2 + self.scale**2)[order]


@dataclass(frozen=True)
class StudentT(_Family):
    df: float
    loc: float = 0.0
    scale: float = 1.0

    def __str__(self) -> str:
        return f"t{self.df:.3g}({self.loc:.3g}, {self.scale:.3g})"

    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        # A radius and an angle (Bailey 1994), with no rejection, so draws move smoothly with df.
        # The sine comes from the tangent of the half angle, which NumPy vectorises and the sine not.
        uniform = rng.random((size, 2))
        radius = np.sqrt(self.df * np.expm1(np.log(1.0 - uniform[:, 0]) * (-2.0 / self.df)))
        tangent = np.tan((uniform[:, 1] - 0.5) * (math.pi / 2))
        return radius * 2.0 * tangent / (1.0 + tangent * tangent)

    def log_constant(self, dim: int = 1) -> float:
        gammas = math.lgamma((self.df + dim) / 2) - math.lgamma(self.df / 2)
        return gammas - dim * (0.5 * math.log(self.df * math.pi) + math.log(self.scale))

    def log_kernel(self, z: Floats) -> Floats:
        return self.joint_log_kernel(np.square(z), 1)

    def joint_log_kernel(self, squares: Floats, dim: int) -> Floats:
        """Of the elliptical t in `dim` dimensions, from the sum of the squared standardised coordinates."""
        return -0.5 * (self.df + dim) * np.log1p(squares / self.df)

    def moment(self, order: int) -> float:
        """The mean of theta ** order, for order 0, 1 or 2; NaN where it does not exist."""
        if order >= self.df:
            return math.nan
        return self.loc**2 + self.scale**2 * self.df / (self.df - 2) if order == 2 else self.loc**order


@dataclass(frozen=True)
class Exponential(_Family):
    rate: float = 1.0
    lowest: ClassVar[float] = 0.0
    loc: ClassVar[float] = 0.0

    def __str__(self) -> str:
        return f"exponential({self.rate:.3g})"

    @property
    def scale(self) -> float:
        return 1.0 / self.rate

    def standard(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_exponential(size)

    def log_constant(self) -> float:
        return math.log(self.rate)

    def log_kernel(self, z: Floats) -> Floats:
        return np.where(z >= 0, -z, -np.inf)

    def moment(self, order: int) -> float:
        """The mean of theta ** order."""
        return math.factorial(order) / self.rate**order


Distribution: TypeAlias = Normal | StudentT | Exponential
