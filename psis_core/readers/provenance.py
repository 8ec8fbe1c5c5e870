"""What a file says about where its draws came from. The checks and the further questions use these facts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..base.draws import Draws
from ..base.trust import Concern
from ..base.types import Floats, Ints
from ..cross_validation.groups import GroupMembers
from ..importance.rules_of_thumb import refit_mcse


@dataclass(frozen=True)
class Parameter:
    """Another variable that was saved with each draw. It stays in its file until it is checked."""

    name: str
    values: Draws
    labels: Sequence[str] | None = None

    def element(self, index: int) -> str:
        """Return the name of one element, such as theta[3]."""
        if self.values.observations == 1:
            return self.name
        label = str(index) if self.labels is None else self.labels[index]
        return label if label.startswith(f"{self.name}[") else f"{self.name}[{label}]"


@dataclass(frozen=True)
class Rounding:
    """How the values were rounded when they were saved. The default means no rounding."""

    significant: int | None = None
    decimals: int | None = None
    single: bool = False
    """Whether they were rounded to 32 bits."""
    logarithms: bool = True
    """False for weights, which were rounded before their logarithm was taken."""
    difference_step: float = 0.0
    """For a difference of two log densities, the step that their rounding leaves in the difference."""

    def step(self, log_values: Floats) -> Floats:
        """Return the gap between neighbouring values that could have been saved, on the log scale."""
        if self.difference_step:
            return np.full(np.shape(log_values), self.difference_step)
        with np.errstate(all="ignore"):
            size = np.abs(log_values) if self.logarithms else np.exp(log_values)
            step = np.spacing(size) * (2.0**29 if self.single else 1.0)
            if self.significant is not None:
                step = np.fmax(step, 10.0 ** (np.floor(np.log10(size)) + 1 - self.significant))
            if self.decimals is not None:
                step = np.fmax(step, 10.0**-self.decimals)
            return step if self.logarithms else step / size


EXACT = Rounding()


@dataclass(frozen=True)
class StoredLoo:
    """A PSIS-LOO result that was saved without its draws. Whatever was not saved is NaN."""

    draws: int
    p_loo: float
    elpd_i: Floats
    p_loo_i: Floats
    mcse_i: Floats
    k_hat: Floats
    ess: Floats
    r_eff: Floats
    k_hat_before: Floats | None = None
    """The k-hat before any repair, if that was saved too."""
    exact: NDArray[np.bool_] | None = None
    concerns: tuple[Concern, ...] = ()
    """The concerns that were raised while the draws were available."""
    status: NDArray[np.object_] | None = None
    checked: bool = False
    """Whether the draws were checked before the result was saved."""
    r_eff_of_rows: float | None = None

    @classmethod
    def of_other_program(cls, draws: int, p_loo: float, columns: Mapping[str, Floats]) -> "StoredLoo":
        """Return a result from R or ArviZ, given its pointwise columns under the names that R's loo uses.

        After a refit, rstanarm sets k-hat to NA, and brms and ArviZ set it to 0. Such observations are marked as exact,
        and their MCSE, which no other program saves, is estimated.
        """
        elpd_i, k_hat, k_hat_before = columns["elpd_loo"], columns["pareto_k"], columns.get("influence_pareto_k")
        optional = ("p_loo", "mcse_elpd_loo", "n_eff", "r_eff")
        p_loo_i, mcse_i, ess, r_eff = (columns.get(name, np.full(elpd_i.size, np.nan)) for name in optional)
        exact = k_hat == 0
        if k_hat_before is not None:
            exact = (exact | np.isnan(k_hat)) & (k_hat_before > 0.5) & np.isfinite(k_hat_before)
        mcse_i = np.where(exact, refit_mcse(p_loo_i, draws), mcse_i)
        return cls(draws, p_loo, elpd_i, p_loo_i, mcse_i, k_hat, ess, r_eff, k_hat_before, exact)


@dataclass(frozen=True, eq=False)
class FitExtras:
    """What a fit contains besides its log-likelihood, for the further questions that its weights can answer."""

    tool: str = ""
    """The program that made the fit, as in `Contents.tool`, or "r" for any other fit from R."""
    read: tuple[str, ...] = ()
    """The variables that were read as the log-likelihood."""
    replicates: Parameter | None = None
    """New data drawn from the model, with a column for each observation."""
    replicates_problem: str = ""
    """Why the replicated data in the file cannot be used. It is a `Message`, which may have a remedy."""
    log_prior: tuple[Parameter, ...] = ()
    non_parameters: tuple[str, ...] = ()
    """The names of the replicated data and prior terms that were saved among the parameters."""
    log_density: Parameter | None = None
    """The log posterior density that the sampler saved, up to a constant."""
    log_ratios: Floats | None = None
    """``log p - log q`` for draws from an approximation q, in the same order as the reading's draws."""
    dimension: int | None = None
    """The number of parameters, where the sampler states it."""
    groupings: Mapping[str, np.ndarray] = field(default_factory=dict)
    """The group of each observation, for each coordinate or constant that defines groups."""
    option_choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The values that the options y, predictions and prior may take."""


@dataclass(frozen=True)
class Provenance:
    """The facts about an input that the checks need. Every default means that nothing is known."""

    stan: bool = False
    model: str | None = None
    """The name of the Stan program."""
    approximation: str | None = None
    """The approximation that made the draws, if any, such as "variational inference"."""
    parameters: tuple[Parameter, ...] = ()
    discrete: str | None = None
    """The name of a parameter that takes whole numbers."""
    divergences: int = 0
    altered: str | None = None
    """Why the values are not raw ratios: "resampled", "smoothed", or "counts" for an MCMC chain's repeat counts."""
    stored_k_hat: float | None = None
    """The largest k-hat that was saved with smoothed weights."""
    nested: bool = False
    """Whether the names in the file are those of a nested sampler."""
    weighted: bool = False
    """Whether a log-likelihood's draws carry weights of their own."""
    rounding: Rounding = EXACT
    observed: Floats | None = None
    """The observed data, with one value for each observation."""
    files: int = 1
    files_differ: bool = False
    """Whether files that were given as chains have different parameters or data."""
    equal_length_rows: Ints | None = None
    """For pooled chains of unequal length, the row of each (chain, draw), up to the length of the shortest."""
    log_lik_names: tuple[str, ...] = ()
    """The names of all the file's log-likelihoods, which can be used together."""
    suggested_axes: str | None = None
    """Another value of `Options.axes` to offer. The note with the code "axes-may-be-swapped" says why."""
    looks_swapped: bool = False
    """Whether the values themselves, and not only their shape, suggest that the axes are swapped."""
    chains_as_columns: int = 0
    """The number of chains that seem to lie side by side as columns, or 0."""
    stored_loo: StoredLoo | None = None
    """A saved result. There are then no draws, and the reading's values give only their shape."""
    extras: FitExtras = FitExtras()
    members: GroupMembers | None = None
    """The members of each group, if the reading's observations are groups."""
    container: str = ""
    """The kind of file or object: "arviz", "cmdstan", "rstan", "r", or "" for any other."""
    file_names: tuple[str, ...] = ()
    """The names of the files, if several were joined as chains."""


UNKNOWN = Provenance()
