"""What a table or an array means, in whichever format it comes."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support import arviz_fit, chains, log_lik, normal

from psis_core import InputError, diagnose, loo, relative_efficiency
from psis_core._engine import streaming
from psis_core.base.messages import find_message
from psis_core.readers import AmbiguousInput, Options, read, read_object
from psis_explorer.markup.remedies import for_command

CUBE = log_lik(2, 150, 5)
MATRIX, Z = CUBE.reshape(-1, 5), normal(300)
COLUMNS = {f"log_lik[{i + 1}]": MATRIX[:, i] for i in range(5)}


def read_text(data, **options):
    return read(("file", data.encode()), Options(**options))


@pytest.fixture(params=["csv", "parquet", "feather", "json", "xlsx", "frame"])
def opened(request):
    """A function that reads a data frame, after saving it in each format in turn."""

    def read_frame(frame, **options):
        if request.param == "frame":
            return diagnose(frame, **options).reading
        how = {"csv": {"index": False}, "xlsx": {"index": False}, "json": {"double_precision": 15}}.get(
            request.param, {}
        )
        getattr(frame, f"to_{request.param.replace('xlsx', 'excel')}")(file := io.BytesIO(), **how)
        return read(("file", file.getvalue()), Options(**options))

    return read_frame


@pytest.mark.parametrize(
    ("telltale", "advice"),
    [
        ("lp__", "generated quantities"),
        ("(Intercept)", "rstanarm"),
        ("b_Intercept", "brms"),
        ("sigma", "log_lik"),
        (".chain", "log_lik"),
    ],
)
@pytest.mark.parametrize("names", [["weight"], ["wt"], ["log_p", "log_q"]], ids=" ".join)
def test_in_posterior_draws_a_short_name_is_a_parameter(opened, telltale, advice, names):
    frame = pd.DataFrame(
        {telltale: np.repeat([1.0, 2], 150), "b": Z} | {name: np.exp(Z * (i + 1) / 4) for i, name in enumerate(names)}
    )
    frame = frame.assign(**COLUMNS)[::10].reset_index(drop=True)  # The names decide, so a few rows are enough.
    with_log_lik, frame = frame, frame.drop(columns=list(COLUMNS))
    with pytest.raises(InputError, match=advice) as refusal:
        opened(frame)
    assert refusal.value.code == "no-log-lik" and "PyMC" not in str(refusal.value)
    assert opened(with_log_lik).values.observations == 5
    assert opened(frame, column=names[0], kind="weights").kind == "weights"


@pytest.mark.parametrize(
    ("arrays", "description", "details"),
    [
        ({"log_lik": MATRIX}, "log-likelihood, 300 draws × 5 observations", "log_lik read as a log-likelihood"),
        ({"log_lik_y": CUBE}, "log-likelihood (log_lik_y), 2 chains × 150 draws × 5 observations", "log_lik_y"),
        ({"Log.Weights": Z}, "log weights, 300 draws", "Log.Weights read as log weights"),
        ({"w": np.exp(Z)}, "weights (w), 300 draws", "w read as weights"),
        ({"log_p": Z, "log_q": Z / 2}, "log weights (log_p − log_q), 300 draws", "log_p − log_q"),
    ],
)
def test_the_description_names_the_variable_unless_it_is_obvious(arrays, description, details):
    reading = read_object(arrays)
    assert reading.description == description
    assert reading.details.startswith(f"dict: {details}")


def test_weights_stay_weights_beside_a_parameter_called_sigma(opened):
    weights = np.exp(Z)
    for columns in ({"weight": weights / weights.sum()}, {"log_weight": Z}, {"weight": weights, "h": Z}):
        assert opened(pd.DataFrame({"sigma": np.abs(Z), **columns})).kind == "weights"


@pytest.mark.parametrize("names", [[51, 52, 53, 54, 55], [9, 2, 40, 7, 1], [1990, 1995, 2000, 2005, 2010]])
@pytest.mark.parametrize("how", [{"index": False}, {}, {"quoting": 2}, {"sep": " ", "index_label": False}], ids=str)
def test_a_header_of_whole_numbers_is_not_a_draw(names, how):
    reading = read_text(pd.DataFrame(MATRIX, columns=list(map(str, names))).to_csv(**how), kind="log-lik")
    assert_array_equal(reading.values.load()[0], MATRIX)
    assert list(reading.labels) == list(map(str, names))


def test_an_odd_first_row_is_a_header_a_question_or_a_note():
    assert read_text(pd.Series(Z - 300).to_csv(index=False)).values.draws == 300
    assert read_text(pd.Series(Z).to_csv(index=False)).notes[0].code == "first-row-as-draw"
    for data in (
        pd.Series(Z - 4).to_csv(index=False),
        pd.DataFrame(MATRIX, columns=[10.5, 21, 31.5, 42, 52.5]).to_csv(index=False),
    ):
        with pytest.raises(AmbiguousInput) as question:
            read_text(data, kind="log-weights")
        assert (question.value.option, list(question.value.choices)) == ("header", ["yes", "no"])
        assert [read_text(data, kind="log-weights", header=header).values.draws for header in ("yes", "no")] == [
            300,
            301,
        ]


def long_form(**extra):
    array = xr.DataArray(CUBE, {"chain": [1, 2], "draw": np.arange(150), "site": list("edcba")}, name="log_lik")
    return array.to_dataframe().reset_index().assign(**extra)


def test_long_tables(opened):
    tidy = long_form(y=np.tile(normal(5), 300), mu=np.repeat(Z, 5))
    melted = pd.DataFrame(
        {"Chain": np.repeat(["a", "b"], 150), "Iteration": np.tile(np.arange(150), 2), "mu": Z, **COLUMNS}
    )
    melted = melted.melt(["Chain", "Iteration"], var_name="Parameter")
    for frame in (tidy, melted, tidy.rename(columns={"site": ".row"}).assign(**{".row": np.tile(np.arange(5), 300)})):
        reading = opened(frame)
        assert_allclose(reading.values.load(), CUBE, atol=1e-12)
        assert [parameter.name for parameter in reading.provenance.parameters] == ["mu"]
    shuffled = opened(tidy.sample(frac=1, random_state=0).reset_index(drop=True))
    order = [list(shuffled.labels).index(f"log_lik[{site}]") for site in "edcba"]
    assert_allclose(shuffled.values.load()[..., order], CUBE, atol=1e-12)
    with pytest.raises(InputError, match="missing"):
        diagnose(opened(tidy.drop(index=7).reset_index(drop=True)))


@pytest.mark.parametrize(
    "spelling", ["chain:{c}.log_lik[{i}]", "chain.{c}.log_lik.{i}.", "{c}.log_lik[{i}]", "X{c}.log_lik.{i}."]
)
def test_chains_spelt_in_column_names(opened, spelling):
    frame = pd.DataFrame({spelling.format(c=c + 1, i=i + 1): CUBE[c, :, i] for i in range(5) for c in range(2)})
    assert_allclose(opened(frame).values.load(), CUBE, atol=1e-12)


@pytest.mark.parametrize("dims", [("obs", "iteration", "chain"), ("draws", "n", "chains"), ("time", "chain", "sample")])
def test_named_axes_win_over_their_lengths(dims):
    order = [0 if "chain" in dim else 1 if dim in ("iteration", "draws", "sample") else 2 for dim in dims]
    assert_array_equal(
        diagnose(xr.DataArray(CUBE.transpose(order), dims=dims, name="log_lik")).reading.values.load(), CUBE
    )


@pytest.mark.parametrize(
    ("shape", "order", "axes"),
    [
        ((500, 120), (1, 0), "observation,draw"),
        ((400, 3000), (1, 0), "observation,draw"),
        ((3, 300, 12), (2, 1, 0), "observation,draw,chain"),
    ],
)
def test_axes_that_look_swapped_withhold_the_verdict(shape, order, axes):
    values = log_lik(*shape)
    diagnosis = diagnose(values.transpose(order), kind="log-lik")
    assert (diagnosis.verdict, [concern.code for concern in diagnosis.concerns]) == ("withheld", ["swapped-axes"])
    note = find_message(diagnosis.reading.notes, "axes-may-be-swapped")
    assert note.fields["axes"] == axes and f"--axes {axes}" in for_command(note)
    printed = " ".join(str(diagnosis).split())
    assert printed.index(f'axes="{axes}"') < printed.index("elpd_loo")
    assert diagnose(values.transpose(order), kind="log-lik", axes=axes).result.elpd == pytest.approx(loo(values).elpd)


def test_few_draws_are_noted_and_sound_layouts_raise_no_concern():
    diagnosis = diagnose(log_lik(400, 900) / 4, kind="log-lik")
    assert (diagnosis.trusted, "--axes observation,draw" in for_command(diagnosis.reading.notes[0])) == (True, True)
    for seed in range(20):
        scale = np.exp(0.2 * chains(1, 1000, 1, rho=0.9, seed=seed)[0])
        for values in (
            -0.5 * (normal(60, seed=seed) / scale) ** 2 - np.log(scale),
            -(normal(1000, 60, seed=seed) ** 2),
            -np.repeat([0.2, 1.5], 200) * scale,
        ):
            assert diagnose(values, kind="log-lik").reading.provenance.suggested_axes is None


def test_several_variables_are_streamed_together(tmp_path, monkeypatch):
    other = log_lik(2, 150, 3, 4, seed=5)
    groups = {
        "log_likelihood": xr.Dataset({"y": (("chain", "draw", "n"), CUBE), "c": (("chain", "draw", "a", "b"), other)})
    }
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    monkeypatch.setattr(streaming, "TILE_BYTES", 300 * 8 * 3)
    with pytest.raises(AmbiguousInput) as question:
        read(tmp_path / "x.nc")
    assert question.value.together == ("y", "c") and "repeat --column" in for_command(question.value.message)
    result = loo(tmp_path / "x.nc", column=["c", "y"])
    assert_array_equal(result.elpd_i, loo(np.concatenate([CUBE, other.reshape(2, 150, -1)], axis=2)).elpd_i)
    assert (result.labels[0], result.labels[-1]) == ("y[0]", "c[2, 3]")


def test_chains_of_unequal_length_keep_every_draw_and_are_checked():
    theta = chains(2, 400, rho=0.7)
    values, keep = -0.5 * (normal(5) - 0.3 * theta[..., None]) ** 2, np.arange(800) < 700

    def both(theta):
        frame = pd.DataFrame(
            {"chain": np.repeat([0, 1], 400), "theta": theta.ravel()}
            | dict(zip(COLUMNS, values.reshape(-1, 5).T, strict=True))
        )[keep]
        files = [
            (f"{c}.csv", rows.drop(columns="chain").to_csv(index=False).encode()) for c, rows in frame.groupby("chain")
        ]
        return diagnose(frame), diagnose(read(files))

    for diagnosis in both(theta):
        assert (diagnosis.result.draws, diagnosis.reading.notes[-1].code) == (700, "unequal-chains")
        assert_allclose(diagnosis.result.r_eff, relative_efficiency(values[:, :300], log=True))
        assert diagnosis.verdict != "withheld"
    assert [pooled.concerns[0].code for pooled in both(theta + np.array([[0], [3]]))] == ["not-converged"] * 2


def test_a_missing_observation_is_named_and_can_be_left_out(opened):
    frame = pd.DataFrame(COLUMNS | {"log_lik[2]": np.nan})
    with pytest.raises(InputError, match=r"observation 2 \(log_lik\[2\]\) is missing in every draw.*missing"):
        diagnose(opened(frame))
    reading = opened(frame, missing="drop")
    assert_allclose(reading.values.load()[0], MATRIX[:, [0, 2, 3, 4]], atol=1e-12)
    assert (reading.labels[1], "log_lik[2]" in reading.notes[-1]) == ("log_lik[3]", True)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"inference_library": "pymc"}, "pm.compute_log_likelihood"),
        ({"inference_library": "pymc", "modeling_interface": "bambi"}, "Bambi"),
        ({"inference_library": "numpyro"}, "from_numpyro"),
        ({"inference_library": "cmdstanpy"}, "generated quantities"),
        ({}, "the library that made the fit"),
    ],
)
def test_a_fit_with_no_log_likelihood_gets_its_own_tools_advice(attributes, words, tmp_path):
    fit = arviz_fit(posterior={"weight": np.exp(normal(2, 50))})
    fit["posterior"].attrs = attributes
    fit.to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    for x in (fit, tmp_path / "x.nc"):
        with pytest.raises(InputError, match=words) as refusal:
            diagnose(x)
        assert ("PyMC" in str(refusal.value)) == words.startswith("pm")


def test_chains_are_never_counted_as_observations(tmp_path):
    array = xr.DataArray(CUBE, {"chain": [0, 1], "draw": np.arange(150), "obs": list("abcde")}, name="log_lik")
    np.savez(tmp_path / "x.npz", **{f"chain_{c}/log_lik": CUBE[c] for c in range(2)})
    array.stack(sample=("draw", "chain")).reset_index("sample").to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    inputs = [
        tmp_path / "x.npz",
        tmp_path / "x.nc",
        array.to_series().unstack("chain"),
        long_form().rename(columns={"chain": "run"}),
    ]
    for x in inputs:
        assert_array_equal(diagnose(x, kind="log-lik").reading.values.load(), CUBE)
    values = -0.5 * (normal(20) - 0.3 * normal(4, 400, 1)) ** 2
    for flat in (values.transpose(1, 2, 0).reshape(400, -1), np.hstack(list(values))):
        assert "sets of 4" in diagnose(flat, kind="log-lik").concerns[0].text
    assert diagnose(np.repeat(values.reshape(-1, 20), 4, axis=1), kind="log-lik").trusted
    with pytest.raises(InputError, match="several fits"):
        diagnose(pd.concat([long_form(model="a"), long_form(model="b")]))


def test_a_long_table_whose_columns_have_other_names():
    melted = pd.DataFrame(
        {"Var1": np.tile(np.arange(300), 5), "Var2": np.repeat(np.arange(5), 300), "log_lik": MATRIX.T.ravel()}
    )
    assert_array_equal(diagnose(melted).reading.values.load()[0], MATRIX)
    gathered = long_form(**{".variable": "log_lik"}).rename(columns={"log_lik": ".value"})
    assert_array_equal(diagnose(gathered).reading.values.load(), CUBE)


def test_a_parameter_called_weight_on_named_axes():
    posterior = arviz_fit(posterior={"mu": normal(2, 150), "weight": np.exp(normal(2, 150))})["posterior"].to_dataset()
    for x in (posterior, posterior.assign_coords(chain=[0, 1], draw=np.arange(150)).stack(sample=("chain", "draw"))):
        with pytest.raises(InputError, match="no log_lik"):
            diagnose(x)
    assert loo(xr.DataArray(CUBE, dims=("chain", "draw", "n"), name="weight")).elpd == loo(CUBE).elpd


def test_numbered_columns_beside_an_index_a_chain_or_parameters():
    frame = pd.DataFrame(np.tile(MATRIX, 2) - np.arange(10))
    saved = [frame.assign(chain=np.repeat([0, 1], 150)).to_csv(index=False), frame.rename_axis("draw").to_csv()]
    saved += [
        pd.concat([frame[:150], frame[150:]], keys=[0, 1]).to_csv(),
        frame.add_prefix("V").assign(mu=Z, sigma=Z).to_csv(),
    ]
    for csv in saved:
        assert_array_equal(read_text(csv, kind="log-lik").values.load().reshape(300, -1), frame)
    with pytest.raises(AmbiguousInput, match="header="):
        read_text(frame.set_axis(np.linspace(-5.1, 0, 10), axis=1).to_csv(index=False), kind="log-lik")


def test_chains_that_were_padded_to_one_length():
    values, mu = CUBE.copy(), normal(2, 150)
    values[1, 100:] = mu[1, 100:] = np.nan
    fit = arviz_fit(posterior={"mu": mu + np.array([[0], [3]])}, log_likelihood={"y": values})
    with pytest.raises(InputError, match="last 50 draws of chain 2 are missing"):
        diagnose(fit)
    diagnosis = diagnose(fit, missing="drop")
    assert_array_equal(diagnosis.reading.values.load()[0], MATRIX[:250])
    assert "for mu" in diagnosis.concerns[0].text
