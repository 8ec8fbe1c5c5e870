"""From a reading to a diagnosis: the result, the evidence about its draws, and the concerns that the checks raise.

Start with `examine`, which computes the result (through `inputs`), gathers the `evidence` and runs the `checks`. There
is one module for each check. `results` defines what it returns. `comparing`, `repairing` and `grouping` do the same for
a comparison, a repair and groups of observations. The wording of a diagnosis is in `psis_core.report`.
"""

from .results import Diagnosis

__all__ = ["Diagnosis", "diagnose"]  # `_compat` provides `diagnose`, which was released here and now lives in `api`.
