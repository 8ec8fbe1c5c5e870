"""Repairs a fit with its model: takes the arrays out of a reading, passes them to `models`, and checks the result."""

import math
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..base.errors import InputError
from ..base.formatting import listing, shorten
from ..base.labels import GridLabels
from ..base.types import Floats, Progress, no_progress, part_of
from ..models.moment_matching import MatchingSettings, Watch, match_each
from ..models.numpyro_model import ModelCall, NumpyroModel, run_as_tree
from ..models.protocol import Model
from ..models.pymc_model import PymcModel
from ..models.stan_model import StanModel, load_program, require_program
from ..models.verification import USE_SAMPLED_MODEL, aligned_with_fit, require_same_posterior
from ..readers import Reading
from ..readers.meaning import names as naming
from ..readers.meaning.extras import aligned_draws
from ..readers.side_data import stan_data_as_json
from .evidence import label_suffix
from .examine import with_result
from .results import PointwiseDiagnosis

Adapter = Callable[[Reading], Model]
"""Builds the `Model` for a fit. That may mean compiling, so it is put off until a repair begins."""
_SECONDS_BETWEEN_UPDATES = 0.5


def repair_diagnosis(
    diagnosis: PointwiseDiagnosis,
    adapter: Adapter,
    *,
    threshold: float | None = None,
    progress: Progress = no_progress,
    watch: Watch = lambda history: None,
    so_far: Callable[[PointwiseDiagnosis], None] | None = None,
) -> PointwiseDiagnosis:
    """Repair a fit by moment matching and diagnose it again. `so_far` receives the partial repair at intervals."""
    reading, provenance = diagnosis.reading, diagnosis.reading.provenance
    if diagnosis.loo is None or provenance.stored_loo:
        raise InputError(
            "Only a fit can be repaired, not a set of weights or a saved result. "
            "Provide the draws of the parameters together with the pointwise log-likelihood.",
            code="no-draws",
        )
    if provenance.approximation or provenance.extras.log_ratios is not None:
        raise InputError(
            "These draws come from an approximation, but moment matching needs draws from the posterior itself. "
            "Fit the model by MCMC.",
            code="approximate-draws",
        )
    model = adapter(reading)
    progress(0.05)
    model = aligned_with_fit(model, reading.values, partial(label_suffix, reading.labels), from_stan=provenance.stan)
    if concern := diagnosis.trust.withheld_by:
        raise InputError(
            f"Moment matching cannot repair a fit whose k-hat cannot be assessed. {concern.text}",
            code="cannot-be-assessed",
            concern=concern.code,
        )
    stored = provenance.extras.log_density
    values, name = (aligned_draws(reading, stored.values), stored.name) if stored else (None, "")
    require_same_posterior(model, values, name, part_of(progress, 0.05, 0.2))

    next_update = time.monotonic() + _SECONDS_BETWEEN_UPDATES
    for result in match_each(diagnosis.loo, model, MatchingSettings(threshold), part_of(progress, 0.2, 1.0), watch):
        if so_far and (began := time.monotonic()) > next_update:
            so_far(with_result(diagnosis, result))
            # The updates take at most a tenth of the time.
            next_update = began + max(_SECONDS_BETWEEN_UPDATES, 10 * (time.monotonic() - began))
    return with_result(diagnosis, result)


def adapter_for(
    model: Any,
    data: Any = None,
    args: Sequence[Any] | None = None,
    kwargs: Mapping[str, Any] | None = None,
    *,
    fit: Any = None,
) -> Adapter:
    """Return the adapter for a user's model, or refuse at once if it is of no known kind.

    If `fit` is the NumPyro run of this model, it supplies the model's arguments where none are given.
    """
    if _library(fit) == "numpyro" and model is fit.sampler.model and args is None and kwargs is None:
        model = fit
    if isinstance(model, str | os.PathLike):
        require_program(Path(model))
        data = {} if data is None else data
        return lambda reading: _stan_model(load_program(Path(model), stan_data_as_json(data)), reading)
    if hasattr(model, "param_unconstrain"):
        return partial(_stan_model, model)
    if hasattr(model, "free_RVs"):
        return lambda reading: PymcModel(model, partial(_parameter_draws, reading))
    if _library(model) == "numpyro" or (callable(model) and find_spec("numpyro")):
        call = ModelCall.of_run(model) if hasattr(model, "sampler") else ModelCall(model, args or (), kwargs or {})
        return lambda reading: NumpyroModel(call, partial(_parameter_draws, reading))
    if callable(model):
        raise InputError(
            "A function is treated as a NumPyro model, but NumPyro is not installed. Run pip install numpyro, or "
            "use moment_match if the function is a log density of your own.",
            code="missing-package",
        )
    if _library(model) == "cmdstanpy" and getattr(model, "stan_file", None):
        return adapter_for(model.stan_file, data)
    raise InputError(
        f"An object of type {type(model).__name__} cannot be used as the model. Pass a PyMC, NumPyro or BridgeStan "
        "model, or the path of a Stan program. For any other model, pass your own functions to moment_match.",
        code="unknown-model",
    )


def as_readable_fit(fit: Any) -> Any:
    """Convert a NumPyro run or a stanli fit into something that the readers take. Return anything else as it is."""
    if _library(fit) == "numpyro":
        return run_as_tree(fit)
    if _library(fit) == "stanli":
        statistics = {name: fit[name].reshape(fit.n_chains, -1) for name in ("lp__", "divergent__")}
        return statistics | {name: fit.draws(name) for name in fit.variables}
    return fit


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]


def _stan_model(model: Any, reading: Reading) -> StanModel:
    def is_log_lik(name: str) -> bool:
        return naming.role(name) == "log-lik" or name in reading.provenance.extras.read

    return StanModel(model, partial(_parameter_draws, reading), is_log_lik)


def _parameter_draws(reading: Reading, name: str, shape: tuple[int, ...]) -> Floats:
    """Return the fit's constrained draws of one of the model's parameters, with the shape (S, *shape)."""
    parameters = reading.provenance.parameters
    saved = next((parameter for parameter in parameters if parameter.name == name), None)
    if saved is None:
        available = listing([parameter.name for parameter in parameters]) or "no parameters"
        raise InputError(
            f"The fit has no draws of the model's parameter {shorten(name)}. It contains {available}. "
            "Provide the model that was sampled, and a fit that includes all its parameters.",
            code="missing-parameter",
            name=name,
        )
    if (draws := aligned_draws(reading, saved.values)) is None:
        raise InputError(
            f"The parameter {shorten(name)} and the log-likelihood have different numbers of draws. "
            "Provide chains of equal length.",
            code="draws-shape",
        )
    if draws.observations != math.prod(shape):
        raise InputError(
            f"The parameter {shorten(name)} has {draws.observations:,} elements in the fit, but "
            f"{math.prod(shape):,} in the model. {USE_SAMPLED_MODEL}",
            code="parameter-shape",
        )
    values = draws.load().reshape(draws.draws, -1)
    if len(shape) > 1 and saved.labels and not isinstance(saved.labels, GridLabels):
        # A table may list the elements in any order, so they are sorted by the indices in their column names.
        values = values[:, sorted(range(draws.observations), key=lambda j: _indices(saved.element(j)))]
    return values.reshape(draws.draws, *shape)


def _indices(element: str) -> list[int]:
    """Return [2, 1] for the element name ``L[2,1]``."""
    return list(map(int, re.findall("[0-9]+", element.rpartition("[")[2])))
