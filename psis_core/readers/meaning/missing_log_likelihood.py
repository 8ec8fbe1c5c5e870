"""Know a table of posterior draws by its company, and say how its tool saves a log-likelihood."""

import math

import numpy as np

from ..record import Contents, Options
from . import names as naming

_IN_R = 'saveRDS(list(log_lik = posterior::rvar(log_lik({fit}), nchains = {chains})), "log_lik.rds")'
_HOW = {
    "stan": "add vector[N] log_lik to the model's generated quantities and run it again",
    "brms": "in R, with the brms fit, run " + _IN_R.format(fit="fit", chains="nchains(fit)"),
    "rstanarm": "in R, with the rstanarm fit, run " + _IN_R.format(fit="fit", chains="ncol(as.array(fit))"),
    "jags": "in JAGS, define log_lik[i] <- logdensity.norm(y[i], mu[i], tau), or its like, and monitor it",
    "pymc": "in PyMC, call pm.compute_log_likelihood(idata, model=model), and save it again",
    "bambi": "in Bambi, call model.compute_log_likelihood(idata), and save it again",
    "numpyro": "convert it with az.from_numpyro(mcmc, log_likelihood=True), and save it again",
    "arviz": "add it with the library that made the fit (by compute_log_likelihood, or a log_likelihood argument)",
    "": "save log_lik[1], log_lik[2] and so on with each draw, one for each observation",
}
_SIGNS = {
    "brms": ("b_Intercept", "lprior"),
    "rstanarm": ("(Intercept)", "X.Intercept.", "mean_PPD", "log-posterior"),
    "stan": ("lp__",),
    "jags": ("deviance",),
}
_WEAK_SIGNS = (".chain", ".iteration", ".draw", "sigma", "Intercept", "intercept")


def line_of_r(fit: str, chains: int) -> str:
    """That saves the log-likelihood of an rstanarm or brms fit, with its chains."""
    return _IN_R.format(fit=fit, chains=chains)


def no_log_lik(tool: str, *, group: bool = False) -> str:
    """What to say of a fit that has none. It goes on with a list of the variables that there are."""
    lacks = "It has no log_likelihood group" if group else "It holds posterior draws, but no log_lik"
    return f"{lacks}: {_HOW[tool]}; or name another variable with --column"


def tool_of(names: list[str]) -> str | None:
    return next((tool for tool, signs in _SIGNS.items() if not set(signs).isdisjoint(names)), None)


def recognise(contents: Contents, options: Options) -> None:
    """In a table of posterior draws, a short name such as weight or log_q is a parameter's. Marks `contents` so."""
    variables, names = contents.variables, contents.names or list(contents.variables)
    if contents.if_missing or contents.independent:
        return
    if naming.approximation(names):
        contents.independent = True
        return
    roles = {name: naming.role(name.rpartition("$")[2]) for name in variables}
    pair = naming.density_pair(list(variables))
    if (pair and naming.is_spelt_out(pair)) or any(
        role == "log-weights" and not naming.is_terse(name) for name, role in roles.items()
    ):
        return
    tool = contents.tool or tool_of(names)
    terse = [name for name, role in roles.items() if role in ("weights", "log-weights")]
    if tool is None and not (
        (terse or pair)
        and (set(_WEAK_SIGNS) & set(names) or _among_parameters(contents, terse))
        and not options.kind
        and not _of_a_weighted_sample(contents, terse)
    ):
        return
    contents.if_missing = no_log_lik(tool or "")
    for name, role in roles.items():
        if role == "log-lik" and len(variables[name].values.shape) > 1:
            variables[name].role = role


def _among_parameters(contents: Contents, terse: list[str]) -> bool:
    """Beside other variables: on axes called chain and draw, or with several elements, or of another length."""
    variables = contents.variables
    if not terse or len(variables) < 2:
        return False
    first = variables[terse[0]]
    stacked = contents.chain_rows is not None and not contents.names
    elements = first.axes is not None and len(first.values.shape) > 1 + (first.axes[0] is not None)
    largest = max((each.values.shape for each in variables.values()), key=math.prod)
    strange = len(largest) > 1 and len(first.values.shape) == 1 and first.values.shape[0] not in largest[:1]
    return "chain" in first.dims or stacked or elements or (strange and first.values.shape[0] < max(largest))


def _of_a_weighted_sample(contents: Contents, weights: list[str]) -> bool:
    """Samplers that give weights also have parameters called sigma."""
    names = list(contents.variables)
    totals = [name for name in names if naming.is_likelihood(name) and len(contents.variables[name].values.shape) == 1]
    if "h" in names or totals or any(map(naming.is_of_a_chain, names)) or naming.from_nested_sampler(" ".join(names)):
        return True
    with np.errstate(all="ignore"):
        return any(abs(np.sum(contents.variables[name].values[...]) - 1) < 1e-3 for name in weights)
