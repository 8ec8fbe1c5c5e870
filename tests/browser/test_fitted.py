"""The Fitted model page: its first screen, and how it reads the files that are dropped on it."""

import json

import numpy as np
import pytest
from driving import downloaded, drop, of_plot, press
from playwright.sync_api import expect
from support import CASES, REAL_FILES, arviz_tree, assert_holds, cases, expected_for_real_files, log_lik, normal

from psis_core import loo
from psis_core.base.trust import NOT_CHECKED

HOSTILE = "<img src=x onerror=alert(1)>"
WORDS_ON_SCREEN = """() => {
    const words = [];
    const visit = (node) => {
        if (node.matches?.("button, nav, label, summary, style, script")) return;
        if (node.nodeType === Node.TEXT_NODE && node.parentElement?.checkVisibility()) {
            const range = document.createRange();
            range.selectNode(node);
            const { top, width } = range.getBoundingClientRect();
            if (width && top < innerHeight) words.push(...node.data.split(/\\s+/).filter((word) => /\\w/.test(word)));
        }
        [...node.childNodes, ...(node.shadowRoot?.childNodes ?? [])].forEach(visit);
    };
    visit(document.body);
    return words;
}"""
"""Lists the words and numbers in the window, other than those of controls."""


def assert_first_screen(page, *selectors):
    """Assert that these parts fit in the window in this order, with under 120 words and plots over 38% of its area."""
    for selector in selectors:
        expect(page.locator(selector).first).to_be_in_viewport(ratio=1)
    tops = [page.locator(selector).first.bounding_box()["y"] for selector in selectors]
    assert tops == sorted(tops)
    words = page.evaluate(WORDS_ON_SCREEN)
    assert 30 < len(words) < 120, " ".join(words)
    plots = [plot.bounding_box() for plot in page.locator(".bk-Figure:visible").all()]
    assert sum(plot["width"] * plot["height"] for plot in plots if plot["y"] < 768) > 0.38 * 1366 * 768


def test_the_first_screen_has_the_elpd_one_line_of_verdict_and_a_large_plot(visit):
    page = visit("?page=fitted")
    assert_first_screen(page, ".t-elpd", ".verdict", ".bk-Figure")
    expect(page.locator(".k-hat")).to_be_in_viewport()
    assert len(page.locator(".verdict .reason").evaluate("reason => [...reason.getClientRects()]")) == 1
    expect(page.locator(".verdict .term")).to_be_visible()  # The example's other concern is not folded away.
    for title, content in [("Reasons and counts", ".bands"), ("What was read", ".reading p")]:
        expect(page.locator(content).first).to_be_hidden()
        page.get_by_text(title).click()
        expect(page.locator(content).first).to_be_in_viewport()
        page.get_by_text(title).click()
    page.set_viewport_size({"width": 390, "height": 844})
    expect(page.locator(".bk-Figure").first).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("entry", expected_for_real_files())
@pytest.mark.slow
def test_real_files(fitted_page, entry):
    page, expected = fitted_page, entry["expect"]
    drop(page, *(REAL_FILES / name for name in entry["files"]))
    if "refused" in expected:
        expect(page.get_by_role("alert")).to_contain_text(expected["refused"])
        return
    if entry["args"]:
        press(page, "A pointwise log-likelihood")
    expect(page.locator(".reading")).to_contain_text(entry["files"][0])
    if "k_hat" in expected:
        expect(page.locator(".k-hat")).to_contain_text(f"{np.max(expected['k_hat']):.2f}")
    summary = json.loads(downloaded(page, "Summary (JSON)"))
    expect(page.locator(".verdict")).to_have_attribute("data-verdict", summary["verdict"])
    for key, value in expected.items():
        assert summary[key] == (value if isinstance(value, str) else pytest.approx(value, abs=1e-8))


def test_the_example_is_inspected_compared_and_repaired(visit):
    page = visit("?page=fitted")
    expect(page.locator(".observation")).to_contain_text("observation 21")
    press(page, "Show the table")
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
    press(page, "Repair options")
    press(page, "Repair by exact refits")
    expect(page.locator(".verdict")).to_contain_text("except the 1 with an exact value")
    press(page, "Compare with Student-t")
    page.get_by_text("Cautions about this comparison").click()
    expect(page.get_by_text("fewer than 100 observations")).to_be_visible()


def test_a_link_opens_a_comparison_whose_table_verdict_and_plots_fit_on_the_first_screen(visit):
    page = visit("?page=fitted&example=student-t,normal")
    expect(page.locator(".comparison")).to_contain_text("Stack loss, normal")
    assert of_plot(page, "KByObservation", "plot.renderers[0].data_source.get_length()") == 21
    assert_first_screen(page, ".comparison", ".ranking", ".bk-Figure")


