"""How much the posterior depends on the prior, measured by raising the prior or the likelihood to a power."""

import numpy as np

from ...base.errors import InputError
from ...base.types import Floats, Progress
from ...cross_validation.power_scaling import sum_over_columns
from ...readers.meaning.extras import aligned_draws
from ..results import PointwiseDiagnosis
from .analysis import require_log_lik_draws, require_saved

PARTS = ("prior", "likelihood")
_MOST_VALUES = 8_000_000  # The draws of the parameters are kept in memory.


def log_densities_of(fit: PointwiseDiagnosis, progress: Progress) -> dict[str, Floats]:
    """Return the value of each of `PARTS` at each draw, or refuse a fit that cannot be power-scaled."""
    require_log_lik_draws(fit)
    reading, extras = fit.reading, fit.reading.provenance.extras
    if extras.log_ratios is not None:
        raise InputError(
            "This analysis needs draws from the posterior, but these are from an approximation. Fit with MCMC.",
            code="approximate-draws",
        )
    terms = [aligned_draws(reading, term.values) for term in extras.log_prior]
    require_saved(prior=terms and all(terms), parameters=fit.evidence.free_parameters)
    log_prior = np.sum([sum_over_columns(term) for term in terms if term], axis=0)
    if not np.isfinite(log_prior).all():
        raise InputError("The log prior is not finite at every draw. Compute it again.", code="non-finite-prior")
    return {"prior": log_prior, "likelihood": sum_over_columns(reading.values, progress)}


def parameter_draws(fit: PointwiseDiagnosis) -> tuple[Floats, list[str], int]:
    """Load finite parameters, smallest variables first. Return their draws and names, and how many did not fit."""
    parameters, most = fit.evidence.free_parameters, max(_MOST_VALUES // fit.reading.values.draws, 20)
    columns, labels = [], list[str]()
    for parameter in sorted(parameters, key=lambda parameter: parameter.values.observations):
        if count := min(parameter.values.observations, most - len(labels)):
            values = parameter.values.take(np.arange(count)).reshape(-1, count).astype(float)
            finite = np.flatnonzero(np.isfinite(values).all(axis=0))
            columns.append(values[:, finite])
            labels += map(parameter.element, finite.tolist())
    require_saved(parameters=labels)
    total = sum(parameter.values.observations for parameter in parameters)
    return np.hstack(columns), labels, total - len(labels) if total > most else 0
