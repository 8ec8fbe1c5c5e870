"""What a column's or a variable's name says about its values."""

import re

_WEIGHT = r"(raw|unnormali[sz]ed|normali[sz]ed)?(importance|imp|is|i|sample|sampling)?(weight|ratio|wt|wgt|w)s?"
_ROLES = {
    "log-lik": re.compile(r"(pointwise)?(log|ln)(lik|like|lk|likelihood)s?(matrix|mat|array)?|ll"),
    "log-weights": re.compile(rf"(raw|unnormali[sz]ed)?(log|ln){_WEIGHT}|{_WEIGHT}log|logr|lw"),
    "weights": re.compile(_WEIGHT),
}
_TARGETS = ("logp", "logtarget", "targetlogdensity", "logdensitytarget", "logposterior", "logpost", "lp")
_PROPOSALS = ("logg", "logq", "logproposal", "proposallogdensity", "logdensityproposal", "lpapprox", "lq")
_INDEXED = re.compile(r"(?P<base>.+?)(?:\[(?P<bracket>[^\[\]]+)\]|(?P<dots>(?:\.\d+)+)\.?|[_ ](?P<under>\d+))")
_BOOKKEEPING = {"", "index", "idx", "row", "id", "draw", "iteration", "iter", "chain", "unnamed0", "rownames"}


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


def split_index(name: str) -> tuple[str, str | None]:
    """``log_lik.2.3`` and ``log_lik[2,3]`` are both element ``2,3`` of ``log_lik``."""
    match = _INDEXED.fullmatch(name)
    if not match or (match["under"] and not role(match["base"])):
        return name, None
    return match["base"], match["bracket"] or match["under"] or match["dots"][1:].replace(".", ",")


def is_bookkeeping(name: str) -> bool:
    return squeeze(name) in _BOOKKEEPING


def is_known(name: str) -> bool:
    return bool(role(split_index(name)[0])) or squeeze(name) in (*_TARGETS, *_PROPOSALS)


def from_nested_sampler(words: str) -> bool:
    return bool(re.search(r"(?i)n_?live|logl_birth|logvol|logzerr", words))
