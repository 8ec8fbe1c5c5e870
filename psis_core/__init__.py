"""Pareto smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024) on NumPy and SciPy.

The public names are those in ``__all__``. To learn the method, read `textbook`. To follow a file to its verdict, start
at `api`, which calls the `readers`, then the mathematics (`importance`, `cross_validation` and `models`), and then the
checks in `diagnosis`. The words for the results are in `report`. `distributions`, `cases` and `experiments` provide the
examples that the dashboard teaches with.
"""

from . import _compat, cases
from . import report as report
from .api import compare, diagnose, loo, loo_expectation, loo_plus, loo_predictive, moment_match, psis, repair
from .base.errors import InputError
from .base.thresholds import k_threshold
from .base.trust import Concern, Trust
from .base.verdicts import Status, Verdict
from .cross_validation.comparison import Comparison
from .cross_validation.power_scaling import Sensitivity, sensitivity
from .cross_validation.predictions import LooPredictive
from .cross_validation.result import LooResult
from .diagnosis import Diagnosis
from .distributions import Exponential, Normal, StudentT, simulate
from .importance.efficiency import relative_efficiency
from .importance.estimates import Estimate, expectation, normalising_constant, pareto_khat
from .importance.pareto import fit_pareto
from .importance.pareto_posterior import k_posterior
from .importance.rules_of_thumb import convergence_rate, draws_to_halve_error, ess_from_k, minimum_draws
from .importance.smoothing import PsisResult, Weights, plain_is, psisa, tis

_compat.install()
__getattr__ = _compat.lookup_in(__name__)

__all__ = [
    "Comparison",
    "Concern",
    "Diagnosis",
    "Estimate",
    "Exponential",
    "InputError",
    "LooPredictive",
    "LooResult",
    "Normal",
    "PsisResult",
    "Sensitivity",
    "Status",
    "StudentT",
    "Trust",
    "Verdict",
    "Weights",
    "cases",
    "compare",
    "convergence_rate",
    "diagnose",
    "draws_to_halve_error",
    "ess_from_k",
    "expectation",
    "fit_pareto",
    "k_posterior",
    "k_threshold",
    "loo",
    "loo_expectation",
    "loo_plus",
    "loo_predictive",
    "minimum_draws",
    "moment_match",
    "normalising_constant",
    "pareto_khat",
    "plain_is",
    "psis",
    "psisa",
    "relative_efficiency",
    "repair",
    "sensitivity",
    "simulate",
    "tis",
]
