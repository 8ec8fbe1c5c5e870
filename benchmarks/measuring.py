"""Timing, test data, and the rows of the table."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def timed(work: Callable[[], Any], repeats: int = 7) -> tuple[float, Any]:
    """Return the median seconds of the calls after one to warm up, and the result."""
    result, seconds = work(), []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), result


def in_turns(first: Callable[[], Any], second: Callable[[], Any], turns: int, repeats: int) -> tuple[float, float]:
    """Return the median seconds of two functions. They take turns, because a shared machine's speed drifts."""
    one, other = np.median([[timed(work, repeats)[0] for work in (first, second)] for _ in range(turns)], axis=0)
    return float(one), float(other)


def log_lik(draws: int, observations: int, seed: int = 0) -> np.ndarray:
    """Return the log-likelihood of a normal model, as four chains whose draws have an autocorrelation of 0.3."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((4, draws // 4, observations))
    for draw in range(1, draws // 4):
        values[:, draw] += 0.3 * values[:, draw - 1]
    values *= 0.3
    values -= rng.standard_normal(observations)
    values **= 2
    values *= -0.5
    return values


def row(work: str, ours: str, beside: str, result: str, target: str = "", met: bool | None = None) -> str:
    return f"| {work} | {ours} | {beside} | {result} | {target} | {'' if met is None else 'yes' if met else 'NO'} |"


def span(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def faster(work: str, ours: float, peer: str, theirs: float, times: float) -> str:
    return row(
        work,
        span(ours),
        f"{peer} {span(theirs)}",
        f"{theirs / ours:.1f}× as fast",
        f"≥ {times:g}×",
        theirs / ours >= times,
    )


def within(work: str, ours: float, peer: str, theirs: float, times: float) -> str:
    return row(
        work,
        span(ours),
        f"{peer} {span(theirs)}",
        f"{ours / theirs:.2f}× the time",
        f"≤ {times:g}×",
        ours / theirs <= times,
    )
