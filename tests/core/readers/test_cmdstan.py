import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import log_lik, normal, stan_csv

from psis_core import InputError, diagnose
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
    ("second", "message"),
    [
        (sample(ROWS[:40]), "number of draws"),
        (sample(ROWS[:, :4], NAMES[:4]), "observations"),
        (sample(ROWS + 1, model="n"), "model"),
        (sample(), "same draws"),
        (sample(ROWS[:30], num_samples=44, footer=False), "30 of the 44 draws"),
        (sample(method="optimize"), "makes no draws"),
        (sample(ROWS[:, :2], NAMES[:2]), "no log_lik"),
    ],
    ids=range(7),
)
def test_a_file_that_does_not_belong_is_refused(second, message):
    with pytest.raises(InputError, match=message):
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
