"""The lines of code that repair a fit in the tool that made it, for when the fit comes without its model."""

import re
from dataclasses import dataclass

from ..diagnosis.results import PointwiseDiagnosis
from ..importance.rules_of_thumb import BORDERLINE_K_HAT


@dataclass(frozen=True)
class Recipe:
    """Code for the user to copy. It writes a file that can be uploaded beside the fit."""

    title: str
    code: str
    refits: bool = False
    """Whether it repairs by refitting the model and not by moment matching."""


def _in_python(title: str, arguments: str) -> Recipe:
    return Recipe(title, f'import psis_core\n\nresult = psis_core.repair({arguments})\nresult.save("repaired.json")')


_PYMC = _in_python("PyMC", "idata, model")
_NUMPYRO = _in_python("NumPyro", "mcmc, mcmc.sampler.model")
_STAN_IN_PYTHON = _in_python("Stan", 'idata, "model.stan", data="data.json"')
# By default R stops as soon as k-hat is below the threshold, which often leaves a borderline result.
_MATCH_IN_R = f'saveRDS(loo(fit, moment_match = TRUE, k_threshold = {BORDERLINE_K_HAT}), "repaired.rds")'
_RSTAN = Recipe("RStan", _MATCH_IN_R)
_BRMS = Recipe("brms", f"# The model must have been fitted with save_pars = save_pars(all = TRUE).\n{_MATCH_IN_R}")
_RSTANARM = Recipe("rstanarm, by refitting", 'saveRDS(loo(fit, k_threshold = 0.7), "repaired.rds")', refits=True)
_BY_TOOL = {
    "pymc": [_PYMC],
    "numpyro": [_NUMPYRO],
    "brms": [_BRMS],
    "rstanarm": [_RSTANARM],
    "r": [_BRMS, _RSTANARM, _RSTAN],
    "arviz": [_PYMC, _NUMPYRO, _STAN_IN_PYTHON],
}
_REFIT_TITLE = (
    "Any tool: refit the model without each observation below. After the comma, write the log of that observation's "
    "likelihood, averaged over the refit's draws. Save the table as CSV"
)
_MAX_LISTED = 20


def recipes_for(diagnosis: PointwiseDiagnosis) -> list[Recipe]:
    """Return the recipes for the tool that made a fit. The last is always a table for refits, which suits any tool."""
    provenance = diagnosis.reading.provenance
    recipes = _BY_TOOL.get(provenance.extras.tool, [])
    if provenance.extras.tool == "stan":
        files = _pattern_for(provenance.file_names)
        command = f"psis-explorer diagnose {files} --model model.stan --data data.json --output repaired.json"
        in_shell = Recipe("Stan, in a shell", command)
        recipes = {"arviz": [_STAN_IN_PYTHON], "cmdstan": [in_shell]}.get(provenance.container, [_RSTAN, in_shell])
    rows = "".join(f"\n{i + 1}," for i in diagnosis.result.flagged[:_MAX_LISTED].tolist())
    return [*recipes, Recipe(_REFIT_TITLE, f"observation,exact_elpd{rows}", refits=True)]


def _pattern_for(file_names: tuple[str, ...]) -> str:
    """Return a shell pattern for the numbered CSV files of a fit's chains, or a placeholder if there is no safe one.

    >>> _pattern_for(("output_1.csv", "output_2.csv")), _pattern_for(("my fit 1.csv", "my fit 2.csv"))
    ('output_*.csv', 'fit_*.csv')
    """
    numbered = re.fullmatch(r"([\w.-]+?)[0-9]+\.csv", file_names[0]) if file_names else None
    return f"{numbered[1]}*.csv" if numbered else "fit_*.csv"
