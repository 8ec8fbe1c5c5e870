"""Detect MCMC draws in rows that have no chain labels, from the correlation between the rows."""

from dataclasses import dataclass

import numpy as np

from ..base.messages import Message
from ..base.types import Floats, Ints
from ..importance.efficiency import relative_efficiency

MAX_ROWS, _MAX_CHAINS = 1 << 16, 1024


@dataclass(frozen=True)
class RowOrder:
    """The chains that correlated rows seem to form."""

    places: Ints
    """The row of each (chain, draw). There is one chain, or several that are interleaved as in emcee's flat chain."""
    r_eff: float
    """The lowest relative efficiency among the columns that were examined."""

    @property
    def note(self) -> Message:
        chains = len(self.places)
        pattern = "one MCMC chain" if chains == 1 else f"{chains} interleaved MCMC chains"
        return Message(
            f"The rows have no chain labels, but are correlated like {pattern}. k-hat and the ESS of the weights treat "
            "them as independent. Add a chain column to allow for the correlation.",
            code="correlated-rows",
            chains=chains,
        )


def row_order(columns: Floats, draws: int) -> RowOrder | None:
    """Infer chains from the first rows of some columns. Return None if the rows look independent, sorted or blocked."""
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    with np.errstate(all="ignore"):
        columns = columns / np.abs(columns).max(axis=0)
        columns = columns[:, np.ptp(columns, axis=0) > 1e-9]
    if (size := len(columns)) < 200 or not columns.size:
        return None
    too_smooth_for_chain = np.abs(np.diff(columns, axis=0)).mean(axis=0) < 0.03 * columns.std(axis=0)
    if too_smooth_for_chain.any():
        return None
    spectrum = np.abs(np.fft.rfft(columns - columns.mean(axis=0), 2 * size, axis=0)) ** 2
    covariance = np.fft.irfft(spectrum, axis=0)[: size // 4]
    autocorrelation = covariance[1:] / covariance[0]
    by_lag = autocorrelation[: min(_MAX_CHAINS, size // 24)].mean(axis=1)
    if by_lag.max() < max(0.25, 6 / np.sqrt(size)):
        return None
    chains = int(np.argmax(by_lag > 0.9 * by_lag.max())) + 1
    if draws % chains or (chains == 1 and autocorrelation[size // 8].mean() > 0.3 * by_lag[0]):
        return None
    # Quasi-random points repeat a pattern too, but the means of long stretches of them vary less than by chance.
    stretches = columns[: size - size % 16].reshape(16, -1, columns.shape[1]).mean(axis=1)
    if (stretches.var(axis=0, ddof=1) * (size // 16) < columns.var(axis=0) / 2).all():
        return None
    whole = columns[: size - size % chains]
    r_eff = float(relative_efficiency(whole.reshape(-1, chains, whole.shape[1]).transpose(1, 0, 2)).min())
    return RowOrder(np.arange(draws).reshape(-1, chains).T, r_eff) if r_eff < 0.5 else None
