"""Recognise posterior draws by the names of their variables, and say how each tool saves a log-likelihood."""

import math

import numpy as np

from ...base.messages import Message
from ..record import Contents, Options
from . import names as naming


def r_code_to_save(fit: str, chains: int | str) -> str:
    """Return the R code that saves the log-likelihood of an rstanarm or brms fit, with its chains."""
    return f'saveRDS(list(log_lik = posterior::rvar(log_lik({fit}), nchains = {chains})), "log_lik.rds")'


_HOW_TO_SAVE = {
    "stan": "Add vector[N] log_lik to the model's generated quantities, and run it again",
    "brms": f"In R, with the brms fit, run {r_code_to_save('fit', 'nchains(fit)')}",
    "rstanarm": f"In R, with the rstanarm fit, run {r_code_to_save('fit', 'ncol(as.array(fit))')}",
    "jags": "In JAGS, define and monitor a node such as log_lik[i] <- logdensity.norm(y[i], mu[i], tau)",
    "pymc": "In PyMC, call pm.compute_log_likelihood(idata, model=model), and save the fit again",
    "bambi": "In Bambi, call model.compute_log_likelihood(idata), and save the fit again",
    "numpyro": "Convert the fit with az.from_numpyro(mcmc, log_likelihood=True), and save it again",
    "arviz": "Add one with the library that made the fit (see compute_log_likelihood, or a log_likelihood argument)",
    "": "With each draw, save one value for each observation, named log_lik[1], log_lik[2] and so on",
}
_NAMES_BY_TOOL = {
    "brms": ("b_Intercept", "lprior"),
    "rstanarm": ("(Intercept)", "X.Intercept.", "mean_PPD", "log-posterior"),
    "stan": ("lp__",),
    "jags": ("deviance",),
}
_TYPICAL_OF_POSTERIORS = {".chain", ".iteration", ".draw", "sigma", "Intercept", "intercept"}


def no_log_lik(tool: str, *, group: bool = False) -> Message:
    """Return the advice for a fit that has no log-likelihood. With `group`, the fit is in ArviZ's layout."""
    problem = "The fit has no log_likelihood group" if group else "The input contains posterior draws, but no log_lik"
    return Message(f"{problem}. {_HOW_TO_SAVE[tool]}.", code="no-log-lik")


def tool_of(names: list[str]) -> str | None:
    """Return the tool that writes variables with these names, if they are distinctive."""
    return next((tool for tool, signs in _NAMES_BY_TOOL.items() if not set(signs).isdisjoint(names)), None)


def mark_posterior_draws(contents: Contents, options: Options) -> None:
    """Set `no_log_lik_advice` if these are posterior draws, so that a name such as weight counts as a parameter."""
    variables, names = contents.variables, contents.names or list(contents.variables)
    if contents.no_log_lik_advice or contents.independent:
        return
    if naming.approximation(names):
        contents.independent = True
        return
    roles = {name: naming.role(name.rpartition("$")[2]) for name in variables}
    pair = naming.density_pair(list(variables))
    has_log_weights = any(role == "log-weights" and not naming.may_be_parameter(name) for name, role in roles.items())
    if has_log_weights or (pair and naming.is_explicit_pair(pair)):
        return
    tool = contents.tool or tool_of(names)
    if tool is None:
        weights = [name for name, role in roles.items() if role in ("weights", "log-weights")]
        if options.kind or not (weights or pair):
            return
        looks_like_posterior = _TYPICAL_OF_POSTERIORS.intersection(names) or _shaped_like_parameter(contents, weights)
        if not looks_like_posterior or _is_weighted_sample(contents, weights):
            return
    contents.no_log_lik_advice = no_log_lik(tool or "")
    for name, role in roles.items():
        if role == "log-lik" and variables[name].ndim > 1:
            variables[name].role = role


def _shaped_like_parameter(contents: Contents, weights: list[str]) -> bool:
    """Return whether the first supposed weights have named chains, several elements, or the wrong length."""
    variables = contents.variables
    if not weights or len(variables) < 2:
        return False
    first = variables[weights[0]]
    shape = first.values.shape
    has_chains = "chain" in first.dims or (contents.chain_rows is not None and not contents.names)
    has_elements = first.axes is not None and len(shape) > 1 + (first.axes[0] is not None)
    largest = max((variable.values.shape for variable in variables.values()), key=math.prod)
    has_other_length = len(largest) > 1 and len(shape) == 1 and largest[0] != shape[0] < max(largest)
    return has_chains or has_elements or has_other_length


def _is_weighted_sample(contents: Contents, weights: list[str]) -> bool:
    """Return whether this is the output of a sampler that gives weights, which may also have a parameter sigma."""
    names = list(contents.variables)
    totals = [name for name in names if naming.is_likelihood(name) and contents.variables[name].ndim == 1]
    has_sampler_names = any(map(naming.is_from_metropolis, names)) or naming.from_nested_sampler(" ".join(names))
    if "h" in names or totals or has_sampler_names:
        return True
    with np.errstate(all="ignore"):
        return any(abs(np.sum(contents.variables[name].values[...]) - 1) < 1e-3 for name in weights)
