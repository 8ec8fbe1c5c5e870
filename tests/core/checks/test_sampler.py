"""The checks on how the draws were made."""

import io
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import arviz_fit, chains, log_lik, normal, stan_csv, table

from psis_core import Normal, diagnose, plain_is, simulate, textbook
from psis_core._engine import streaming
from psis_core._engine.rhat import rhat_of_rows
from psis_core.base.messages import find_message
from psis_core.readers import Options, read

CUBE = log_lik(4, 500, 6)


def codes(x, **options):
    return [concern.code for concern in diagnose(x, **options).concerns]


def as_one_line(diagnosis):
    return " ".join(str(diagnosis).split())


def reference_rhat(x):
    """Vehtari et al. (2021), with SciPy's ranks."""

    def rhat(values):
        z = stats.norm.ppf((stats.rankdata(values).reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))
        within, n = z.var(axis=1, ddof=1).mean(), z.shape[1]
        return np.sqrt(((n - 1) / n * within + z.mean(axis=1).var(ddof=1)) / within)

    half = x.shape[1] // 2
    halves = np.vstack([x[:, :half], x[:, -half:]])
    return max(rhat(halves), rhat(np.abs(halves - np.median(halves))))


@pytest.mark.parametrize(
    "shape", [lambda z: z, np.exp, np.square, np.round, lambda z: z**5, np.tanh, lambda z: 1e9 + z, lambda z: 1 / z]
)
def test_r_hat_is_exact_wherever_it_is_high(shape):
    rng = np.random.default_rng(0)
    z = np.moveaxis(chains(4, 401, 150, rho=0.5), 2, 0)
    rows = shape(
        z * np.exp(rng.normal(size=(150, 4, 1)) * rng.uniform(0, 0.5, (150, 1, 1)))
        + rng.normal(size=(150, 4, 1)) * rng.uniform(0, 0.5, (150, 1, 1))
    )
    computed, exact = rhat_of_rows(rows)[0], np.array([reference_rhat(row) for row in rows])
    assert 10 < (exact >= 1.05).sum() < 140
    assert_allclose(computed[exact >= 1.05], exact[exact >= 1.05], rtol=1e-9)
    assert (computed[exact < 1.05] < 1.05).all()


@pytest.mark.parametrize(
    ("shift", "verdict", "expected"),
    [(0, "reliable", []), (0.85, "reliable", ["not-converged"]), (2, "withheld", ["not-converged"])],
)
def test_parameters_are_checked_though_the_log_likelihood_looks_healthy(shift, verdict, expected):
    theta = chains(4, 500, 3)
    theta[0, :, 2] += shift
    diagnosis = diagnose(arviz_fit(list("abc"), posterior={"theta": theta}, log_likelihood={"y": CUBE}))
    assert (diagnosis.verdict, [concern.code for concern in diagnosis.concerns]) == (verdict, expected)
    assert diagnosis.result.verdict == "reliable"
    assert all(f"{reference_rhat(theta[..., 2]):.2f} for theta[c]" in concern.text for concern in diagnosis.concerns)


def test_parameters_are_found_in_every_layout(tmp_path):
    theta = chains(4, 500)
    theta[0] += 3
    np.savez(tmp_path / "fit.npz", log_lik=CUBE.transpose(1, 0, 2), theta=theta.T, y=normal(6))
    names = ["lp__", "theta", *(f"log_lik.{i}" for i in range(1, 7))]
    files = [
        (f"{c}.csv", stan_csv(names, np.column_stack([normal(500, seed=c), theta[c], CUBE[c]])).encode())
        for c in range(4)
    ]
    mixed = {f"log_lik[{i}]": CUBE[..., i].T.ravel() for i in range(6)}
    fit = arviz_fit(posterior={"theta": theta}, log_likelihood={"y": CUBE})
    fit.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    fit.to_zarr(tmp_path / "fit.zarr", consolidated=False)
    inputs = [read(files), read(table(chain=np.tile(np.arange(4), 500), theta=theta.T.ravel(), **mixed))]
    for source in [*inputs, *(tmp_path / f"fit.{suffix}" for suffix in ("npz", "nc", "zarr"))]:
        assert f"R-hat is {reference_rhat(theta):.2f} for theta," in diagnose(source).concerns[0].text


def test_large_parameters_are_streamed_to_their_last_element(tmp_path, monkeypatch):
    theta = normal(4, 500, 4000)
    theta[0, :, -1] += 3
    arviz_fit(posterior={"theta": theta}, log_likelihood={"y": CUBE}).to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    monkeypatch.setattr(streaming, "TILE_BYTES", 2 << 20)
    tracemalloc.start()
    diagnosis = diagnose(tmp_path / "x.nc")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "theta[3999]" in diagnosis.concerns[0].text
    assert peak < theta.nbytes / 4


@pytest.mark.parametrize(("count", "length", "rho"), [(4, 100, 0.3), (2, 150, 0.2), (4, 500, 0.8), (1, 400, 0.3)])
def test_the_largest_of_thousands_of_r_hats_raises_no_concern(count, length, rho):
    theta = chains(count, length, 5000, rho=rho)
    assert np.nanmax(rhat_of_rows(np.moveaxis(theta, 2, 0))[0]) > 1.03
    fit = arviz_fit(posterior={"theta": theta}, log_likelihood={"y": log_lik(count, length, 3)})
    assert "not-converged" not in codes(fit)


