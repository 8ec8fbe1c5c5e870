"""`repair`: moment matching for a fit and its model, with no functions to write."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.types import Progress, no_progress, part_of
from ..models.moment_matching import Matching, Watch, match_each
from ..models.numpyro_model import as_tree, numpyro_target, run_of
from ..models.protocol import Target, observations_of, require_same_posterior
from ..models.pymc_model import pymc_target
from ..models.stan_model import load, require_program, stan_target
from ..readers import Reading
from .examine import with_result
from .results import PointwiseDiagnosis

Adapter = Callable[[Reading], Target]
_SECONDS_BETWEEN = 0.5


def repair_diagnosis(
    found: PointwiseDiagnosis,
    adapter: Adapter,
    *,
    threshold: float | None = None,
    progress: Progress = no_progress,
    watch: Watch = lambda trail: None,
    so_far: Callable[[PointwiseDiagnosis], None] | None = None,
) -> PointwiseDiagnosis:
    """The same fit, checked again after its repair. `so_far` is given that now and then on the way."""
    reading = found.reading
    if found.loo is None or reading.provenance.stored_loo:
        raise InputError("Repair takes the draws of a fit, with its parameters and its pointwise log-likelihood.")
    if reading.provenance.approximation or reading.provenance.extras.log_ratios is not None:
        raise InputError("These draws are of an approximation, and moment matching needs the posterior's: fit by MCMC.")
    target = adapter(reading)
    progress(0.05)
    columns = observations_of(target, reading)
    if concern := found.trust.withheld_by:
        raise InputError(f"Moment matching cannot mend this, since {concern.title}. {concern.text}")
    require_same_posterior(target, reading, part_of(progress, 0.05, 0.2))
    how = Matching(target.log_density, lambda theta, i: target.log_lik(theta, np.array([columns[i]])))
    due = time.monotonic() + _SECONDS_BETWEEN
    for result in match_each(found.loo, target.draws, how, threshold, part_of(progress, 0.2, 1.0), watch):
        if so_far and (began := time.monotonic()) > due:
            so_far(with_result(found, result))
            due = began + max(_SECONDS_BETWEEN, 10 * (time.monotonic() - began))
    return with_result(found, result)


def adapter_for(
    model: Any, data: Any = None, args: Sequence[Any] | None = None, kwargs: Mapping[str, Any] | None = None
) -> Adapter:
    """Says at once if the model is of no known kind. The work of compiling it waits until the adapter is called."""
    if isinstance(model, str | os.PathLike):
        require_program(Path(model))
        return lambda reading: stan_target(load(Path(model), data), reading)
    if hasattr(model, "param_unconstrain"):
        return lambda reading: stan_target(model, reading)
    if hasattr(model, "free_RVs"):
        return lambda reading: pymc_target(model, reading)
    if _library(model) == "numpyro" or (callable(model) and find_spec("numpyro")):
        function, positional, named = run_of(model) if hasattr(model, "sampler") else (model, args or (), kwargs or {})
        return lambda reading: numpyro_target(function, positional, named, reading)
    if callable(model):
        raise InputError("A function is taken for a NumPyro model, which is not installed: run pip install numpyro.")
    if _library(model) == "cmdstanpy" and getattr(model, "stan_file", None):
        return adapter_for(model.stan_file, data)
    raise InputError(
        f"A {type(model).__name__} is no model that repair knows: pass a PyMC, NumPyro or BridgeStan model or the path "
        "of a Stan program, or give your own functions to moment_match."
    )


def with_run(fit: Any, model: Any, args: object, kwargs: object) -> Any:
    """NumPyro's MCMC stands in for its own model, since it has the arguments too."""
    own = _library(fit) == "numpyro" and model is fit.sampler.model
    return fit if own and args is None and kwargs is None else model


def readable(fit: Any) -> Any:
    """The samplers' own results, as something that the readers take."""
    if _library(fit) == "numpyro":
        return as_tree(fit)
    if _library(fit) == "stanli":
        statistics = {name: fit[name].reshape(fit.n_chains, -1) for name in ("lp__", "divergent__")}
        return statistics | {name: fit.draws(name) for name in fit.variables}
    return fit


def _library(value: Any) -> str:
    return type(value).__module__.partition(".")[0]
