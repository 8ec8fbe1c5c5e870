"""The relative efficiency of MCMC draws, r_eff."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.autocorrelation import efficiency_of_rows
from .._engine.blocks import column_blocks
from ..base.arguments import as_floats, require_finite, shape_error
from ..base.types import PerColumn


def relative_efficiency(draws: ArrayLike, *, log: bool = False) -> PerColumn:
    """Estimate how many independent draws one MCMC draw is worth.

    This is the split-chain ESS of the mean (Vehtari et al. 2021), divided by the number of draws. Other functions take
    it as their argument ``r_eff``.

    Parameters
    ----------
    draws : array of shape (chain, draw) or (chain, draw, N)
        The values of one quantity, or of N quantities, in the order in which they were sampled.
    log : bool, default False
        Whether the values are logarithms, such as log ratios or a log-likelihood. The result is then the efficiency
        of the ratios or of the likelihood, which is what `psis` and `loo` need.

    Returns
    -------
    float or ndarray of shape (N,)
        About 1 for independent draws, and less for positively correlated ones. It is exactly 1 for constant values and
        for chains of fewer than 12 draws.

    Examples
    --------
    >>> import numpy as np
    >>> chains = np.random.default_rng(0).normal(size=(4, 5000))
    >>> round(relative_efficiency(chains), 1)
    1.0
    >>> round(relative_efficiency(chains.repeat(2, axis=1)), 1)  # Now every draw appears twice.
    0.5
    """
    values = as_floats(draws, "draws")
    if values.ndim not in (2, 3) or values.size == 0:
        raise shape_error("draws", values.shape, "(chains, draws) or (chains, draws, quantities)")
    require_finite(np.where(values == -np.inf, 0.0, values) if log else values, "draws")
    columns = values.reshape(*values.shape[:2], -1)
    r_eff = np.empty(columns.shape[2])
    for block in column_blocks(columns[..., 0].size, r_eff.size):
        rows = np.ascontiguousarray(np.moveaxis(columns[..., block], 2, 0))
        r_eff[block] = efficiency_of_rows(rows, log=log)
    return r_eff if values.ndim == 3 else float(r_eff[0])