def test_counters_constants_and_step_sizes_are_not_parameters():
    chain, draw = np.divmod(np.arange(2000), 500)
    extras = {"clock": chain * 9 + draw / 7, "one": np.ones(2000), "stepsize": chain / 10, "gap": np.full(2000, np.nan)}
    assert codes(read(table(chain=chain, log_weight=normal(2000) / 2, **extras))) == []


def test_draws_that_never_move_and_stacked_chains_that_differ():
    assert diagnose(np.tile(CUBE[0, 0], (500, 1)), kind="log-lik").verdict == "withheld"
    assert diagnose(np.zeros(500), kind="log-weights").trusted
    apart = CUBE + np.array([0, 1, 1, 0])[:, None, None]
    assert codes(apart.reshape(-1, 6), kind="log-lik")[0] == "not-converged"
    assert codes(CUBE.reshape(-1, 6), kind="log-lik") == []


def test_files_of_different_models_are_not_pooled_silently():
    def saved(name, **arrays):
        np.savez(file := io.BytesIO(), **arrays)
        return name, file.getvalue()

    for second in ({"log_lik": CUBE[1] * 1.5 - 1, "mu": normal(500)}, {"log_lik": CUBE[1], "nu": normal(500)}):
        diagnosis = diagnose(read([saved("a", log_lik=CUBE[0], mu=normal(500, seed=1)), saved("b", **second)]))
        assert (diagnosis.verdict, "psis-explorer compare" in diagnosis.concerns[0].text) == ("withheld", True)


def test_divergences_are_counted_after_the_warm_up():
    diverging = np.arange(2000).reshape(4, 500) < 3
    diagnosis = diagnose(arviz_fit(sample_stats={"diverging": diverging}, log_likelihood={"y": CUBE}))
    assert (diagnosis.verdict, diagnosis.trusted, "3 of 2,000" in diagnosis.concerns[0].text) == (
        "reliable",
        False,
        True,
    )
    names, settings = ["divergent__", "log_lik.1", "log_lik.2"], {"save_warmup": "true", "num_warmup": 50}
    for last, expected in [(49, []), (50, ["divergences"])]:
        rows = np.column_stack([np.arange(500) == last, CUBE[0, :, :2]])
        assert codes(read(("x.csv", stan_csv(names, rows, **settings).encode()))) == expected


def test_cross_validation_of_an_approximation():
    columns = {"log_lik.1": CUBE[0, :, 0], "log_lik.2": CUBE[0, :, 1]}
    stan = table(lp_approx__=normal(500), lp__=normal(500, seed=1), **columns)
    assert codes(read(stan, Options(kind="log-lik"))) == ["approximate", "low-ess"]  # Its ratios are too uneven.
    assert "approximate" not in codes(read(stan))
    assert codes(read(table(log_weight=normal(500), **columns), Options(kind="log-lik"))) == ["approximate"]
    groups = {"posterior": {"mu": normal(1, 500)}, "log_likelihood": {"y": CUBE[:1]}}
    assert codes(arviz_fit(**groups, pathfinder={})) == ["approximate"]
    fit = arviz_fit(**groups, sample_stats={})
    assert codes(fit) == []
    fit["posterior"].attrs["inference_library"] = "pymc"
    assert codes(fit) == ["approximate"]


def test_nested_sampling_is_recognised_by_its_rising_likelihood():
    log_volume = -np.arange(3000) / 200
    likelihood = -0.5 * (30 * np.exp(log_volume / 2)) ** 2
    weights = np.exp(likelihood + log_volume + normal(3000) / 100)
    assert "nested-sampling" in codes(read(table(weight=weights, logl=likelihood)))
    assert "nested-sampling" in codes(read(table(weight=np.exp(normal(3000)), nlive=np.full(3000, 200))))
    by_weight = np.sort(normal(3000)) / 2
    assert codes(read(table(log_weight=by_weight, log_likelihood=by_weight - 7))) == []


def metropolis(draws, step, seed):
    rng, at, chain = np.random.default_rng(seed), 0.0, []
    for jump, bar in zip(step * rng.normal(size=draws), np.log(rng.random(draws)), strict=True):
        at += jump if bar < (at**2 - (at + jump) ** 2) / 2 else 0.0
        chain.append(at)
    return np.array(chain)


@pytest.mark.parametrize("seed", range(8))
def test_a_chains_repeats_raise_no_concern(seed):
    theta = np.array([metropolis(2000, 3.0, 4 * seed + chain) for chain in range(4)])
    values = -0.5 * (normal(40) - 0.2 * theta[..., None]) ** 2
    shuffled = np.random.default_rng(0).permutation(values.reshape(-1, 40))
    assert codes(values, kind="log-lik") == codes(shuffled, kind="log-lik") == []
    for flat in (theta.ravel(), theta.T.ravel()):  # The chains are stacked, and then interleaved.
        assert codes(read(table(log_weight=0.3 * flat - 0.2 * flat**2, theta=flat))) == []


