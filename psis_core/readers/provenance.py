"""What a file says about where its draws came from: the facts that the checks weigh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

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
        if self.values.observations == 1:
            return self.name
        label = str(index) if self.labels is None else self.labels[index]
        return label if label.startswith(f"{self.name}[") else f"{self.name}[{label}]"


@dataclass(frozen=True)
class Rounding:
    """How the values were rounded when they were saved. The default is not at all."""

    significant: int | None = None
    decimals: int | None = None
    single: bool = False
    """To 32 bits."""
    logarithms: bool = True
    """False for weights, which were rounded before their logarithm was taken."""
    least: float = 0.0
    """For a difference of two log densities: the step that their rounding leaves in it."""

    def step(self, log_values: Floats) -> Floats:
        """The gap between neighbouring values that could have been saved, on the log scale."""
        if self.least:
            return np.full(np.shape(log_values), self.least)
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
    """What another program's PSIS-LOO found. Whatever it did not keep is NaN."""

    draws: int
    p_loo: float
    elpd_i: Floats
    p_loo_i: Floats
    mcse_i: Floats
    k_hat: Floats
    ess: Floats
    r_eff: Floats
    k_hat_before: Floats | None = None
    """That of plain PSIS, if it was kept beside that of a repair."""
    exact: NDArray[np.bool_] | None = None
    concerns: tuple[Concern, ...] = ()
    """Those that were found while the draws were at hand."""
    status: NDArray[np.object_] | None = None
    checked: bool = False
    """Whether the draws were checked before the result was saved."""
    r_eff_of_rows: float | None = None

    def with_refits_marked(self, k_hat_before: Floats | None) -> "StoredLoo":
        """A refit leaves the k-hat at NA in rstanarm, and at 0 in brms and ArviZ. None of them gives its MCSE."""
        exact = self.k_hat == 0
        if k_hat_before is not None:
            exact = (exact | np.isnan(self.k_hat)) & (k_hat_before > 0.5) & np.isfinite(k_hat_before)
        mcse_i = np.where(exact, refit_mcse(self.p_loo_i, self.draws), self.mcse_i)
        return replace(self, k_hat_before=k_hat_before, exact=exact, mcse_i=mcse_i)


@dataclass(frozen=True, eq=False)
class FitExtras:
    """What a fit holds beside its log-likelihood, for the other questions that its weights can answer."""

    tool: str = ""
    """What made the fit, where the file tells: a key of `meaning.posterior`'s advice."""
    read: tuple[str, ...] = ()
    """The variables that were read as the log-likelihood."""
    replicates: Parameter | None = None
    """New data drawn from the model, one column an observation."""
    unusable: str = ""
    """Why replicates that are there cannot be used."""
    log_prior: tuple[Parameter, ...] = ()
    aside: tuple[str, ...] = ()
    """Those of these that were saved among the parameters."""
    log_density: Parameter | None = None
    """The sampler's own, up to a constant."""
    log_ratios: Floats | None = None
    """For an approximation's draws: log p - log q, in the order of the reading's."""
    dimension: int | None = None
    """The number of parameters, where the sampler states it."""
    groupings: Mapping[str, np.ndarray] = field(default_factory=dict)
    """By name, a label for each observation."""
    offered: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What the options y, predictions and prior may be."""


NOTHING = FitExtras()


@dataclass(frozen=True)
class Provenance:
    stan: bool = False
    model: str | None = None
    approximation: str | None = None
    """What made the draws, if they are of an approximation, as in "variational inference"."""
    parameters: tuple[Parameter, ...] = ()
    discrete: str | None = None
    """The name of a parameter that takes whole numbers."""
    divergences: int = 0
    altered: str | None = None
    """What the file says was done to the ratios: "resampled" or "smoothed"; or "counts", if they never were any."""
    stored_k_hat: float | None = None
    """The largest k-hat that was saved with smoothed weights."""
    nested: bool = False
    """Its names are those of a nested sampler."""
    weighted: bool = False
    """A log-likelihood's draws carry weights of their own."""
    rounding: Rounding = EXACT
    observed: Floats | None = None
    """The data, one value an observation."""
    files: int = 1
    unlike: bool = False
    """The files, though given as chains, have different parameters."""
    even: Ints | None = None
    """For chains of unequal length, which are pooled: the place of each (chain, draw), up to the shortest."""
    siblings: tuple[str, ...] = ()
    """All the file's pointwise log-likelihoods, which may be taken together."""
    swap: str | None = None
    """Other axes to offer, as for `Options.axes`. The reading's first note then says why."""
    looks_swapped: bool = False
    chains_as_columns: int = 0
    """If the columns look like so many chains of each observation, side by side."""
    stored_loo: StoredLoo | None = None
    """If set, there are no draws: the reading's values only give their shape."""
    extras: FitExtras = NOTHING
    members: GroupMembers | None = None
    """If the reading's observations are groups."""
    container: str = ""
    """The kind of file or object: "arviz", "cmdstan", "rstan", "r", or "" for any other."""
    file_names: tuple[str, ...] = ()
    """The names of the files, if several were joined as chains."""


UNKNOWN = Provenance()
