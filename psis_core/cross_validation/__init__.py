"""Leave-one-out cross-validation and what builds on it. Every function here takes arrays, not files.

Read `psis_loo` (the computation) and `result` (what it returns) first. `groups` leaves out several observations at a
time, and `exact_values` puts the values of refits in place of the estimates that failed. `comparison` and `stacking`
rank and combine models. `predictions` and `power_scaling` use the same weights to answer other questions about a fit.
"""

from .result import LooResult

__all__ = ["LooResult"]
