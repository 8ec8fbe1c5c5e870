"""One fitted model that a visitor has open."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from psis_core import InputError, LooResult, cases, loo_plus
from psis_core.base.types import Progress, no_progress, part_of
from psis_core.cases.example import example
from psis_core.cases.proteins.example import example as protein_example
from psis_core.cases.proteins.fit import LIKELIHOODS
from psis_core.diagnosis.examine import examine, with_result
from psis_core.diagnosis.repairing import Adapter
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.experiments.protein_study import Proteins
from psis_core.readers import Options, Reading

from .origin import Loaded

EXAMPLES = {"normal": "Stack loss, normal", "student-t": "Stack loss, Student-t"}


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    loaded: Loaded
    diagnosis: PointwiseDiagnosis
    """As loaded, or repaired."""
    order: np.ndarray
    """Its observations, worst first."""
    adapter: Adapter | None = None
    """The model itself, where it is at hand to repair the fit with."""
    example: str | None = None
    refit: Callable[[np.ndarray, Progress], np.ndarray] | None = None
    """For a model of our own: from some observations, the exact elpd of all, or of those at least."""
    refit_draws: int | None = None
    """Of each such refit; None for a closed form."""
    parameters: int | None = None
    """Their number, if the visitor overrules the file's."""
    key: int = field(default_factory=partial(secrets.randbits, 52))
    """Stays the same through a repair, so that a button always means the model that it was made for."""

    @classmethod
    def of(cls, name: str, loaded: Loaded) -> "Model":
        assert isinstance(loaded.diagnosis, PointwiseDiagnosis)
        return cls(
            name,
            loaded,
            loaded.diagnosis,
            loaded.diagnosis.worst_first(),
            loaded.origin.adapter if loaded.origin else None,
        )

    @property
    def loo(self) -> LooResult:
        if self.diagnosis.loo is None:
            raise InputError("A repair mends cross-validation, which takes a log-likelihood.")
        return self.diagnosis.loo

    @property
    def plain(self) -> LooResult:
        """As it was read, before any repair."""
        return self.as_loaded().loo

    @property
    def is_protein(self) -> bool:
        return self.refit is not None and not self.example

    @property
    def is_repaired(self) -> bool:
        return self.diagnosis is not self.loaded.diagnosis

    @property
    def to_match(self) -> int:
        """The observations that moment matching has yet to be tried on."""
        if (loo := self.diagnosis.loo) is None or self.diagnosis.reading.provenance.approximation:
            return 0
        tried = {each.observation for each in loo.trails}
        return sum(loo.k_hat[i] > loo.threshold and i not in tried for i in loo.flagged.tolist())

    def showing(self, found: PointwiseDiagnosis) -> "Model":
        return replace(self, diagnosis=found, order=found.worst_first())

    def with_result(self, result: LooResult) -> "Model":
        return self.showing(with_result(self.diagnosis, result))

    def as_loaded(self) -> "Model":
        assert isinstance(self.loaded.diagnosis, PointwiseDiagnosis)
        return self.showing(self.loaded.diagnosis)

    def refitted(self, progress: Progress = no_progress) -> "Model":
        assert self.refit is not None
        wanted = np.union1d(self.loo.flagged, np.flatnonzero(self.loo.matched))
        return self.with_result(loo_plus(self.loo, self.refit(wanted, progress), refit_draws=self.refit_draws))


@cache
def example_model(likelihood: str, draws: int = 4000) -> Model:
    """Frozen and seeded, so every visitor can share it."""

    refit = partial(_exact_of_example, likelihood)
    return replace(_built(*example(EXAMPLES[likelihood], likelihood, draws)), example=likelihood, refit=refit)


def _exact_of_example(likelihood: str, observations: np.ndarray, progress: Progress) -> np.ndarray:
    return cases.stack_loss(draws=1, likelihood=likelihood).exact_elpd_i


def protein_models(study: Proteins, gene: str, progress: Progress) -> list[Model]:
    """The very fits that the study shows."""
    fits = [study.fit(study.cohort.index(gene), each, part_of(progress, 0.1, 0.9)) for each in LIKELIHOODS]
    return [
        replace(_built(*protein_example(fit, study.cohort)), refit=fit.refit, refit_draws=fit.refit_draws)
        for fit in fits
    ]


def _built(reading: Reading, adapter: Adapter) -> Model:
    return replace(Model.of(reading.name, Loaded(None, Options(), reading, examine(reading))), adapter=adapter)
