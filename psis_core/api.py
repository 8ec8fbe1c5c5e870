"""The public functions that take files, data frames and fits as well as arrays.

Each one calls the readers, then the mathematics, and then the checks. No other module accepts such a variety of input.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from numpy.typing import ArrayLike

from .base.arguments import as_count
from .base.errors import InputError, about
from .base.types import Floats, Progress, no_progress
from .cross_validation import exact_values, predictions
from .cross_validation.comparison import Comparison, PointwiseElpd
from .cross_validation.predictions import LooPredictive
from .cross_validation.psis_loo import left_out_ratios
from .cross_validation.result import LooResult
from .diagnosis.comparing import compare_models, other_result
from .diagnosis.examine import examine, examine_result
from .diagnosis.grouping import by_groups
from .diagnosis.inputs import cross_validate, left_out_of, read_log_ratios, require_draws, with_h, with_log_ratios
from .diagnosis.repairing import adapter_for, as_readable_fit, repair_diagnosis
from .diagnosis.results import Diagnosis, PointwiseDiagnosis
from .importance import smoothing
from .importance.estimates import Estimate
from .importance.smoothing import PsisResult
from .models import moment_matching
from .models.function_model import FunctionModel, as_draw_matrix
from .models.verification import require_draws_follow_density
from .readers import Options, is_plain, read_any, read_log_lik, read_replicates


def diagnose(
    x: Any,
    *,
    kind: str | None = None,
    h: str | ArrayLike | None = None,
    column: str | Sequence[str] | None = None,
    axes: str | None = None,
    r_eff: ArrayLike | None = None,
    **reading_options: str,
) -> Diagnosis:
    """Say whether to trust a set of importance weights, or the cross-validation of a fitted model.

    It computes k-hat, and also runs the checks for what k-hat cannot detect, such as chains that have not converged.

    Parameters
    ----------
    x : path, list of paths, array, data frame, xarray or ArviZ object, or LooResult
        The weights or the pointwise log-likelihood. A list of paths is read as the chains of one fit.
    kind : {"log-lik", "log-weights", "weights"}, optional
        What the values are. It is needed only if their name does not say.
    h : str or array, optional
        A quantity whose mean under the target is wanted: the name of a column, or one value for each draw.
    column : str or list of str, optional
        The column or variable to read, if there are several. Several log-likelihoods are taken together.
    axes : str, optional
        The meaning of an unlabelled array's axes, such as ``"draw,chain,observation"``.
    r_eff : float or array, optional
        The relative efficiency of the draws. By default it is estimated from the chains.
    **reading_options
        The other fields of `psis_core.readers.Options`, such as ``missing="drop"`` or ``minus="log_q"``.

    Returns
    -------
    Diagnosis
        Print it for a short report. Its ``trusted`` is True only if k-hat and all the other checks pass.

    Raises
    ------
    InputError
        If the input cannot be used, or can be read in more than one way.

    Examples
    --------
    >>> import numpy as np
    >>> ratios = np.random.default_rng(0).lognormal(size=4000)
    >>> diagnose(ratios, kind="weights").trusted
    True
    >>> capped = diagnose(np.minimum(ratios, 10), kind="weights")
    >>> str(capped.verdict), capped.trusted, [concern.code for concern in capped.concerns]
    ('reliable', False, ['ties'])
    """
    if unknown := reading_options.keys() - {field.name for field in fields(Options)}:
        raise TypeError(f"diagnose() got an unexpected keyword argument {min(unknown)!r}")
    if isinstance(x, Diagnosis):
        return x
    if isinstance(x, LooResult):
        return examine_result(x)
    if isinstance(x, PsisResult):
        raise InputError(
            "A PsisResult contains only the smoothed weights, but the checks need the raw ratios. Pass the log ratios "
            "to diagnose, or look at the result's attribute trust for what is already known.",
            code="no-draws",
        )
    h_column = h if isinstance(h, str) else None
    reading = read_any(x, Options(kind=kind, column=column, h=h_column, axes=axes, **reading_options))
    if h is not None and reading.kind == "log-lik":
        raise InputError(
            "The argument h needs a single set of weights, but this is a log-likelihood. "
            "For leave-one-out means, use loo_expectation.",
            code="h-with-log-lik",
        )
    return examine(reading if h is None or h_column else with_h(reading, h), r_eff=r_eff)


def psis(log_ratios: Any, *, r_eff: ArrayLike = 1.0, tail_length: ArrayLike | None = None) -> PsisResult:
    """Smooth importance ratios by PSIS, and estimate the Pareto shape k-hat of their tail.

    Parameters
    ----------
    log_ratios : array of shape (S,) or (S, N), or anything that `diagnose` takes
        ``log target - log proposal`` at each draw, up to a constant. Columns are treated separately, and ``-inf``
        is a weight of zero. If a file, a dict or an ArviZ tree contains a log-likelihood, its negative is used,
        which gives the ratios for leaving out each observation.
    r_eff : float or array of shape (N,), default 1
        The relative efficiency of the draws, which is 1 if they are independent. See `relative_efficiency`.
    tail_length : int or array of shape (N,), optional
        How many of the largest ratios to smooth. The default is ``min(S / 5, 3 sqrt(S / r_eff))``.

    Returns
    -------
    PsisResult
        The normalised log weights, with k-hat, the ESS and a verdict that rests on k-hat alone.

    See Also
    --------
    diagnose : Runs the other checks too.

    Examples
    --------
    >>> import numpy as np
    >>> result = psis(np.random.default_rng(0).normal(size=1000))
    >>> result.tail_length, str(result.verdict)
    (94, 'reliable')
    """
    values, labels = (log_ratios, None) if is_plain(log_ratios) else read_log_ratios(log_ratios)
    return smoothing.psis(values, r_eff=r_eff, tail_length=tail_length, labels=labels)


def loo(
    log_lik: Any,
    *,
    r_eff: ArrayLike | None = None,
    tail_length: ArrayLike | None = None,
    save_weights: bool = False,
    threads: int | None = None,
    block_size: int | None = None,
    progress: Progress = no_progress,
    column: str | Sequence[str] | None = None,
    missing: str | None = None,
    groups: ArrayLike | str | None = None,
    log_ratios: ArrayLike | None = None,
) -> LooResult:
    """Estimate how well a model predicts new data, by leave-one-out cross-validation with PSIS.

    A file or a fit gets all the checks of `diagnose`, and the result keeps their concerns. For a plain array only the
    estimates are checked, and the result says that its chains were not.

    Parameters
    ----------
    log_lik : array of shape (S, N) or (chain, draw, N), or anything that `diagnose` takes
        ``log p(y_i | theta_s)`` for each posterior draw s and observation i. Memory-mapped, HDF5 and Zarr arrays are
        read in blocks, and a Dask array is computed on its scheduler.
    r_eff : float or array of shape (N,), optional
        The relative efficiency of the draws. By default it is estimated from the chains, or is 1 without chains.
    tail_length : int or array of shape (N,), optional
        How many of the largest ratios to smooth. See `psis`.
    save_weights : bool, default False
        Whether to keep the smoothed log weights, which take as much memory as the log-likelihood.
    threads, block_size : int, optional
        The number of threads, and the number of observations in a block. They never change the result.
    progress : callable, optional
        Called with the fraction of the work that is done.
    column : str or list of str, optional
        The variable to read, if there are several.
    missing : {"drop"}, optional
        Leaves out the observations that are missing in every draw.
    groups : array of shape (N,) or str, optional
        A group label for each observation, or the name of one of the fit's coordinates. One group is then left out
        at a time, and the result has an entry for each group, in sorted order.
    log_ratios : array of shape (S,), optional
        ``log p - log q`` at each draw, if the draws come from an approximation q to the posterior p. It is not needed
        for a file that contains both densities.

    Returns
    -------
    LooResult
        The elpd with its standard error, and a k-hat for each observation.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> y, mu = rng.normal(size=30), rng.normal(size=(2000, 1)) / 30**0.5
    >>> result = loo(-0.5 * (y - y.mean() - mu) ** 2)
    >>> result.k_hat.shape, str(result.verdict)
    ((30,), 'reliable')
    """
    reading = read_log_lik(log_lik, Options(column=column, missing=missing))
    if log_ratios is not None:
        reading = with_log_ratios(reading, log_ratios)
    if groups is not None:
        reading = by_groups(reading, groups)
    if save_weights:
        require_draws(reading, "compute weights")
    options: dict[str, Any] = {"threads": threads, "block_size": block_size, "progress": progress}
    if is_plain(log_lik):
        result = examine_result(cross_validate(reading, r_eff, tail_length, **options)[0], explain=False).result
    else:
        result = examine(reading, r_eff=r_eff, tail_length=tail_length, explain=False, **options).result
    if not save_weights:
        return result
    values = reading.values.load().reshape(reading.values.draws, -1)
    ratios = reading.in_given_order(left_out_ratios(values, reading.provenance.extras.log_ratios))
    return replace(result, log_weights=smoothing.psis(ratios, r_eff=result.r_eff, tail_length=tail_length).log_weights)


def compare(results: Mapping[str, Any]) -> Comparison:
    """Rank models by their elpd on the same observations.

    Observations are matched by label if the results have labels, and otherwise by position. If the labels or the
    observed data differ, the models are not ranked.

    Parameters
    ----------
    results : dict
        At least two models by name. Each is anything that `loo` takes; a result of `loo`, `diagnose` or `repair`;
        a pointwise result of ArviZ's ``loo``; or any object with an array ``elpd_i`` and a ``kind`` such as
        ``"kfold"``. Mixing kinds of cross-validation raises a concern.

    Returns
    -------
    Comparison
        The models with the best first, each with its difference from the best and its stacking weight.

    Examples
    --------
    >>> import numpy as np
    >>> log_lik = np.random.default_rng(0).normal(-1, 0.1, size=(1000, 200))
    >>> [(model.name, round(model.elpd_diff)) for model in compare({"a": log_lik - 0.1, "b": log_lik}).models]
    [('b', 0), ('a', -20)]
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError(
            'A comparison needs at least two models. Pass them in a dict, such as {"simple": fit_1, "full": fit_2}.',
            code="too-few-models",
        )
    return compare_models({name: _checked_model(name, result) for name, result in results.items()})


