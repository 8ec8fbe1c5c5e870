"""For a fit that comes without its model: the lines that repair it in the tool that made it."""

import re
from dataclasses import dataclass, replace

from ..diagnosis.results import PointwiseDiagnosis
from ..importance.rules_of_thumb import BORDERLINE_K_HAT


@dataclass(frozen=True)
class Recipe:
    title: str
    code: str
    refits: bool = False


_SAVE = 'result.save("repaired.json")'
_PYMC = Recipe("PyMC", f"import psis_core\n\nresult = psis_core.repair(idata, model)\n{_SAVE}")
_NUMPYRO = Recipe("NumPyro", f"import psis_core\n\nresult = psis_core.repair(mcmc, mcmc.sampler.model)\n{_SAVE}")
_STAN = Recipe(
    "Stan, in a shell", "psis-explorer diagnose fit_*.csv --model model.stan --data data.json --output repaired.json"
)
_STAN_OBJECT = Recipe(
    "Stan", f'import psis_core\n\nresult = psis_core.repair(idata, "model.stan", data="data.json")\n{_SAVE}'
)
_MATCH_IN_R = f'saveRDS(loo(fit, moment_match = TRUE, k_threshold = {BORDERLINE_K_HAT}), "repaired.rds")'
"""By default R stops as soon as k-hat is under the limit, which often leaves a close call."""
_RSTAN = Recipe("RStan", _MATCH_IN_R)
_BRMS = Recipe("brms", f"# It needs a fit that was made with save_pars = save_pars(all = TRUE).\n{_MATCH_IN_R}")
_RSTANARM = Recipe("rstanarm, by refits", 'saveRDS(loo(fit, k_threshold = 0.7), "repaired.rds")', refits=True)
_BY_TOOL = {
    "pymc": [_PYMC],
    "numpyro": [_NUMPYRO],
    "brms": [_BRMS],
    "rstanarm": [_RSTANARM],
    "r": [_BRMS, _RSTANARM, _RSTAN],
    "arviz": [_PYMC, _NUMPYRO, _STAN_OBJECT],
}
_MOST_LISTED = 20


def recipes_for(found: PointwiseDiagnosis) -> list[Recipe]:
    """The file that each writes can be brought back beside the fit. Refits, which suit any tool, come last."""
    reading, flagged = found.reading, found.result.flagged
    tool, is_arviz = reading.provenance.extras.tool, reading.description.startswith("ArviZ")
    if tool == "stan":
        own = [_STAN_OBJECT] if is_arviz else [_STAN] if reading.description.startswith("CmdStan") else [_RSTAN, _STAN]
    else:
        own = _BY_TOOL.get(tool, [])
    if stem := re.match(r"([\w.-]+?)[0-9]+\.csv and [0-9]+ more$", reading.name):
        own = [replace(each, code=each.code.replace("fit_*", f"{stem[1]}*")) for each in own]
    lines = "".join(f"\n{i + 1}," for i in flagged[:_MOST_LISTED].tolist())
    refits = (
        "Any tool: refit without each of these, put the log of its mean likelihood after the comma, and save as CSV"
    )
    return [*own, Recipe(refits, f"observation,exact_elpd{lines}", refits=True)]
