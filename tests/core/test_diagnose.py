"""`diagnose` from a script, and how results print."""

import pickle
from html import unescape

import numpy as np
import pandas as pd
import pytest
import released
from support import arviz_fit, log_lik, normal

from psis_core import InputError, cases, diagnose, expectation, loo, psis

Z = normal(2000)


def test_paths_arrays_frames_and_arviz_objects_give_the_same(tmp_path):
    cube = log_lik(2, 300, 4)
    tree = arviz_fit(log_likelihood={"y": cube})
    tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    for chain in range(2):
        np.save(tmp_path / f"{chain}.npy", cube[chain])
    inputs = [tmp_path / "fit.nc", str(tmp_path / "fit.nc"), sorted(tmp_path.glob("*.npy")), cube, tree]
    for x in [*inputs, tree["log_likelihood"]["y"].transpose("n", "draw", "chain")]:
        diagnosis = diagnose(x, kind="log-lik")
        assert (diagnosis.trusted, diagnosis.result.elpd) == (True, loo(cube).elpd)
    frame = pd.DataFrame({"a": Z / 2, "b": Z})
    for diagnosis in (diagnose(frame, column="a", h="b"), diagnose(Z / 2, h=Z), diagnose(list(Z / 2), h=list(Z))):
        assert diagnosis.estimates["psis"].value == expectation(Z, Z / 2).value


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (log_lik(100, 3), {}, 'kind="log-lik" or kind="log-weights"'),
        (Z, {"h": Z[:5]}, "one finite value of the quantity for each draw"),
        (log_lik(100, 3), {"kind": "log-lik", "h": Z[:100]}, "loo_expectation"),
        (object(), {}, "real numbers"),
        ("gone.csv", {}, "cannot be opened"),
    ],
)
def test_refusals_speak_of_arguments(x, options, message):
    with pytest.raises(InputError, match=message):
        diagnose(x, **options)


def test_a_notebook_shows_what_is_printed_and_keeps_names_as_text():
    values = log_lik(2, 300, 3) * [1, 0, 1]
    diagnosis = pickle.loads(pickle.dumps(diagnose(arviz_fit(["a", "<img src=x>", "c"], log_likelihood={"y": values}))))
    html = diagnosis._repr_html_()
    assert "<img" not in html
    for shown in (unescape(html), " ".join(str(diagnosis).split())):
        assert diagnosis.concerns[0].cause in shown
        assert "In doubt: some observations look masked or padded" in shown


def test_the_mcse_of_the_total_and_the_smallest_ess_are_reported():
    diagnosis = diagnose(log_lik(1000, 5), kind="log-lik")
    assert f"MCSE of elpd   {np.sqrt(np.sum(diagnosis.result.mcse_i**2)):.2g}\n" in diagnosis.report()
    assert f"smallest ESS   {diagnosis.result.ess.min():.0f} of" in diagnosis.report()


def test_results_print_as_a_short_summary():
    matrix = normal(500, 300)
    large = [psis(matrix), psis(matrix).tail, loo(matrix), expectation(matrix, matrix), cases.galaxy(draws=200)]
    for result in [*released.results().values(), *large, diagnose(matrix, kind="log-weights")]:
        assert len(repr(result)) < 1200
        assert "array(" not in repr(result)
    assert f"k-hat {psis(Z).k_hat:.2f}" in repr(psis(Z))
