"""The paper's default tail length and its threshold for k-hat."""

import numpy as np
from numpy.typing import ArrayLike

from .types import Floats, Ints

BIAS_THRESHOLD = 0.7
"""Above this k-hat, bias dominates the error of PSIS whatever the number of draws."""


def default_tail_length(draws: int, r_eff: ArrayLike = 1.0) -> Ints:
    """Return how many of the largest ratios are smoothed: ``floor(min(0.2 S, 3 sqrt(S / r_eff)))``.

    >>> int(default_tail_length(1000))
    94
    """
    with np.errstate(over="ignore"):
        return np.minimum(draws // 5, 3.0 * np.sqrt(np.divide(draws, r_eff))).astype(np.intp)


def k_threshold(draws: ArrayLike) -> Floats:
    """Return the largest k-hat at which an estimate from this many draws is reliable.

    Parameters
    ----------
    draws : int or array
        The number of draws, S.

    Returns
    -------
    ndarray
        ``min(1 - 1 / log10(S), 0.7)``, which is 0.7 from about 2,200 draws.

    Examples
    --------
    >>> float(k_threshold(100))
    0.5
    """
    with np.errstate(divide="ignore"):
        return np.minimum(1.0 - 1.0 / np.log10(draws), BIAS_THRESHOLD)
