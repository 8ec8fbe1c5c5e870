"""What a column's or a variable's name says about its values."""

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


def squeeze(name: str) -> str:
    """Letters and digits only, in lower case: ``.Log_Weight`` becomes ``logweight``."""
    return re.sub(r"[\W_]+", "", name.casefold())


def role(name: str) -> str | None:
    """The kind that a name announces, if any."""
    squeezed = squeeze(name)
    for kind, pattern in _ROLES.items():
        if pattern.fullmatch(squeezed):
            return kind
    return "log-lik" if re.match(r"(?i)log_?lik(elihood)?(_[^\W\d]\w*|\d)$", name) else None


def is_terse(name: str) -> bool:
    """A name such as ``w`` or ``ratio``, which in a model's output is more likely one of its parameters."""
    return squeeze(name) in ("ll", "lw", "logw", "logr") or role(name) == "weights"


def density_pair(names: list[str]) -> tuple[str, str] | None:
    """The names of the log target and log proposal densities, if both are there."""
    found = {squeeze(name): name for name in reversed(names)}
    target = next((found[key] for key in _TARGETS if key in found), None)
    proposal = next((found[key] for key in _PROPOSALS if key in found), None)
    return (target, proposal) if target and proposal else None


def is_spelt_out(pair: tuple[str, str]) -> bool:
    """Whether two densities' names could not well be those of a model's parameters, as log_p and log_q could."""
    return pair[1].endswith("__") or "proposal" in pair[1].lower() or "approx" in pair[1].lower()


def split_index(name: str) -> tuple[str, str | None]:
    """``log_lik.2.3`` and ``log_lik[2,3]`` are both element ``2,3`` of ``log_lik``."""
    match = _INDEXED.fullmatch(name)
    if not match or (match["under"] and not role(match["base"])):
        return name, None
    return match["base"], match["bracket"] or match["under"] or match["dots"][1:].replace(".", ",")


def is_bookkeeping(name: str) -> bool:
    return squeeze(name) in _BOOKKEEPING


def is_chain(name: str) -> bool:
    return squeeze(name) in ("chain", "chains", "chainid", "walker")


def is_draw(name: str) -> bool:
    return squeeze(name).removesuffix("s") in ("draw", "drawid", "iteration", "iter", "sample", "sampleid")


def is_observation(name: str) -> bool:
    return bool(re.fullmatch(r"(obs|observation|datum|datapoint|row)s?(id|idx|index|no)?|[ijn]", squeeze(name)))


def axes_named(dims: Sequence[str]) -> tuple[int | None, int] | None:
    """The chain and draw axes, if the names of an array's dimensions tell.

    "sample" may be either a draw or an observation, so it yields to "draw".
    """
    chain = next((axis for axis, dim in enumerate(dims) if is_chain(dim)), None)
    draws = sorted((axis for axis, dim in enumerate(dims) if is_draw(dim)), key=lambda axis: "sample" in dims[axis])
    others = [axis for axis, dim in enumerate(dims) if axis != chain and not is_observation(dim)]
    if draws:
        return chain, draws[0]
    return (chain, others[0]) if len(others) == 1 and len(dims) > 1 else None


def is_known(name: str) -> bool:
    return bool(role(split_index(name)[0])) or squeeze(name) in (*_TARGETS, *_PROPOSALS)


def is_outcome(name: str) -> bool:
    return squeeze(name) in ("y", "obs", "yobs", "observed", "outcome", "response")


def is_replicate(name: str) -> bool:
    """Such as y_rep or yrep."""
    return bool(re.fullmatch(r"(?i)(y|.+[_.])(rep|reps|replicate|ppc|sim|tilde|pred)", name))


def is_log_prior(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)(l|ln|log)[_. ]?prior([_.].+|\d)?", name))


def is_log_density(name: str) -> bool:
    return name in ("lp__", "log-posterior")


def is_divergence(name: str) -> bool:
    return squeeze(name) in ("divergent", "diverging")


def is_sampler_statistic(name: str, group: str, of_stan: bool = False) -> bool:
    """Such as a step size, which may rightly differ between chains. Stan counts lp__ among its parameters."""
    own = name.endswith("__") and name != "lp__"
    return own or group == "sample_stats" or (not of_stan and bool(_STATISTICS.fullmatch(squeeze(name))))


def is_likelihood(name: str) -> bool:
    return role(name) == "log-lik" or bool(
        re.fullmatch(r"(log|ln)l|like(lihood)?s?|(minus|neg|n)2?logl\w*", squeeze(name))
    )


def is_of_a_chain(name: str) -> bool:
    """The columns that Metropolis samplers save beside their repeat counts."""
    return bool(re.fullmatch(r"(minus|neg)log(post|like|lkl)\w*|chi2\w*|multiplicity", squeeze(name)))


def is_smoothed(name: str) -> bool:
    return bool(re.search(r"(?<!un)smoothed|^psis", squeeze(name)))


def approximation(names: list[str]) -> str | None:
    """What made the draws, if Stan's name for its log density is among these."""
    return next((_APPROXIMATE[name] for name in names if name in _APPROXIMATE), None)


def from_nested_sampler(words: str) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])n_?live|logl_birth|logvol|log_?z_?err", words))
