"""Rows that name no chains may still be MCMC draws, which their correlation gives away."""

from dataclasses import dataclass

import numpy as np

from ..base.types import Floats, Ints
from ..importance.efficiency import relative_efficiency

MOST_ROWS, _MOST_CHAINS = 1 << 16, 1024


@dataclass(frozen=True)
class RowOrder:
    places: Ints
    """The row of each (chain, draw): one chain, or several that take turns, as emcee's flat chain does."""
    r_eff: float
    """The lowest among the columns that were looked at."""

    @property
    def note(self) -> str:
        what = "one after another" if len(self.places) == 1 else f"as if {len(self.places)} chains took turns"
        return (
            f"It names no chains, but its rows are correlated, {what}. k-hat and the weights' ESS take them as "
            "independent; bring the chains apart to allow for it."
        )


def row_order(columns: Floats, draws: int) -> RowOrder | None:
    """From the first rows of some `columns`. None if they look independent, or sorted or made in blocks."""
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    with np.errstate(all="ignore"):
        columns = columns / np.abs(columns).max(axis=0)
        columns = columns[:, np.ptp(columns, axis=0) > 1e-9]
    if (size := len(columns)) < 200 or not columns.size:
        return None
    if (np.abs(np.diff(columns, axis=0)).mean(axis=0) < 0.03 * columns.std(axis=0)).any():  # too smooth for a chain
        return None
    spectrum = np.abs(np.fft.rfft(columns - columns.mean(axis=0), 2 * size, axis=0)) ** 2
    covariance = np.fft.irfft(spectrum, axis=0)[: size // 4]
    rho = covariance[1:] / covariance[0]
    mean = rho[: min(_MOST_CHAINS, size // 24)].mean(axis=1)
    if mean.max() < max(0.25, 6 / np.sqrt(size)):
        return None
    chains = int(np.argmax(mean > 0.9 * mean.max())) + 1
    if draws % chains or (chains == 1 and rho[size // 8].mean() > 0.3 * mean[0]):
        return None
    # Quasi-random points repeat a pattern too, but the means of long stretches of them vary less than by chance.
    stretches = columns[: size - size % 16].reshape(16, -1, columns.shape[1]).mean(axis=1)
    if (stretches.var(axis=0, ddof=1) * (size // 16) < columns.var(axis=0) / 2).all():
        return None
    whole = columns[: size - size % chains]
    r_eff = float(relative_efficiency(whole.reshape(-1, chains, whole.shape[1]).transpose(1, 0, 2)).min())
    return RowOrder(np.arange(draws).reshape(-1, chains).T, r_eff) if r_eff < 0.5 else None
