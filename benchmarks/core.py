"""The core beside ArviZ, and against itself at other sizes."""

import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import arviz
import numpy as np
from arviz_stats.base import array_stats
from numpy.testing import assert_allclose
from scipy import stats

from psis_core import loo, loo_expectation, psis, simulate
from psis_core.pairs import PRESETS

from .measuring import faster, log_lik, row, span, timed, within


def measure() -> Iterator[str]:
    warnings.simplefilter("ignore", UserWarning)  # ArviZ's warning about high k-hat
    chains = log_lik(4000, 5000)
    matrix = chains.reshape(4000, -1)
    tree = arviz.from_dict({"posterior": {"mu": chains[..., 0]}, "log_likelihood": {"y": chains}})
    theirs, expected = timed(lambda: arviz.loo(tree, reff=1.0, pointwise=True), 3)
    given, found = timed(lambda: loo(chains, r_eff=1.0))
    assert_allclose([found.k_hat, found.elpd_i], [expected.pareto_k, expected.elpd_i], atol=1e-8)
    yield faster("`loo`, 4000 × 5000, r_eff given", given, "`arviz.loo`", theirs, 15)
    yield within("the same, r_eff from four chains", timed(lambda: loo(chains))[0], "r_eff given", given, 3)

    h = chains + np.random.default_rng(1).normal(size=chains.shape)
    yield within(
        "`loo_expectation`, r_eff given", timed(lambda: loo_expectation(h, chains, r_eff=1.0))[0], "`loo`", given, 3
    )

    for name, values, target in (
        ("4000 × 5000", -matrix, 8),
        ("a vector of 1e6", np.random.default_rng(0).normal(size=10**6), 10),
    ):
        negated = -values  # psislw negates its input
        theirs, (log_weights, k_hat) = timed(lambda negated=negated: array_stats.psislw(negated, axis=0), 3)  # type: ignore[misc]
        ours, smoothed = timed(lambda values=values: psis(values))  # type: ignore[misc]
        assert_allclose(smoothed.k_hat, k_hat, atol=1e-8)
        assert_allclose(smoothed.log_weights.T, log_weights, atol=1e-8)
        yield faster(f"`psis`, {name}", ours, "`psislw`", theirs, target)
    vector = np.random.default_rng(0).normal(size=10**6)
    turns = np.median([[timed(partial(work, vector), 5)[0] for work in (psis, np.exp)] for _ in range(9)], axis=0)
    yield within("the same", turns[0], "one `exp` pass", turns[1], 6)

    for name, shape in (("observations", (4000, 50_000)), ("draws", (40_000, 5000))):
        larger = log_lik(*shape)
        seconds = timed(lambda larger=larger: loo(larger, r_eff=1.0), 3)[0]  # type: ignore[misc]
        yield within(f"`loo`, ten times the {name}", seconds, "4000 × 5000", given, 12)
        if name == "observations":
            small, large = _peak(chains), _peak(larger)
            yield row(
                "`loo`'s memory beside its input, 50,000 observations",
                f"{large:.0f} MB",
                f"5000: {small:.0f} MB",
                "",
                "< 200 MB",
                large < 200,
            )
        del larger

    pair = PRESETS["high-dimensional"].pair

    def plainly() -> np.ndarray:
        proposal = stats.t(7, scale=pair.proposal.scale)
        theta = proposal.rvs((10_000, 1024), random_state=np.random.default_rng(0))
        return (stats.norm.logpdf(theta) - proposal.logpdf(theta)).sum(axis=1)

    theirs, plain = timed(plainly, 3)
    ours, sample = timed(lambda: simulate(pair.target, pair.proposal, draws=10_000, dim=1024), 3)
    assert stats.ks_2samp(plain, sample.log_ratios).pvalue > 1e-3
    yield row(
        "`simulate`, 10,000 × 1024 from a t",
        span(ours),
        f"`scipy.stats` {span(theirs)}",
        f"{theirs / ours:.1f}× faster",
    )


def _peak(values: np.ndarray) -> float:
    tracemalloc.start()
    loo(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
