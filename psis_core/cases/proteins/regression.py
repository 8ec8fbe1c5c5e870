"""One protein's regression, with b turned onto the principal axes of the microRNAs, where its prior is the same.

A draw holds a, g, log sigma, log tau, for Student-t errors log(nu - 1), and then b along each axis.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...base.types import Floats, Ints
from .cohort import Cohort

FIXED_VARIANCE, NU_RATE = 25.0, 0.1
_EVERY = slice(None)


@dataclass(frozen=True, eq=False)
class Regression:
    y: Floats
    fixed: Floats
    """(tumour, [1, mRNA])."""
    vectors: Floats
    values: Floats
    robust: bool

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
        return 4 + self.robust

    def mean(self, draws: Floats, which: Ints | slice = _EVERY) -> Floats:
        design = self.vectors[which] * np.sqrt(self.values)
        return draws[:, :2] @ self.fixed[which].T + draws[:, self.first_axis :] @ design.T

    def log_lik(self, draws: Floats, which: Ints | slice = _EVERY) -> Floats:
        squares = ((self.y[which] - self.mean(draws, which)) * np.exp(-draws[:, 2:3])) ** 2
        if not self.robust:
            return -0.5 * squares - draws[:, 2:3] - 0.5 * np.log(2 * np.pi)
        nu = 1 + np.exp(draws[:, 4:5])
        return t_constant(nu) - draws[:, 2:3] - (nu + 1) / 2 * np.log1p(squares / nu)

    def log_hyperprior(self, draws: Floats) -> Floats:
        """Of all but b, up to a constant and with no Jacobian."""
        total = -0.5 * ((draws[:, :2] ** 2).sum(axis=1) / FIXED_VARIANCE + np.exp(2 * draws[:, 2:4]).sum(axis=1))
        return total + np.log1p(np.exp(draws[:, 4])) - NU_RATE * np.exp(draws[:, 4]) if self.robust else total

    def log_density(self, draws: Floats) -> Floats:
        """The log posterior of unconstrained draws, up to a constant."""
        b, log_tau = draws[:, self.first_axis :], draws[:, 3]
        of_b = -0.5 * (b * b).sum(axis=1) * np.exp(-2 * log_tau) - b.shape[1] * log_tau
        jacobian = draws[:, 2 : self.first_axis].sum(axis=1)
        return self.log_lik(draws).sum(axis=1) + of_b + self.log_hyperprior(draws) + jacobian

    def replicate(self, draws: Floats, rng: np.random.Generator) -> Floats:
        shape = len(draws), self.y.size
        noise = rng.standard_t(1 + np.exp(draws[:, 4:5]), shape) if self.robust else rng.standard_normal(shape)
        return self.mean(draws) + np.exp(draws[:, 2:3]) * noise


def t_constant(nu: Floats) -> Floats:
    return gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(np.pi * nu)
