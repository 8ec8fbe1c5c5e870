"""`repair`: moment matching for a fit and its model, with no functions to write."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ..cross_validation import LooResult
from ..diagnosis.checks import DOWNSTREAM
from ..diagnosis.examine import examine, with_result
from ..diagnosis.results import PointwiseDiagnosis
from ..errors import InputError
from ..readers import Options, Reading, read_log_lik
from ..typedefs import Progress, no_progress, part_of
from .for_numpyro import as_tree, numpyro_target, run_of
from .for_pymc import pymc_target
from .for_stan import load, require_program, stan_target
from .moment_matching import Matching, Watch, match_each
from .target import Target, observations_of, require_same_posterior

Adapter = Callable[[Reading], Target]
_SECONDS_BETWEEN = 0.5


def repair(
    fit: Any,
    model: Any,
    *,
    data: Any = None,
    model_args: Sequence[Any] | None = None,
    model_kwargs: Mapping[str, Any] | None = None,
    column: str | Sequence[str] | None = None,
    missing: str | None = None,
    threshold: float | None = None,
    progress: Progress = no_progress,
) -> LooResult:
    """PSIS-LOO of `fit`, with moment matching for each observation whose k-hat is too high.

    `fit` is whatever `loo` takes, with the parameters' draws in it; or NumPyro's MCMC, or stanli's fit.
    `model` is a PyMC model; a NumPyro model, with its `model_args` and `model_kwargs`, or its MCMC; or a BridgeStan
    model, or the path of a Stan program with its `data`. It refuses a model that is not the fit's own.
    """
    adapter = adapter_for(with_run(fit, model, model_args, model_kwargs), data, model_args, model_kwargs)
    found = (
        fit
        if isinstance(fit, PointwiseDiagnosis)
        else examine(read_log_lik(readable(fit), Options(column=column, missing=missing)))
    )
    assert isinstance(found, PointwiseDiagnosis)
    repaired = repair_diagnosis(found, adapter, threshold=threshold, progress=progress)
    kept = tuple(each for each in repaired.concerns if each.code not in DOWNSTREAM or each in repaired.result.concerns)
    return replace(repaired.result, concerns=kept)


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
    if found.loo is None or reading.provenance.finished:
        raise InputError("Repair takes the draws of a fit, with its parameters and its pointwise log-likelihood.")
    if reading.provenance.approximation or reading.provenance.material.log_ratios is not None:
        raise InputError("These draws are of an approximation, and moment matching needs the posterior's: fit by MCMC.")
    target = adapter(reading)
    progress(0.05)
    columns = observations_of(target, reading)
    if concern := next((each for each in found.concerns if each.withholds), None):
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