def _checked_model(name: str, given: Any) -> Diagnosis | PointwiseElpd:
    with about(str(name)):
        if isinstance(given, Diagnosis | LooResult):
            return diagnose(given)
        if is_plain(given) and hasattr(given, "elpd_i") and hasattr(given, "kind"):
            return other_result(given)
        return examine(read_log_lik(given), explain=False)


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
    """Run PSIS-LOO, and re-estimate by moment matching each observation whose k-hat is too high.

    Moment matching moves the posterior draws towards the posterior without the observation, so it needs the model
    but no refit. A model that does not reproduce the fit's log-likelihood and log density is refused.

    Parameters
    ----------
    fit : anything that `loo` takes, a Diagnosis, a NumPyro MCMC or a stanli fit
        It must contain the draws of the parameters.
    model : PyMC model, NumPyro model or MCMC, BridgeStan model, or path of a Stan program
        The model that was sampled.
    data : dict or path, optional
        The data of a Stan program.
    model_args, model_kwargs : optional
        The arguments of a NumPyro model.
    column, missing : optional
        As for `loo`.
    threshold : float, optional
        The k-hat above which to repair an observation. See `moment_match` for the default.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    LooResult
        The repaired result, with the concerns that remain. An observation that could not be repaired stays flagged.

    Examples
    --------
    This example needs PyMC.

    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu", 0, 10)
    ...     y = pm.Normal("y", mu, 1, observed=[-0.8, -0.3, 0.1, 0.4, 0.9, 9.0])
    ...     fit = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False)
    ...     _ = pm.compute_log_likelihood(fit, progressbar=False)
    >>> 5 in loo(fit).flagged, repair(fit, model).flagged.size
    (True, 0)
    """
    adapter = adapter_for(model, data, model_args, model_kwargs, fit=fit)
    if not isinstance(fit, PointwiseDiagnosis):
        fit = examine(read_log_lik(as_readable_fit(fit), Options(column=column, missing=missing)))
    return repair_diagnosis(fit, adapter, threshold=threshold, progress=progress).result


