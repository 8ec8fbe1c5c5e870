"""Pareto smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024) on NumPy and SciPy.

The public names are those listed here, with `cases.stack_loss` and `cases.galaxy`. To read the
method, open `textbook`. The other modules serve the dashboard and may change.
"""

from . import cases
from .comparison import Comparison, compare
from .cross_validation import LooResult, loo
from .diagnosis import Diagnosis, diagnose
from .diagnostics import convergence_rate, draws_to_halve_error, ess_from_k, k_threshold, minimum_draws
from .efficiency import relative_efficiency
from .errors import InputError
from .expectations import Estimate, expectation, normalising_constant, pareto_khat
from .pairs import Exponential, Normal, StudentT, simulate
from .pareto import fit_pareto
from .pareto_posterior import k_posterior
from .power_scaling import Sensitivity, sensitivity
from .prediction import LooPredictive, loo_expectation, loo_predictive
from .repairs import loo_plus, moment_match, repair
from .smoothing import PsisResult, Weights, plain_is, psis, psisa, tis
from .verdicts import Concern, Status, Verdict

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
