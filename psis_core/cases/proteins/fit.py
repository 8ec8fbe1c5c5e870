"""Fit one protein's regression."""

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
from ..stack_loss_regression import require_likelihood
from . import student
from .cohort import Cohort, cohort_of
from .gaussian import Conjugate
from .regression import Regression

LIKELIHOODS = {"normal": "Gaussian", "student-t": "Student-t"}
_REFIT_LENGTH, _REFITS_AT_ONCE = 500, 4


@dataclass(frozen=True, eq=False)
class ProteinFit:
    """Posterior draws of one protein's regression, as returned by `protein`.

    Attributes
    ----------
    gene : str
        The gene that codes for the protein.
    log_lik : ndarray, shape (S, N)
        The log-likelihood of each tumour in each draw. The chains follow one another.
    chains : int
        The number of chains. It is 1 for the Gaussian model, whose draws are independent, and wherever the draws do not
        divide into chains of equal length.
    divergences : int
        The number of divergent transitions of Hamiltonian Monte Carlo.

    Examples
    --------
    >>> protein("SIM1", data=None, draws=100)
    ProteinFit: SIM1, log_lik of 100 draws × 282 tumours
    """

    gene: str
    log_lik: Floats
    chains: int
    divergences: int
    _draws: Floats
    _model: Regression
    _seed: int

    def __repr__(self) -> str:
        return f"ProteinFit: {self.gene}, log_lik of {len(self.log_lik):,} draws × {self._model.y.size:,} tumours"

    @property
    def refit_draws(self) -> int | None:
        """The number of draws in a refit, for `loo_plus`. It is None for the Gaussian model, which needs no refits."""
        return student.CHAINS * _REFIT_LENGTH if self._model.robust else None

    def loo(self) -> LooResult:
        """Run PSIS-LOO on this fit, allowing for the autocorrelation of the Student-t model's chains.

        Returns
        -------
        LooResult
            The elpd and the k-hat of each tumour.

        Examples
        --------
        >>> protein("SIM1", data=None, draws=100).loo().k_hat.shape
        (282,)
        """
        shaped = self.log_lik.reshape(self.chains, -1, self._model.y.size) if self.chains > 1 else self.log_lik
        return psis_loo(shaped, threads=1)

    @cached_property
    @one_blas_thread()
    def exact_elpd_i(self) -> Floats:
        """The exact leave-one-out elpd of each tumour.

        The Gaussian model has a value for every tumour. On first use, the Student-t model is refitted without each
        tumour that `loo` flags, and the other values are NaN.
        """
        return self.refit(self.loo().flagged) if self._model.robust else Conjugate(self._model).exact_elpd()

    @one_blas_thread()
    def refit(self, observations: ArrayLike, progress: Progress = no_progress) -> Floats:
        """Compute the exact leave-one-out elpd of some tumours. Each refit of the Student-t model takes 4,000 draws.

        Parameters
        ----------
        observations : array of int
            The tumours to leave out, one at a time, counted from 0.
        progress : callable, optional
            Called with the fraction of the work that is done.

        Returns
        -------
        ndarray, shape (N,)
            The elpd of these tumours, and NaN for the others.

        Examples
        --------
        >>> elpd = protein("SIM1", data=None, draws=100).refit([0, 5])
        >>> np.flatnonzero(np.isfinite(elpd)).tolist()
        [0, 5]
        """
        wanted, elpd = np.unique(observations), np.full(self._model.y.size, np.nan)
        if not np.isin(wanted, np.arange(elpd.size)).all():
            raise InputError(
                f"There is no such tumour. Choose whole numbers from 0 to {elpd.size - 1}.", code="unknown-observation"
            )
        wanted = wanted.astype(np.intp)
        if not self._model.robust:
            elpd[wanted] = self.exact_elpd_i[wanted]
            return elpd
        for start in range(0, wanted.size, _REFITS_AT_ONCE):
            batch = wanted[start : start + _REFITS_AT_ONCE]
            part = part_of(progress, start / wanted.size, (start + batch.size) / wanted.size)
            rng = np.random.default_rng([self._seed, 1, start])
            elpd[batch] = student.refit(self._model, batch, _REFIT_LENGTH, rng, part)
        return elpd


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
    """Regress a protein's level in breast tumours on its gene's mRNA and on all the microRNAs.

    Parameters
    ----------
    gene : str
        The name of a row in the protein table. The simulated genes are ``"SIM1"`` to ``"SIM100"``.
    data : path or None
        The folder that contains the tables prot, mRNA and miRNA, or None for a simulated cohort of 282 tumours.
    draws : int
        The number of posterior draws S.
    seed : int, default 0
        The seed of the random numbers.
    likelihood : {"normal", "student-t"}, default "normal"
        The distribution of the errors. The normal (Gaussian) model gives independent draws. The Student-t model runs
        eight chains of Hamiltonian Monte Carlo, which is slower.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    ProteinFit
        The log-likelihood, with methods for PSIS-LOO and for exact leave-one-out values.

    Examples
    --------
    >>> import psis_core
    >>> fit = psis_core.cases.protein("SIM1", data=None, draws=100)
    >>> fit.log_lik.shape
    (100, 282)
    """
    require_likelihood(likelihood)
    cohort, draws, seed = cohort_of(data), as_count(draws, "draws"), as_count(seed, "seed", least=0)
    model, rng = Regression.of(cohort, cohort.index(gene), likelihood == "student-t"), np.random.default_rng(seed)
    if not model.robust:
        theta = Conjugate(model).draw(draws, rng)
        return ProteinFit(gene, model.log_lik(theta), 1, 0, theta, model, seed)
    by_chain, diverged = student.sample(model, -(-draws // student.CHAINS), rng, progress)
    theta = by_chain.reshape(-1, by_chain.shape[-1])[:draws]
    chains = 1 if draws % student.CHAINS else student.CHAINS
    return ProteinFit(gene, model.log_lik(theta), chains, diverged, theta, model, seed)