def test_a_refusal_dims_the_last_result_and_names_its_model(fitted_page):
    page = fitted_page
    press(page, "Open the built-in example")
    expect(page.locator(".verdict")).to_be_visible()
    drop(page, ("bad.csv", b""))
    expect(page.get_by_role("alert")).to_contain_text("bad.csv")
    expect(page.locator(".still-showing")).to_contain_text("Stack loss, normal")
    results = page.locator("[style*=opacity]", has=page.locator(".verdict"))
    expect(results).to_have_css("opacity", "0.45")
    page.locator(".alert .close").click()
    expect(results).to_have_css("opacity", "1")
    expect(page.locator(".still-showing")).to_have_count(0)


def test_unchecked_chains_are_said_beside_a_green_verdict(fitted_page, tmp_path):
    loo(log_lik(500, 20) / 3).save(tmp_path / "saved.json")
    drop(fitted_page, tmp_path / "saved.json")
    expect(fitted_page.locator(".verdict")).to_have_attribute("data-verdict", "reliable")
    expect(fitted_page.locator(".verdict").get_by_text(NOT_CHECKED)).to_be_in_viewport()


def test_labels_stay_text_in_the_page_and_in_a_report_that_opens_offline(visit, tmp_path):
    values = log_lik(2, 200, 4)
    values[..., 1], values[..., 2] = 3000 * normal(2, 200), np.minimum(values[..., 2], -9)
    values[0, :90, 3] = -20
    tree = arviz_tree({"y": (("chain", "draw", "n"), values)}, n=["a", HOSTILE, "</script>", "$$d$$"])
    tree.to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    page = visit()
    drop(page, (f"{HOSTILE}.nc", (tmp_path / "fit.nc").read_bytes()))
    expect(page.locator(".observation")).to_contain_text(HOSTILE)
    press(page, "Show the table")
    expect(page.locator(".observations td.label").first).to_contain_text(HOSTILE)
    assert of_plot(page, "KByObservation", "[...plot.renderers[0].data_source.data.y].every(Number.isFinite)")
    (tmp_path / "report.html").write_text(downloaded(page, "Report (HTML)"), "utf-8")
    report = visit(base=(tmp_path / "report.html").as_uri())
    expect(report.locator("h1")).to_contain_text(HOSTILE)
    expect(report.locator(".bk-Figure")).to_have_count(7)
    assert page.locator("img").count() == report.locator("img").count() == 0


@pytest.mark.slow
def test_a_hundred_thousand_observations_and_swapped_axes(fitted_page, tmp_path):
    np.save(tmp_path / "big.npy", values := log_lik(100, 100_000).astype("f4"))
    np.save(tmp_path / "small.npy", small := log_lik(300, 40).T)
    page = fitted_page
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


def test_swapped_axes_are_said_first_and_swapped_in_one_click(fitted_page, tmp_path):
    np.savez(tmp_path / "x.npz", log_lik=(values := log_lik(500, 120) / 3).T)
    page = fitted_page
    drop(page, tmp_path / "x.npz")
    expect(page.locator(".verdict")).to_contain_text("the axes look swapped")
    press(page, "Swap the axes")
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(values).elpd:.1f}")
    expect(page.get_by_role("alert")).to_have_count(0)


def test_observed_variables_are_chosen_together_and_a_missing_one_left_out(fitted_page, tmp_path):
    first, second = log_lik(2, 200, 4), log_lik(2, 200, 3, seed=4)
    second[..., 1] = np.nan
    tree = arviz_tree({"y": (("chain", "draw", "n"), first), "c": (("chain", "draw", "m"), second)})
    tree.to_netcdf(tmp_path / "x.nc", engine="h5netcdf")
    page = fitted_page
    drop(page, tmp_path / "x.nc")
    press(page, "All of them together")
    expect(page.get_by_role("alert")).to_contain_text("observation 6 (c[1]) is missing in every draw")
    press(page, "Leave out the observations")
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(first).elpd + loo(second[..., ::2]).elpd:.1f}")
    page.locator(".read-together").get_by_label("c").uncheck()
    expect(page.locator(".t-elpd b")).to_have_text(f"{loo(first).elpd:.1f}")


@pytest.mark.parametrize("entry", cases("formats.json"))
@pytest.mark.slow
def test_inputs_that_are_easy_to_misread(fitted_page, entry):
    page = fitted_page
    drop(page, CASES / entry["files"][0])
    if "refused" in entry["expect"]:
        expect(page.get_by_role("alert")).to_contain_text(entry["expect"]["refused"])
        return
    if entry.get("args"):
        press(page, "A pointwise log-likelihood" if "--kind" in entry["args"] else "All of them together")
    expect(page.locator(".reading")).to_contain_text(entry["files"][0])
    summary = downloaded(page, "Summary (JSON)")
    assert_holds(entry["expect"], json.loads(summary), summary)
