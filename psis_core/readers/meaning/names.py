"""What the name of a column or a variable says about its values."""

import re
from collections.abc import Sequence

_WEIGHT = r"(raw|unnormali[sz]ed|normali[sz]ed)?(importance|imp|is|i|sample|sampling)?(weight|ratio|wt|wgt|w)s?"
_ROLES = {
    "log-lik": re.compile(r"(pointwise)?(log|ln)(lik|like|lk|likelihood)s?(matrix|mat|array)?|ll|llik"),
    "log-weights": re.compile(rf"(raw|unnormali[sz]ed)?(log|ln){_WEIGHT}|{_WEIGHT}log|logr|lw"),
    "weights": re.compile(_WEIGHT),
}
_TARGETS = ("logp", "logtarget", "targetlogdensity", "logdensitytarget", "logposterior", "logpost", "lp")
_PROPOSALS = ("logg", "logq", "logproposal", "proposallogdensity", "logdensityproposal", "lpapprox", "lq")
_INDEXED = re.compile(r"(?P<base>.+?)(?:\[(?P<bracket>[^\[\]]+)\]|(?P<dots>(?:\.\d+)+)\.?|[_ ](?P<under>\d+))")
_BOOKKEEPING = {"", "index", "idx", "row", "id", "draw", "iteration", "iter", "chain", "unnamed0", "rownames"}
_STATISTICS = re.compile(
    r"(chain|walker|run|worker|sample|draw|step|iter|iteration|row)(id|no|number|index)?|seed|time|stepsize(bar)?"
    r"|accept\w*|(tree)?depth|nsteps|nleapfrog|energy\w*|tune|tuning|warmup"
)
_APPROXIMATE = {
    "log_g__": "variational inference",
    "log_q__": "the Laplace approximation",
    "lp_approx__": "Pathfinder or variational inference",
}


def normalise_name(name: str) -> str:
    """Return only the letters and digits of a name, in lower case: ``.Log_Weight`` becomes ``logweight``."""
    return re.sub(r"[\W_]+", "", name.casefold())


def role(name: str) -> str | None:
    """Return the one of `KINDS` that a name indicates, if any."""
    squeezed = normalise_name(name)
    for kind, pattern in _ROLES.items():
        if pattern.fullmatch(squeezed):
            return kind
    return "log-lik" if re.match(r"(?i)log_?lik(elihood)?(_[^\W\d]\w*|\d)$", name) else None


def may_be_parameter(name: str) -> bool:
    """Return whether a name, such as ``w`` or ``ratio``, is more likely to be a parameter in a model's output."""
    return normalise_name(name) in ("ll", "lw", "logw", "logr") or role(name) == "weights"


def density_pair(names: list[str]) -> tuple[str, str] | None:
    """Return the names of the log target and log proposal densities, if both are there."""
    by_key = {normalise_name(name): name for name in reversed(names)}
    target = next((by_key[key] for key in _TARGETS if key in by_key), None)
    proposal = next((by_key[key] for key in _PROPOSALS if key in by_key), None)
    return (target, proposal) if target and proposal else None


def is_explicit_pair(pair: tuple[str, str]) -> bool:
    """Return whether two names can only mean log densities. In contrast, log_p and log_q could be parameters."""
    return pair[1].endswith("__") or "proposal" in pair[1].lower() or "approx" in pair[1].lower()


def split_index(name: str) -> tuple[str, str | None]:
    """Return a variable's name and index: ``log_lik.2.3`` and ``log_lik[2,3]`` both give ``log_lik`` and ``2,3``."""
    match = _INDEXED.fullmatch(name)
    if not match or (match["under"] and not role(match["base"])):
        return name, None
    return match["base"], match["bracket"] or match["under"] or match["dots"][1:].replace(".", ",")


def is_bookkeeping(name: str) -> bool:
    """Return whether a column only numbers the rows, the draws or the chains."""
    return normalise_name(name) in _BOOKKEEPING


def is_chain(name: str) -> bool:
    return normalise_name(name) in ("chain", "chains", "chainid", "walker")


def is_draw(name: str) -> bool:
    return normalise_name(name).removesuffix("s") in ("draw", "drawid", "iteration", "iter", "sample", "sampleid")


def is_observation(name: str) -> bool:
    return bool(re.fullmatch(r"(obs|observation|datum|datapoint|row)s?(id|idx|index|no)?|[ijn]", normalise_name(name)))


def axes_named(dims: Sequence[str]) -> tuple[int | None, int] | None:
    """Return the chain axis and the draw axis, if the names of an array's dimensions identify them.

    "sample" may mean either a draw or an observation, so a dimension called "draw" takes precedence.
    """
    chain = next((axis for axis, dim in enumerate(dims) if is_chain(dim)), None)
    draws = sorted((axis for axis, dim in enumerate(dims) if is_draw(dim)), key=lambda axis: "sample" in dims[axis])
    others = [axis for axis, dim in enumerate(dims) if axis != chain and not is_observation(dim)]
    if draws:
        return chain, draws[0]
    return (chain, others[0]) if len(others) == 1 and len(dims) > 1 else None


def is_weight_or_density(name: str) -> bool:
    """Return whether a name indicates weights, a log-likelihood or a log density."""
    return bool(role(split_index(name)[0])) or normalise_name(name) in (*_TARGETS, *_PROPOSALS)


def is_outcome(name: str) -> bool:
    return normalise_name(name) in ("y", "obs", "yobs", "observed", "outcome", "response")


def outcome_of(log_lik: str) -> str:
    """Return the name of the data that a log-likelihood is named after, such as y for log_lik_y."""
    return re.sub(r"(?i)^log_?lik(elihood)?_", "", log_lik.rpartition("/")[2])


def is_replicate(name: str) -> bool:
    """Return whether a name indicates replicated data, as y_rep and yrep do."""
    return bool(re.fullmatch(r"(?i)(y|.+[_.])(rep|reps|replicate|ppc|sim|tilde|pred)", name))


def is_log_prior(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)(l|ln|log)[_. ]?prior([_.].+|\d)?", name))


def is_log_density(name: str) -> bool:
    return name in ("lp__", "log-posterior")


def is_divergence(name: str) -> bool:
    return normalise_name(name) in ("divergent", "diverging")


def is_sampler_statistic(name: str, group: str, is_stan: bool = False) -> bool:
    """Return whether a variable, such as the step size, may differ between healthy chains. Stan's lp__ may not."""
    is_internal = name.endswith("__") and name != "lp__"
    return is_internal or group == "sample_stats" or (not is_stan and bool(_STATISTICS.fullmatch(normalise_name(name))))


def is_likelihood(name: str) -> bool:
    """Return whether a name indicates a likelihood on any scale and with either sign."""
    other_spellings = r"(log|ln)l|like(lihood)?s?|(minus|neg|n)2?logl\w*"
    return role(name) == "log-lik" or bool(re.fullmatch(other_spellings, normalise_name(name)))


def is_from_metropolis(name: str) -> bool:
    """Return whether this is a column that Metropolis samplers save with their repeat counts."""
    return bool(re.fullmatch(r"(minus|neg)log(post|like|lkl)\w*|chi2\w*|multiplicity", normalise_name(name)))


def is_smoothed(name: str) -> bool:
    return bool(re.search(r"(?<!un)smoothed|^psis", normalise_name(name)))


def approximation(names: list[str]) -> str | None:
    """Return the approximation that made the draws, if Stan's name for its log density is among these."""
    return next((_APPROXIMATE[name] for name in names if name in _APPROXIMATE), None)


def from_nested_sampler(words: str) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])n_?live|logl_birth|logvol|log_?z_?err", words))