@pytest.mark.parametrize("spread", [0.5, 1.5])
@pytest.mark.parametrize("scheme", ["multinomial", "systematic"])
def test_resampled_draws_are_recognised_in_any_table(spread, scheme):
    theta, rng = normal(2000), np.random.default_rng(1)
    weights = np.exp(spread * theta)
    places = rng.random(2000) if scheme == "multinomial" else (np.arange(2000) + 0.5) / 2000
    theta = theta[np.searchsorted(np.cumsum(weights) / weights.sum(), places)]
    extras = {"theta": theta, "n": np.arange(2000), "y_rep": normal(2000, seed=2)}
    for columns in ({}, extras):
        diagnosis = diagnose(read(table(log_weight=spread * theta, **columns)))
        assert (diagnosis.verdict, diagnosis.concerns[0].code) == ("withheld", "resampled")
        assert np.isfinite(diagnosis.result.k_hat)


def test_one_path_of_pathfinder_is_raw_whatever_its_header_says():
    settings = {"method": "pathfinder", "num_paths": 4, "save_single_paths": "true", "num_draws": 1000}
    text = stan_csv(["lp_approx__", "lp__"], normal(1000, 2) / 4, **settings)
    assert codes(read(("x", text.encode()))) == []
    assert codes(read(("x", (text + "# 0.1 seconds (PSIS)\n").encode()))) == ["resampled"]


@pytest.mark.parametrize(("draws", "spread"), [(100, 1.0), (1000, 0.3), (4000, 1.0), (4000, 3.0)])
def test_smoothed_weights_are_recognised_by_their_tail(draws, spread):
    for seed in range(10):
        raw = spread * normal(draws, seed=seed)
        assert codes(read(table("%.8g", weight=textbook.psis(raw)[0])))[0] == "already-smoothed"
        assert "already-smoothed" not in codes(raw, kind="log-weights")
    assert "already-smoothed" not in codes(stats.norm.ppf((np.arange(draws) + 0.5) / draws), kind="log-weights")


@pytest.mark.parametrize(("kept", "order"), [(4000, "systematic"), (4000, "sorted"), (1000, "random"), (300, "random")])
def test_resampling_is_recognised_however_mild_the_weights_and_few_the_repeats(kept, order):
    for seed in range(10):
        sample, rng = simulate(Normal(), Normal(0, 1.5), draws=4000, seed=seed), np.random.default_rng(seed)
        places = {"systematic": (np.arange(kept) + 0.5) / kept, "sorted": np.sort(rng.random(kept))}.get(
            order, rng.random(kept)
        )
        picked = np.searchsorted(np.cumsum(plain_is(sample.log_ratios).weights), places)
        assert codes(sample.log_ratios[picked], kind="log-weights", h=sample.theta[picked] ** 2)[0] == "resampled"


def test_unnamed_chains_show_in_the_rows():
    theta = chains(1, 20_000, rho=0.9)[0]
    diagnosis = diagnose(theta / 10, h=theta)
    assert diagnosis.estimates["psis"].mcse == pytest.approx(np.sqrt(19 / theta.size), rel=0.2)
    assert diagnosis.trusted and "correlated like one MCMC chain" in as_one_line(diagnosis)
    walkers = chains(32, 500, rho=0.8)
    flat = -0.5 * (normal(10) - 0.3 * walkers.T.reshape(-1, 1)) ** 2
    interleaved = diagnose(flat, kind="log-lik")
    assert find_message(interleaved.reading.notes, "correlated-rows").fields["chains"] == 32
    assert "32 interleaved" in as_one_line(interleaved)
    assert codes(flat, kind="log-lik") == []
    walkers[:6] += 4
    assert codes(-0.5 * (normal(10) - 0.3 * walkers.T.reshape(-1, 1)) ** 2, kind="log-lik")[0] == "not-converged"


def test_rows_that_are_sorted_stratified_or_quasi_random_are_not_chains():
    z = normal(4096)
    designs = [stats.qmc.Sobol(1, seed=0), stats.qmc.Halton(1, seed=0), stats.qmc.LatinHypercube(1, seed=0)]
    antithetic = np.column_stack([z[:2048], -z[:2048]]).ravel()
    for theta in (
        np.sort(z),
        np.append(z[z < 0], z[z >= 0]),
        antithetic,
        *(stats.norm.ppf(design.random(4096)[:, 0]) for design in designs),
    ):
        for h in (theta, theta**2):
            diagnosis = diagnose(0.3 * theta - 0.2 * theta**2, h=h)
            assert diagnosis.trusted and not find_message(diagnosis.reading.notes, "correlated-rows")


def test_copied_chains_and_a_warm_up_that_was_left_in():
    assert "same draws" in diagnose(np.tile(CUBE[0], (4, 1, 1)), kind="log-lik").concerns[0].text
    mu = 0.2 * chains(4, 1000, 1) + 4 * 0.4 ** np.arange(1000)[:, None]
    assert "warm-up" in diagnose(-0.5 * (normal(20) - mu) ** 2, kind="log-lik").concerns[0].text
