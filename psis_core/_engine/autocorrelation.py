"""Compute r_eff, which is the split-chain ESS of the mean divided by S, for many rows at once by Fourier transform."""

import numpy as np
from numpy.typing import NDArray

from ..base.types import Floats

_SHORTEST_HALF = 6  # Geyer's sequence cannot start in a shorter half-chain.
_CACHED_VALUES = 1 << 16  # This many values are transformed at once, so that they stay in the cache.
_FIRST_LAGS = 64  # These are enough for most chains, and need a transform half as long as all the lags do.


def efficiency_of_rows(rows: Floats, *, log: bool) -> Floats:
    """Return r_eff for each row of a (row, chain, draw) array. With `log`, it is r_eff of their exponentials."""
    count, chains, length = rows.shape
    half = length // 2
    if half < _SHORTEST_HALF:
        return np.ones(count)
    if length % 2:
        rows = np.delete(rows, half, axis=2)
    halves = rows.reshape(count, 2 * chains, half)
    with np.errstate(all="ignore"):
        if log:
            centred = halves - halves.max(axis=(1, 2), keepdims=True)
            np.exp(centred, out=centred)
        else:
            centred = halves / np.abs(halves).max(axis=(1, 2), keepdims=True)
        means = centred.mean(axis=2)
        centred -= means[..., None]
        between = means.var(axis=1, ddof=1)
        time, enough_lags = _autocorrelation_time(centred, between, min(_FIRST_LAGS, half))
        if not enough_lags.all():
            time[~enough_lags], _ = _autocorrelation_time(centred[~enough_lags], between[~enough_lags], half)
    draws_used = 2 * chains * half
    ess = draws_used / np.maximum(time, 1.0 / np.log10(draws_used))
    return np.where(np.isfinite(time), ess / (chains * length), 1.0)


def _autocorrelation_time(centred: Floats, between: Floats, lags: int) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each row's autocorrelation time from its first `lags`, and whether those lags were enough.

    The autocorrelations are added in pairs until a pair is not positive (Geyer's initial monotone sequence).
    """
    from scipy.fft import next_fast_len

    count, chains, half = centred.shape
    size = next_fast_len(half + lags, real=True)
    power = np.empty((count, size // 2 * 2 + 2))
    step = max(1, _CACHED_VALUES // (chains * size))
    padded = np.zeros((min(step, count), chains, size))
    for start in range(0, count, step):
        part = centred[start : start + step]
        padded[: len(part), :, :half] = part
        spectrum = np.fft.rfft(padded[: len(part)]).view(np.float64)
        np.square(spectrum, out=spectrum).sum(axis=1, out=power[start : start + step])
    covariance = np.fft.irfft(power[:, ::2] + power[:, 1::2], size)[:, :lags] / (half * chains)
    within = covariance[:, :1] * half / (half - 1)
    total = covariance[:, :1] + between[:, None]
    rho = 1.0 - (within - covariance) / np.where(total > 1e-28, total, np.nan)
    rho[:, 0] = 1.0

    last_pair = (half - 4) // 2  # The sequence never goes past this pair of lags.
    pairs = rho[:, : 2 * min(lags // 2, last_pair + 1)].reshape(count, -1, 2).sum(axis=2)
    ends = ~(pairs > 0)
    if pairs.shape[1] > last_pair:
        ends[:, last_pair] = True
    rows, end = np.arange(count), ends.argmax(axis=1)
    before = np.arange(pairs.shape[1]) < end[:, None]
    summed = np.where(before, np.minimum.accumulate(pairs, axis=1), 0.0).sum(axis=1)
    # The even lag of the closing pair counts too, which steadies the estimate for antithetic chains.
    closing = np.where(pairs[rows, end] >= 0, rho[rows, 2 * end], np.maximum(rho[rows, 2 * end], 0.0))
    time = np.where(np.isnan(pairs[:, 0]), np.nan, 2.0 * summed + closing - 1.0)
    return time, ends.any(axis=1)
