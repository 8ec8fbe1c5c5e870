"""A protein's fit as a built-in example, with everything that the further checks need."""

from functools import partial

import numpy as np

from ...base.draws import Draws
from ...diagnosis.repairing import Adapter
from ...models.function_model import FunctionModel
from ...readers import Reading
from ...readers.provenance import FitExtras, Parameter, Provenance
from .cohort import Cohort
from .fit import LIKELIHOODS, ProteinFit


def example(fit: ProteinFit, cohort: Cohort) -> tuple[Reading, Adapter]:
    """Return the fit as if it had been read from a file, and the adapter that lets it be repaired."""
    model, theta = fit._model, fit._draws
    names = ("intercept", "mRNA slope", "sigma", "tau", "nu")[: model.first_axis]

    def saved(name: str, values: np.ndarray) -> Parameter:
        return Parameter(name, shaped(values.reshape(len(theta), -1)))

    def shaped(values: np.ndarray) -> Draws:
        return Draws.of(values.reshape(fit.chains, -1, values.shape[1]) if fit.chains > 1 else values)

    scales = np.exp(theta[:, 2 : model.first_axis])
    scales[:, 2:] += 1  # The draws contain log(nu - 1).
    fit_extras = FitExtras(
        replicates=saved("y_rep", model.replicate(theta, np.random.default_rng(0))),
        log_prior=(saved("lprior (all but the microRNA slopes)", model.log_hyperprior(theta)),),
        log_density=saved("lp", model.log_density(theta)),
        dimension=model.first_axis + len(cohort.mirna),
    )
    parameters = tuple(map(saved, names, np.hstack([theta[:, :2], scales]).T))
    provenance = Provenance(parameters=parameters, observed=model.y, divergences=fit.divergences, extras=fit_extras)
    name = f"{fit.gene}, {LIKELIHOODS['student-t' if model.robust else 'normal']}"
    name += " (simulated)" if cohort.simulated else ""
    description = f"log-likelihood, {len(theta):,} draws × {model.y.size:,} tumours"
    details = f"This fit is part of the protein study. Its data come from {cohort}."
    reading = Reading(
        name, "log-lik", shaped(fit.log_lik), description, (), cohort.tumours, provenance=provenance, details=details
    )
    return reading, partial(_as_model, fit, (*names, *["b"] * model.values.size))


def _as_model(fit: ProteinFit, names: tuple[str, ...], reading: Reading) -> FunctionModel:
    model = fit._model

    def log_lik_i(theta: np.ndarray, tumour: int) -> np.ndarray:
        return model.log_lik(theta, np.array([tumour]))

    return FunctionModel(fit._draws, model.log_density, log_lik_i, observations=model.y.size, names=names)