def moment_match(
    result: LooResult,
    draws: ArrayLike,
    log_density: Callable[[Floats], ArrayLike],
    log_lik_i: Callable[[Floats, int], ArrayLike],
    *,
    threshold: float | None = None,
    max_steps: int = 30,
    covariance: bool = True,
    split: bool = True,
    progress: Progress = no_progress,
    watch: moment_matching.Watch = lambda history: None,
) -> LooResult:
    """Re-estimate by moment matching each observation whose k-hat is too high, for a model given as functions.

    Parameters
    ----------
    result : LooResult
        The result of `loo` for the fit.
    draws : array of shape (S, P) or (chain, draw, P)
        The fit's draws on the unconstrained scale, in the same order as its log-likelihood.
    log_density : callable
        Takes any (S, P) array and returns the log posterior with its Jacobian, up to a constant. It is refused if
        the draws plainly do not follow it.
    log_lik_i : callable
        Takes any (S, P) array and an observation i, counted from 0, and returns that observation's log-likelihood.
    threshold : float, optional
        The k-hat above which to repair an observation. The default is the result's threshold, with one addition.
        Where some observations fail, others may have passed by luck, so those with a k-hat above 0.5 or a p_loo above
        0.2 are tried too. They are changed if that shows them to be wrong, or if over a tenth of all failed.
    max_steps : int, default 30
        The most transformations to apply for one observation.
    covariance : bool, default True
        Whether to match the covariance as well as the mean and the scale.
    split : bool, default True
        Whether the final estimate transforms only half of the draws, which keeps both of its integrals accurate.
    progress : callable, optional
        Called with the fraction of the work that is done.
    watch : callable, optional
        Called with an observation's history after each step.

    Returns
    -------
    LooResult
        The repaired result. An observation that could not be repaired stays flagged.

    Examples
    --------
    The mean of six observations with a flat prior, of which the last is an outlier:

    >>> import numpy as np
    >>> y = np.array([-0.8, -0.3, 0.1, 0.4, 0.9, 9.0])
    >>> mu = np.random.default_rng(0).normal(y.mean(), 6**-0.5, size=(4000, 1))
    >>> def log_lik(mu):
    ...     return -0.5 * (y - mu) ** 2
    >>> plain = loo(log_lik(mu))
    >>> repaired = moment_match(plain, mu, lambda mu: log_lik(mu).sum(axis=1), lambda mu, i: log_lik(mu)[:, i])
    >>> plain.flagged.tolist(), repaired.flagged.tolist()
    ([5], [])
    """
    if not isinstance(result, LooResult):
        raise InputError(
            f"The first argument of moment_match has the type {type(result).__name__}. Pass the result of loo.",
            code="not-a-loo-result",
        )
    model = FunctionModel(as_draw_matrix(draws, result.draws), log_density, log_lik_i, observations=result.observations)
    settings = moment_matching.MatchingSettings(threshold, as_count(max_steps, "max_steps", least=0), covariance, split)
    if (result.k_hat_before > settings.threshold_for(result)).any():
        require_draws_follow_density(model)
    *_, matched = moment_matching.match_each(result, model, settings, progress, watch)
    return result if matched is result else examine_result(matched).result


