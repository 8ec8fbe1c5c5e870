"""One protein's fit."""

import os
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._engine.blas import one_blas_thread
from ...base.arguments import as_count
from ...base.errors import InputError
from ...base.types import Floats, Progress, no_progress, part_of
from ...cross_validation.psis_loo import psis_loo
from ...cross_validation.result import LooResult
from . import student
from .cohort import Cohort, cohort_of
from .gaussian import Conjugate
from .regression import Regression

LIKELIHOODS = {"normal": "Gaussian", "student-t": "Student-t"}
_REFIT_LENGTH, _REFITS_AT_ONCE = 500, 4


@dataclass(frozen=True, eq=False)
class ProteinFit:
    gene: str
    log_lik: Floats
    """(draw, tumour), a chain after another."""
    chains: int
    """1 for the Gaussian model, whose draws are independent."""
    divergences: int
    _draws: Floats
    _model: Regression
    _seed: int

    def __repr__(self) -> str:
        return f"ProteinFit: {self.gene}, log_lik of {len(self.log_lik):,} draws × {self._model.y.size:,} tumours"

    @property
    def refit_draws(self) -> int | None:
        """For `loo_plus`. The Gaussian model's values are closed forms."""
        return student.CHAINS * _REFIT_LENGTH if self._model.robust else None

    def loo(self) -> LooResult:
        """With the Student-t chains' relative efficiency."""
        shaped = self.log_lik.reshape(self.chains, -1, self._model.y.size) if self.chains > 1 else self.log_lik
        return psis_loo(shaped, threads=1)

    @cached_property
    @one_blas_thread()
    def exact_elpd_i(self) -> Floats:
        """Of every tumour for the Gaussian model. The Student-t is refitted, on first use, without each tumour that
        `loo` flags, and is NaN for the others."""
        return self.refit(self.loo().flagged) if self._model.robust else Conjugate(self._model).exact_elpd()

    @one_blas_thread()
    def refit(self, observations: ArrayLike, progress: Progress = no_progress) -> Floats:
        """The exact elpd of these tumours, counted from 0, and NaN for the others. A refit takes 4,000 draws."""
        wanted, found = np.unique(observations), np.full(self._model.y.size, np.nan)
        if not np.isin(wanted, np.arange(found.size)).all():
            raise InputError(f"The tumours are numbered from 0 to {found.size - 1}: choose among those.")
        wanted = wanted.astype(np.intp)
        if not self._model.robust:
            found[wanted] = self.exact_elpd_i[wanted]
            return found
        for start in range(0, wanted.size, _REFITS_AT_ONCE):
            some = wanted[start : start + _REFITS_AT_ONCE]
            part = part_of(progress, start / wanted.size, (start + some.size) / wanted.size)
            rng = np.random.default_rng([self._seed, 1, start])
            found[some] = student.refit(self._model, some, _REFIT_LENGTH, rng, part)
        return found


@one_blas_thread()
def protein(
    gene: str,
    *,
    data: "str | os.PathLike[str] | Cohort | None",
    draws: int,
    seed: int = 0,
    likelihood: str = "normal",
    progress: Progress = no_progress,
) -> ProteinFit:
    """Regress a protein on its gene's mRNA and all the microRNAs, with "normal" or "student-t" errors.

    `data` is the folder of the three tables, or None for a simulated cohort, whose genes are SIM1 to SIM100.
    """
    if likelihood not in LIKELIHOODS:
        raise InputError(f"Unknown likelihood {likelihood!r}: use 'normal' or 'student-t'.")
    cohort, draws, seed = cohort_of(data), as_count(draws, "draws"), as_count(seed, "seed", least=0)
    model, rng = Regression.of(cohort, cohort.index(gene), likelihood == "student-t"), np.random.default_rng(seed)
    if not model.robust:
        theta = Conjugate(model).draw(draws, rng)
        return ProteinFit(gene, model.log_lik(theta), 1, 0, theta, model, seed)
    by_chain, diverged = student.sample(model, -(-draws // student.CHAINS), rng, progress)
    theta = by_chain.reshape(-1, by_chain.shape[-1])[:draws]
    return ProteinFit(
        gene, model.log_lik(theta), 1 if draws % student.CHAINS else student.CHAINS, diverged, theta, model, seed
    )
