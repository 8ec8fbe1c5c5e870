"""The stack loss fit as a built-in example, with everything that the further checks need."""

from functools import partial

import numpy as np

from ..base.draws import Draws
from ..base.messages import Message
from ..diagnosis.repairing import Adapter
from ..models.function_model import FunctionModel
from ..readers import Reading
from ..readers.provenance import FitExtras, Parameter, Provenance
from .data import STACK_LOSS
from .stack_loss_regression import PARAMETERS, StackLossFit, stack_loss

_CREDIT = Message(
    "The data are 21 days at an ammonia plant (Brownlee 1965). The model is the paper's linear regression.",
    code="data-credit",
)


def example(name: str, likelihood: str, draws: int) -> tuple[Reading, Adapter]:
    """Return the fit as if it had been read from a file, and the adapter that lets it be repaired."""
    fit = stack_loss(draws=draws, likelihood=likelihood)
    theta = fit.draws
    assert theta is not None

    def saved(name: str, values: np.ndarray | None) -> Parameter:
        return Parameter(name, Draws(values, None, 0))

    constrained = np.column_stack([theta[:, :4], np.exp(theta[:, 4:])])
    fit_extras = FitExtras(
        replicates=saved("y_rep", fit.y_rep),
        log_prior=(saved("lprior (intercept, sigma and phi)", fit.log_prior(theta)),),
        log_density=saved("lp", fit.log_density(theta)),
        groupings={"air flow": STACK_LOSS[:, 0].astype(int), "water temperature": STACK_LOSS[:, 1].astype(int)},
    )
    provenance = Provenance(parameters=tuple(map(saved, PARAMETERS, constrained.T)), observed=fit.y, extras=fit_extras)
    description = f"log-likelihood, {draws:,} draws × 21 observations"
    labels = [f"day {day}" for day in range(1, 22)]
    log_lik, details = Draws.of(fit.log_lik), "This is a built-in example."
    reading = Reading(name, "log-lik", log_lik, description, (_CREDIT,), labels, provenance=provenance, details=details)
    return reading, partial(_as_model, fit, theta)  # Unlike a lambda, this can be pickled for another worker.


def _as_model(fit: StackLossFit, theta: np.ndarray, reading: Reading) -> FunctionModel:
    return FunctionModel(theta, fit.log_density, fit.log_lik_i, observations=21, names=PARAMETERS)