def loo_plus(
    result: LooResult,
    exact: Callable[[int], float] | Mapping[int, float] | ArrayLike,
    *,
    refit_draws: int | None = None,
) -> LooResult:
    """Replace the estimates that failed with exact values, for example from refitting the model (PSIS-LOO+).

    Parameters
    ----------
    result : LooResult
        The result of `loo`, `repair` or `moment_match`.
    exact : callable, dict or array of shape (N,)
        The elpd of observation i, counted from 0, when the model is fitted without it. A function is called only for
        the flagged observations. A dict or an array also replaces values from moment matching, and an observation
        that it lacks or gives as NaN stays flagged.
    refit_draws : int, optional
        The number of draws in each refit, if the values are Monte Carlo estimates. They then get an MCSE, and a
        concern if it is too large. Without it, the values are taken to be closed forms.

    Returns
    -------
    LooResult
        The result with the replaced observations marked in ``exact``. A value that is too high to be right is used,
        but raises a concern.

    Examples
    --------
    >>> from psis_core import cases
    >>> fit = cases.stack_loss(draws=2000)
    >>> repaired = loo_plus(loo(fit.log_lik), fit.exact_elpd_i)
    >>> repaired.exact.nonzero()[0].tolist(), repaired.flagged.tolist()
    ([20], [])
    """
    return examine_result(exact_values.loo_plus(result, exact, refit_draws=refit_draws)).result


