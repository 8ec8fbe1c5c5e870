"""Time the core against ArviZ, and against itself at other sizes."""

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
from psis_core.distributions import PRESETS

from .measuring import faster, in_turns, log_lik, row, span, timed, within


def measure() -> Iterator[str]:
    warnings.simplefilter("ignore", UserWarning)  # ArviZ's warning about high k-hat
    chains = log_lik(4000, 5000)
    matrix = chains.reshape(4000, -1)
    tree = arviz.from_dict({"posterior": {"mu": chains[..., 0]}, "log_likelihood": {"y": chains}})
    plain, peer = partial(loo, chains, r_eff=1.0), partial(arviz.loo, tree, reff=1.0, pointwise=True)
    result, expected, (given, theirs) = plain(), peer(), in_turns(plain, peer, 5, 1)
    assert_allclose([result.k_hat, result.elpd_i], [expected.pareto_k, expected.elpd_i], atol=1e-8)
    yield faster("`loo`, 4000 × 5000, r_eff given", given, "`arviz.loo`", theirs, 15)
    ours, given = in_turns(partial(loo, chains), plain, 5, 3)
    yield within("`loo` with r_eff estimated from four chains", ours, "r_eff given", given, 3)

    h = chains + np.random.default_rng(1).normal(size=chains.shape)
    ours, given = in_turns(partial(loo_expectation, h, chains, r_eff=1.0), plain, 5, 3)
    yield within("`loo_expectation`, r_eff given", ours, "`loo`", given, 3)

    for name, values, target in (
        ("4000 × 5000", -matrix, 8),
        ("a vector of 1e6", np.random.default_rng(0).normal(size=10**6), 10),
    ):
        peer = partial(array_stats.psislw, -values, axis=0)  # which negates its input
        smoothed, (log_weights, k_hat) = psis(values), peer()
        ours, theirs = in_turns(partial(psis, values), peer, 5, 1)
        assert_allclose(smoothed.k_hat, k_hat, atol=1e-8)
        assert_allclose(smoothed.log_weights.T, log_weights, atol=1e-8)
        yield faster(f"`psis`, {name}", ours, "`psislw`", theirs, target)
    vector = np.random.default_rng(0).normal(size=10**6)
    ours, theirs = in_turns(partial(psis, vector), partial(np.exp, vector), 9, 5)
    yield within("`psis`, a vector of 1e6", ours, "one `exp` pass", theirs, 6)

    for name, shape in (("observations", (4000, 50_000)), ("draws", (40_000, 5000))):
        larger = log_lik(*shape)
        seconds, given = in_turns(partial(loo, larger, r_eff=1.0), plain, 3, 2)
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

    def with_scipy() -> np.ndarray:
        proposal = stats.t(7, scale=pair.proposal.scale)
        theta = proposal.rvs((10_000, 1024), random_state=np.random.default_rng(0))
        return (stats.norm.logpdf(theta) - proposal.logpdf(theta)).sum(axis=1)

    theirs, expected = timed(with_scipy, 3)
    ours, sample = timed(lambda: simulate(pair.target, pair.proposal, draws=10_000, dim=1024), 3)
    assert stats.ks_2samp(expected, sample.log_ratios).pvalue > 1e-3
    yield row(
        "`simulate`, 10,000 × 1024 from a t",
        span(ours),
        f"`scipy.stats` {span(theirs)}",
        f"{theirs / ours:.1f}× as fast",
    )


def _peak(values: np.ndarray) -> float:
    tracemalloc.start()
    loo(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
