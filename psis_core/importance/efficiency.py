"""The relative efficiency of MCMC draws: the split-chain ESS of the mean (Vehtari et al. 2021) over S."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import column_blocks
from ..base.arguments import as_floats, require_finite
from ..base.errors import InputError
from ..base.types import PerColumn


def relative_efficiency(draws: ArrayLike, *, log: bool = False) -> PerColumn:
    """r_eff of (chain, draw) values, or of each column of (chain, draw, N).

    With `log`, the values are logarithms: pass log ratios or a log-likelihood, and get r_eff of the
    ratios or the likelihood. Constant values, and chains of fewer than 12 draws, give 1.

    >>> round(relative_efficiency(np.random.default_rng(0).normal(size=(4, 5000))), 1)
    1.0
    """
    values = as_floats(draws, "draws")
    if values.ndim not in (2, 3) or values.size == 0:
        raise InputError(f"The draws have shape {values.shape}: pass (chain, draw) or (chain, draw, N).")
    require_finite(np.where(values == -np.inf, 0.0, values) if log else values, "draws")
    columns = values.reshape(*values.shape[:2], -1)
    r_eff = np.empty(columns.shape[2])
    for block in column_blocks(columns[..., 0].size, r_eff.size):
        rows = np.ascontiguousarray(np.moveaxis(columns[..., block], 2, 0))
        r_eff[block] = efficiency_of_rows(rows, log=log)
    return r_eff if values.ndim == 3 else float(r_eff[0])