def loo_expectation(h: Any, log_lik: Any, *, method: str = "psis", r_eff: ArrayLike | None = None) -> Estimate:
    """Estimate the mean of a quantity for each observation, under the posterior that leaves that observation out.

    Parameters
    ----------
    h : array with the shape of `log_lik`, or a file or object that contains one
        The quantity at each draw. With the linear predictor, the result is the leave-one-out predictive mean.
    log_lik : anything that `loo` takes
        The pointwise log-likelihood. Both arrays are read in blocks.
    method : {"psis", "psisa", "tis", "is"}, default "psis"
        How to compute the weights. See `expectation`.
    r_eff : float or array of shape (N,), optional
        The relative efficiency of the draws. By default each MCSE allows for the autocorrelation of its own mean.

    Returns
    -------
    Estimate
        The means, with an MCSE, an ESS and a k-hat for each observation.

    Examples
    --------
    >>> import numpy as np
    >>> y = np.array([-1.0, 0.0, 0.0, 1.0])
    >>> mu = np.random.default_rng(0).normal(0, 0.5, size=(20_000, 1))
    >>> means = loo_expectation(np.tile(mu, 4), -0.5 * (y - mu) ** 2).value
    >>> means[[0, 3]].round(1).tolist()  # These are the means of the other three observations.
    [0.3, -0.3]
    """
    reading = read_log_lik(log_lik)
    require_draws(reading, "compute leave-one-out means")
    return left_out_of(reading, r_eff).means(read_log_lik(h, what="array h").values, method)


def loo_predictive(
    y_rep: Any,
    log_lik: Any,
    *,
    y: ArrayLike | None = None,
    probs: ArrayLike = predictions.DEFAULT_PROBS,
    r_eff: ArrayLike | None = None,
    tail_length: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress = no_progress,
) -> LooPredictive:
    """Compute each observation's predictive distribution under the posterior that leaves that observation out.

    Parameters
    ----------
    y_rep : array with the shape of `log_lik`, or a fit that contains one
        Data replicated from the posterior predictive distribution.
    log_lik : anything that `loo` takes
        The pointwise log-likelihood.
    y : array of shape (N,), optional
        The observed data, which are needed for the PIT, the RMSE and the MAE. By default they come from the fit.
    probs : sequence of float, default (0.05, 0.25, 0.5, 0.75, 0.95)
        The probabilities of the quantiles to compute.
    r_eff, tail_length : optional
        As for `loo`.
    seed : int, default 0
        Seeds the random splitting of ties in the PIT, which matters for counts.
    progress : callable, optional
        Called with the fraction of the work that is done.

    Returns
    -------
    LooPredictive
        The mean, the standard deviation and the quantiles for each observation. They are judged by k-hat alone.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=30)
    >>> mu = y.mean() + rng.normal(size=(2000, 1)) / 30**0.5
    >>> predictive = loo_predictive(mu + rng.normal(size=(2000, 30)), -0.5 * (y - mu) ** 2, y=y)
    >>> predictive.quantiles.shape, round(float(np.median(predictive.sd)), 1)
    ((5, 30), 1.0)
    """
    reading = read_log_lik(log_lik)
    require_draws(reading, "compute predictions")
    y = reading.provenance.observed if y is None else y
    return left_out_of(reading, r_eff, tail_length).predictions(read_replicates(y_rep), y, probs, seed, progress)
