"""Stan's CSV files, alone and together with the other files of their run."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from refusals import note_codes, refused
from support import log_lik, normal, stan_csv

from psis_core import diagnose, loo
from psis_core.readers import Options, read

NAMES = ["lp__", "w", "log_lik.1.1", "log_lik.2.1", "log_lik.1.2", "log_lik.2.2", "other.1", "other.2"]
ROWS = log_lik(44, 8)


def load(*texts, **options):
    return read([(f"{i}.csv", text.encode()) for i, text in enumerate(texts)], Options(**options))


def sample(rows=ROWS, names=NAMES, **settings):
    return stan_csv(names, rows, **{"method": "sample", "num_samples": len(rows), "model": "m", **settings})


@pytest.mark.parametrize("flag", ["1", "true"])
def test_saved_warmup_is_dropped_with_thinning_in_mind(flag):
    reading = load(sample(save_warmup=flag, num_warmup=10, num_samples=119, thin=3))
    assert_array_equal(reading.values.load()[0], ROWS[4:, 2:6])
    assert reading.labels[1] == "log_lik[2,1]"


def test_files_are_chains_and_another_variable_can_be_chosen():
    reading = load(sample(), sample(ROWS[::-1]), column="other", kind="log-lik")
    assert_array_equal(reading.values.load(), [ROWS[:, 6:], ROWS[::-1, 6:]])


@pytest.mark.parametrize(
    ("second", "code", "facts"),
    [
        (sample(ROWS[:, :4], NAMES[:4]), "chains-differ", "observations"),
        (sample(ROWS + 1, model="n"), "separate-fits", "model"),
        (sample(), "duplicate-chain", "same draws"),
        (sample(ROWS[:30], num_samples=44, footer=False), "cut-short", "30 of the 44 draws"),
        (sample(method="optimize"), "no-draws", "optimize method"),
        (sample(ROWS[:, :2], NAMES[:2]), "no-log-lik", "log_lik"),
    ],
    ids=range(6),
)
def test_a_file_that_does_not_belong_is_refused(second, code, facts):
    with refused(code, facts):
        load(sample(), second)


@pytest.mark.parametrize(
    ("method", "names", "skipped"),
    [
        ("variational", ["log_p__", "log_g__"], 1),
        ("laplace", ["log_p__", "log_q__"], 0),
        ("pathfinder", ["lp__", "lp_approx__"], 0),
    ],
)
def test_an_approximation_gives_its_weights_before_its_log_lik(method, names, skipped):
    text = stan_csv([*names, *NAMES[2:]], ROWS, method=method, num_paths=1)
    assert_array_equal(load(text).values.load().ravel(), (ROWS[:, 0] - ROWS[:, 1])[skipped:])
    assert load(text, kind="log-lik").values.observations == 4


@pytest.mark.parametrize(
    ("settings", "withheld"),
    [
        ({"num_paths": 4}, True),
        ({"num_paths": 4, "psis_resample": "true"}, True),
        ({"num_paths": 4, "psis_resample": "false"}, False),
        ({"num_paths": 1}, False),
    ],
)
def test_resampled_pathfinder_draws_are_withheld(settings, withheld):
    reading = load(stan_csv(["lp_approx__", "lp__"], normal(200, 2), method="pathfinder", **settings))
    assert (diagnose(reading).verdict == "withheld") == withheld == ("psis_resample=false" in (reading.withheld or ""))


def test_without_comments_the_columns_still_say_which_method():
    rows = np.vstack([np.zeros(2), normal(40, 2)])
    text = stan_csv(["log_p__", "log_g__"], rows, footer=False).partition("\n")[2]
    assert load(text).values.draws == 40


STEP = np.append(np.exp(normal(14)), np.full(30, 0.4))
SAMPLER = ["lp__", "stepsize__", "log_lik.1", "log_lik.2"]
SAMPLED = np.column_stack([ROWS[:, 0], STEP, ROWS[:, 2:4]])


def without_comments(names, rows):
    return stan_csv(names, rows, footer=False).partition("\n")[2]


def test_without_comments_warm_up_shows_by_its_step_size():
    assert_array_equal(load(without_comments(SAMPLER, SAMPLED)).values.load()[0], ROWS[14:, 2:4])
    two = np.column_stack([np.repeat([1, 2], 44), np.vstack([SAMPLED, SAMPLED * 2])])
    assert_array_equal(
        load(without_comments(["chain__", *SAMPLER], two)).values.load(), [ROWS[14:, 2:4], 2 * ROWS[14:, 2:4]]
    )
    jittered = np.column_stack([ROWS[:, 0], np.exp(normal(44)), ROWS[:, 2:4]])
    assert load(without_comments(SAMPLER, jittered)).values.draws == 44


def test_the_config_beside_a_csv_gives_its_settings_and_is_not_a_chain(tmp_path):
    method = {"value": "sample", "sample": {"num_samples": 40, "num_warmup": 4, "save_warmup": True, "thin": 1}}
    (tmp_path / "fit_config.json").write_text(
        json.dumps({"stan_major_version": "2", "model_name": "m", "method": method})
    )
    (tmp_path / "fit_metric.json").write_text(json.dumps({"stepsize": 0.4, "inv_metric": [1.0]}))
    for text in (without_comments(NAMES, ROWS), sample(save_warmup=1, num_warmup=4, num_samples=40)):
        (tmp_path / "fit.csv").write_text(text)
        for files in (tmp_path / "fit.csv", sorted(tmp_path.iterdir())):
            assert_array_equal(read(files).values.load(), ROWS[None, 4:, 2:6])
    with refused("no-draws", "settings"):
        read(tmp_path / "fit_config.json")


def test_generated_quantities_lose_the_warm_up_of_their_fit_or_warn():
    fits, quantities = [], []
    for chain in range(2):
        rows = np.column_stack([ROWS[:, chain], np.arange(44) == 9, ROWS[:, chain + 6]])
        fit = sample(rows, ["lp__", "divergent__", "mu"], save_warmup=1, num_warmup=4, num_samples=40)
        settings = {"method": "generate_quantities", "model": "g", "fitted_params": f"out/fit{1 - chain}.csv"}
        fits.append((f"fit{chain}.csv", fit.encode()))
        quantities.append((f"gq{chain}.csv", stan_csv(NAMES[2:6], ROWS[:, 2:6] - chain, **settings).encode()))
    reading = read([*fits, *quantities])
    assert_array_equal(reading.values.load(), [ROWS[4:, 2:6], ROWS[4:, 2:6] - 1])
    assert_array_equal(reading.provenance.parameters[1].values.load()[..., 0], [ROWS[4:, 7], ROWS[4:, 6]])
    assert reading.provenance.divergences == 2
    assert note_codes(read(quantities))[0] == "quantities-without-fit"
    assert "warm-up" in read(quantities).notes[0]
    with refused("unmatched-quantities", "2 files .* 1 file "):
        read([fits[0], *quantities])


def test_laplace_without_its_density_or_its_jacobian():
    names, rows = ["log_p__", "log_q__"], normal(50, 2)
    assert "jacobian=1" in load(stan_csv(names, rows, method="laplace", jacobian=0)).notes[0]
    assert not load(stan_csv(names, rows, method="laplace", jacobian="true")).notes
    with refused("no-log-density", "calculate_lp=true"):
        load(stan_csv(names, rows * [np.nan, 1], method="laplace", calculate_lp="false"))


@pytest.mark.parametrize(
    ("method", "densities"),
    [
        ("variational", ["log_p__", "log_g__"]),
        ("laplace", ["log_p__", "log_q__"]),
        ("pathfinder", ["lp__", "lp_approx__"]),
    ],
)
def test_quantities_generated_from_an_approximation_are_corrected_as_its_own_would_be(method, densities):
    ratios, values = normal(200, 2) / 10, log_lik(200, 4)
    fit = stan_csv(densities, ratios, method=method, model="m")
    quantities = stan_csv(NAMES[2:6], values, method="generate_quantities", model="g")
    reading, first = load(fit, quantities, kind="log-lik"), int(method == "variational")
    assert reading.provenance.approximation
    assert_array_equal(reading.values.load(), values[None, first:])
    np.testing.assert_allclose(reading.provenance.extras.log_ratios, (ratios[:, 0] - ratios[:, 1])[first:])
    assert "whether the fit was an approximation" in load(quantities).notes[0]


@pytest.mark.parametrize("start", ["sample (Default)\n  sample\n", "generate_quantities\r\n  generate_quantities\r\n"])
def test_what_cmdstan_printed_is_not_a_chain(start):
    printed = f"method = {start}    num_chains = 1 (Default)\nid = 1\n\nIteration: 1 / 2000 [  0%]  (Warmup)\n"
    assert_array_equal(load(sample(), printed).values.load(), ROWS[None, :, 2:6])
    with refused("no-draws", "settings"):
        load(printed)


def test_a_fit_of_cmdstanpy_is_read_from_its_files(tmp_path):
    def fit(**attributes):
        return type("CmdStanFit", (SimpleNamespace,), {"__module__": "cmdstanpy.stanfit"})(**attributes)

    chain, later = tmp_path / "fit.csv", tmp_path / "gq.csv"
    chain.write_text(sample(save_warmup=1, num_warmup=4, num_samples=40))
    later.write_text(stan_csv(NAMES[2:6], ROWS[:, 2:6], method="generate_quantities"))
    runs = SimpleNamespace(csv_files=[str(chain)])
    of_version_1, of_version_2 = [fit(runset=runs), fit(_runset=runs)], [fit(csv_files=[chain]), fit(csv_file=chain)]
    for fit_object in (*of_version_1, *of_version_2, fit(csv_files=[later], previous_fit=fit(runset=runs))):
        assert_array_equal(diagnose(fit_object).reading.values.load(), ROWS[None, 4:, 2:6])
        assert loo(fit_object).elpd == loo(chain).elpd
    with refused("no-draws", "CmdStanFit"):
        loo(fit(stan_file="model.stan"))
