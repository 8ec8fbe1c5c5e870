import json

import numpy as np
import pytest
from driving import downloaded, drop, of_plot, press
from playwright.sync_api import expect
from support import CASES, REAL_FILES, arviz_tree, assert_holds, cases, expected_for_real_files, log_lik, normal

from psis_core import loo

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.mark.parametrize("entry", expected_for_real_files())
@pytest.mark.slow
def test_real_files(visit, entry):
    page, expected = visit("?page=fitted"), entry["expect"]
    drop(page, *(REAL_FILES / name for name in entry["files"]))
    if "refused" in expected:
        expect(page.get_by_role("alert")).to_contain_text(expected["refused"])
        return
    if entry["args"]:
        press(page, "A pointwise log-likelihood")
    expect(page.locator(".reading")).to_contain_text(entry["files"][0])
    if "k_hat" in expected:
        expect(page.locator(".k-hat")).to_contain_text(f"{np.max(expected['k_hat']):.2f}")
    found = json.loads(downloaded(page, "Summary (JSON)"))
    expect(page.locator(".verdict")).to_have_attribute("data-verdict", found["verdict"])
    for key, value in expected.items():
        assert found[key] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-8))


def test_the_example_is_inspected_compared_and_repaired(visit):
    page = visit("?page=fitted")
    expect(page.locator(".observation")).to_contain_text("observation 21")
    page.locator(".observations td", has_text="day 3").first.click()
    expect(page.locator(".observation")).to_contain_text("observation 3 ")
    press(page, "No.")
    expect(page.locator(".observations td.label").first).to_have_text("day 1")
    page.locator(".observations td button").nth(1).press("Enter")
    expect(page.locator(".observation")).to_contain_text("observation 2 ")
    place = """(({frame}) => [frame.x_scale.compute(5), frame.y_scale.compute(plot.renderers[0].data_source.data.y[4])])
        (Bokeh.index.get_one(plot))"""
    x, y = of_plot(page, "KByObservation", place)
    page.locator(".bk-Figure").first.click(position={"x": x, "y": y})
    expect(page.locator(".observation")).to_contain_text("observation 5 ")
    press(page, "Can it be mended?")
    press(page, "Repair by exact refits")
    expect(page.locator(".verdict")).to_contain_text("Exact values stand in for 1")
    press(page, "Compare with Student-t")
    expect(page.locator(".comparison")).to_contain_text("fewer than 100 observations")


def test_a_link_opens_both_examples_with_their_plots_filled(visit):
    page = visit("?page=fitted&example=student-t,normal")
    expect(page.locator(".comparison")).to_contain_text("Stack loss, normal")
    assert of_plot(page, "KByObservation", "plot.renderers[0].data_source.get_length()") == 21


def test_labels_stay_text_in_the_page_and_in_a_report_that_opens_offline(visit, tmp_path):
    values = log_lik(2, 200, 4)
    values[..., 1], values[..., 2] = 3000 * normal(2, 200), np.minimum(values[..., 2], -9)
    values[0, :90, 3] = -20
    tree = arviz_tree({"y": (("chain", "draw", "n"), values)}, n=["a", HOSTILE, "</script>", "$$d$$"])
    tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    page = visit()
    drop(page, (f"{HOSTILE}.nc", (tmp_path / "fit.nc").read_bytes()))
    expect(page.locator(".observations td.label").first).to_contain_text(HOSTILE)
    expect(page.locator(".observation")).to_contain_text(HOSTILE)
    assert of_plot(page, "KByObservation", "[...plot.renderers[0].data_source.data.y].every(Number.isFinite)")
    (tmp_path / "report.html").write_text(downloaded(page, "Report (HTML)"), "utf-8")
    report = visit(base=(tmp_path / "report.html").as_uri())
    expect(report.locator("h1")).to_contain_text(HOSTILE)
    expect(report.locator(".bk-Figure")).to_have_count(7)
    assert page.locator("img").count() == report.locator("img").count() == 0


@pytest.mark.slow
def test_a_hundred_thousand_observations_and_swapped_axes(visit, tmp_path):
    np.save(tmp_path / "big.npy", values := log_lik(100, 100_000).astype("f4"))
    np.save(tmp_path / "small.npy", small := log_lik(300, 40).T)
    page = visit("?page=fitted")
    drop(page, tmp_path / "big.npy")
    press(page, "A pointwise log-likelihood")
    expect(page.locator(".observation")).to_contain_text(f"observation {loo(values).k_hat.argmax() + 1:,}")
    assert of_plot(page, "KByObservation", "plot.renderers[0].data_source.get_length()") <= 3500
    drop(page, tmp_path / "small.npy")
    press(page, "A pointwise log-likelihood")
    expect(page.locator(".reading")).to_contain_text("40 draws × 300 observations")
    expect(page.get_by_text("so they cannot be compared")).to_be_visible()
    press(page, "Read it another way")
    page.locator(".read-axes select").select_option(label="observation, draw: 300 draws × 40 observations")
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(small.T).elpd:.1f}")


def test_swapped_axes_are_said_first_and_swapped_in_one_click(visit, tmp_path):
    np.savez(tmp_path / "x.npz", log_lik=(values := log_lik(500, 120) / 3).T)
    page = visit("?page=fitted")
    drop(page, tmp_path / "x.npz")
    expect(page.locator(".verdict")).to_contain_text("the axes look swapped")
    press(page, "Swap the axes")
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(values).elpd:.1f}")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_observed_variables_are_chosen_together_and_a_missing_one_left_out(visit, tmp_path):
    first, second = log_lik(2, 200, 4), log_lik(2, 200, 3, seed=4)
    second[..., 1] = np.nan
    tree = arviz_tree({"y": (("chain", "draw", "n"), first), "c": (("chain", "draw", "m"), second)})
    tree.to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    page = visit("?page=fitted")
    drop(page, tmp_path / "x.nc")
    press(page, "All of them together")
    expect(page.get_by_role("alert")).to_contain_text("observation 6 (c[1]) is missing in every draw")
    press(page, "Leave out the observations")
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(first).elpd + loo(second[..., ::2]).elpd:.1f}")
    page.locator(".read-together").get_by_label("c").uncheck()
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(first).elpd:.1f}")


@pytest.mark.parametrize("entry", cases("formats.json"))
@pytest.mark.slow
def test_inputs_that_are_easy_to_misread(visit, entry):
    page = visit("?page=fitted")
    drop(page, CASES / entry["files"][0])
    if "refused" in entry["expect"]:
        expect(page.get_by_role("alert")).to_contain_text(entry["expect"]["refused"])
        return
    if entry.get("args"):
        press(page, "A pointwise log-likelihood" if "--kind" in entry["args"] else "All of them together")
    expect(page.locator(".reading")).to_contain_text(entry["files"][0])
    summary = downloaded(page, "Summary (JSON)")
    assert_holds(entry["expect"], json.loads(summary), summary)
