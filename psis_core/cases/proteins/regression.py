"""One protein's regression, with b rotated onto the principal axes of the microRNAs, which leaves its prior unchanged.

A draw contains a, g, log sigma, log tau, for Student-t errors log(nu - 1), and then b along each axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...base.types import Floats, Ints
from .cohort import Cohort

FIXED_VARIANCE, NU_RATE = 25.0, 0.1
_ALL_TUMOURS = slice(None)


@dataclass(frozen=True, eq=False)
class Regression:
    """The data and the densities of one protein's model."""

    y: Floats
    fixed: Floats
    """The predictors of a and g, of shape (tumour, [1, mRNA])."""
    vectors: Floats
    values: Floats
    """With `vectors`, the eigendecomposition of X X', where X contains the microRNAs."""
    robust: bool
    """Whether the errors are Student-t rather than Gaussian."""

    @classmethod
    def of(cls, cohort: Cohort, index: int, robust: bool) -> "Regression":
        mrna = cohort.mrna[index]
        return cls(cohort.protein[index], np.column_stack([np.ones_like(mrna), mrna]), *cohort.axes, robust)

    def without(self, tumour: int) -> "Regression":
        kept = np.arange(self.y.size) != tumour
        vectors, roots, _ = np.linalg.svd(self.vectors[kept] * np.sqrt(self.values), full_matrices=False)
        return Regression(self.y[kept], self.fixed[kept], vectors, roots**2, self.robust)

    @property
    def first_axis(self) -> int:
        """The column of a draw at which b starts."""
        return 5 if self.robust else 4

    def mean(self, draws: Floats, which: Ints | slice = _ALL_TUMOURS) -> Floats:
        design = self.vectors[which] * np.sqrt(self.values)
        return draws[:, :2] @ self.fixed[which].T + draws[:, self.first_axis :] @ design.T

    def log_lik(self, draws: Floats, which: Ints | slice = _ALL_TUMOURS) -> Floats:
        squares = ((self.y[which] - self.mean(draws, which)) * np.exp(-draws[:, 2:3])) ** 2
        if not self.robust:
            return -0.5 * squares - draws[:, 2:3] - 0.5 * np.log(2 * np.pi)
        nu = 1 + np.exp(draws[:, 4:5])
        return t_constant(nu) - draws[:, 2:3] - (nu + 1) / 2 * np.log1p(squares / nu)

    def log_hyperprior(self, draws: Floats) -> Floats:
        """Return the log prior of every parameter except b, up to a constant and with no Jacobian."""
        total = -0.5 * ((draws[:, :2] ** 2).sum(axis=1) / FIXED_VARIANCE + np.exp(2 * draws[:, 2:4]).sum(axis=1))
        return total + np.log1p(np.exp(draws[:, 4])) - NU_RATE * np.exp(draws[:, 4]) if self.robust else total

    def log_density(self, draws: Floats) -> Floats:
        """Return the log posterior of unconstrained draws, up to a constant."""
        b, log_tau = draws[:, self.first_axis :], draws[:, 3]
        b_prior = -0.5 * (b * b).sum(axis=1) * np.exp(-2 * log_tau) - b.shape[1] * log_tau
        jacobian = draws[:, 2 : self.first_axis].sum(axis=1)
        return self.log_lik(draws).sum(axis=1) + b_prior + self.log_hyperprior(draws) + jacobian

    def replicate(self, draws: Floats, rng: np.random.Generator) -> Floats:
        shape = len(draws), self.y.size
        noise = rng.standard_t(1 + np.exp(draws[:, 4:5]), shape) if self.robust else rng.standard_normal(shape)
        return self.mean(draws) + np.exp(draws[:, 2:3]) * noise


def t_constant(nu: Floats) -> Floats:
    """Return the log normalising constant of the Student-t density."""
    return gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(np.pi * nu)
