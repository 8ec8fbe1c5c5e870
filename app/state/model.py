"""One fitted model that a visitor has open, and the built-in examples."""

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

from .origin import LoadedInput

EXAMPLE_LIKELIHOODS = {"normal": "normal", "student-t": "Student-t"}
"""The likelihood of each built-in example, under the name that links use."""


@dataclass(frozen=True, eq=False)
class Model:
    """A fit as it was loaded, together with its diagnosis after any repairs."""

    name: str
    loaded: LoadedInput
    diagnosis: PointwiseDiagnosis
    """The current diagnosis, which includes any repairs."""
    worst_first: np.ndarray
    """The indices of the observations, starting with the least reliable."""
    adapter: Adapter | None = None
    """The model itself, if it is available for repairs."""
    example: str | None = None
    """For a built-in example, its key in `EXAMPLE_LIKELIHOODS`."""
    refit: Callable[[np.ndarray, Progress], np.ndarray] | None = None
    """For a built-in model, returns an array with the exact elpd of at least the given observations."""
    refit_draws: int | None = None
    """The number of draws in each refit, or None if the exact values have a closed form."""
    parameters: int | None = None
    """The number of parameters, if the visitor has overruled the count in the file."""
    key: int = field(default_factory=partial(secrets.randbits, 52))
    """Identifies the model in buttons. It stays the same through a repair."""

    @classmethod
    def from_loaded(cls, loaded: LoadedInput) -> "Model":
        diagnosis, adapter = loaded.diagnosis, loaded.origin.adapter if loaded.origin else None
        assert isinstance(diagnosis, PointwiseDiagnosis)
        return cls(loaded.reading.name, loaded, diagnosis, diagnosis.worst_first(), adapter)

    @property
    def loo(self) -> LooResult:
        if self.diagnosis.loo is None:
            raise InputError(
                "Only a cross-validation can be repaired, and these values are log ratios. "
                "Upload a pointwise log-likelihood.",
                code="not-a-log-likelihood",
            )
        return self.diagnosis.loo

    @property
    def original_loo(self) -> LooResult:
        """The result as it was loaded, before any repair."""
        return self.without_repairs().loo

    @property
    def has_draws(self) -> bool:
        """False for a result that was saved without its log-likelihood."""
        return self.loaded.reading.provenance.stored_loo is None

    @property
    def is_protein(self) -> bool:
        return self.refit is not None and not self.example

    @property
    def is_repaired(self) -> bool:
        return self.diagnosis is not self.loaded.diagnosis

    @property
    def matchable_count(self) -> int:
        """The number of flagged observations that moment matching could repair and has not yet tried."""
        if (loo := self.diagnosis.loo) is None or self.diagnosis.reading.provenance.approximation:
            return 0
        tried = {history.observation for history in loo.trails}
        return sum(loo.k_hat[i] > loo.threshold and i not in tried for i in loo.flagged.tolist())

    def with_diagnosis(self, diagnosis: PointwiseDiagnosis) -> "Model":
        return replace(self, diagnosis=diagnosis, worst_first=diagnosis.worst_first())

    def with_result(self, result: LooResult) -> "Model":
        return self.with_diagnosis(with_result(self.diagnosis, result))

    def without_repairs(self) -> "Model":
        assert isinstance(self.loaded.diagnosis, PointwiseDiagnosis)
        return self.with_diagnosis(self.loaded.diagnosis)

    def refitted(self, progress: Progress = no_progress) -> "Model":
        """Return the model with exact values for the observations that are flagged or were moment matched."""
        assert self.refit is not None
        observations = np.union1d(self.loo.flagged, np.flatnonzero(self.loo.matched))
        return self.with_result(loo_plus(self.loo, self.refit(observations, progress), refit_draws=self.refit_draws))


@cache
def example_model(likelihood: str, draws: int = 4000) -> Model:
    """Return a stack loss example. It is seeded and immutable, so all visitors can share it."""
    model = _built_in_model(*example(f"Stack loss, {EXAMPLE_LIKELIHOODS[likelihood]}", likelihood, draws))
    return replace(model, example=likelihood, refit=partial(_exact_elpd_of_example, likelihood))


def _exact_elpd_of_example(likelihood: str, observations: np.ndarray, progress: Progress) -> np.ndarray:
    return cases.stack_loss(draws=1, likelihood=likelihood).exact_elpd_i


def protein_models(study: Proteins, gene: str, progress: Progress) -> list[Model]:
    """Return the fits that the protein study shows for one gene, one for each likelihood."""
    index = study.cohort.index(gene)
    fits = [study.fit(index, likelihood, part_of(progress, 0.1, 0.9)) for likelihood in LIKELIHOODS]
    return [
        replace(_built_in_model(*protein_example(fit, study.cohort)), refit=fit.refit, refit_draws=fit.refit_draws)
        for fit in fits
    ]


def _built_in_model(reading: Reading, adapter: Adapter) -> Model:
    return replace(Model.from_loaded(LoadedInput(None, Options(), reading, examine(reading))), adapter=adapter)
