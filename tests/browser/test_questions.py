"""The tabs of the Fitted model page, its repairs, and how it keeps several models."""

import json
import sys

import numpy as np
import pytest
from driving import downloaded, drop, of_plot, press, type_value
from playwright.sync_api import expect
from support import BEYOND, ROOT, regression

import psis_core as pc
from benchmarks.serving import serve

ASSETS = [ROOT / "assets" / f"stack_loss_{name}.npz" for name in ("normal", "student_t")]
HOSTILE = "<img src=x onerror=alert(1)>$$x$$"


def test_one_click_repairs_the_example_and_its_link_keeps_that(visit):
    page = visit("?page=fitted")
    expect(page.locator(".answer")).to_contain_text("looks like an outlier")
    assert (
        of_plot(page, "ParameterShiftPlot", "plot.renderers.at(-1).data_source.data.name[0]")
        in page.locator(".answer").inner_text()
    )
    press(page, "Repair")
    expect(page.locator(".verdict")).to_have_attribute("data-trusted", "true")
    record = json.loads(downloaded(page, "Summary (JSON)"))
    assert abs(record["elpd_loo"] - pc.cases.stack_loss(draws=1).exact_elpd_i.sum()) < 0.15
    drawn = of_plot(page, "KHatHistoryPlot", "[...plot.renderers[0].data_source.data.y].filter(Number.isFinite)")
    assert drawn == record["matching"][0]["k_hats"]
    expect(page.locator(".trails")).to_contain_text(f"{drawn[0]:.2f} → {drawn[-1]:.2f}")
    page.wait_for_url("**matched=true**")
    page.reload()
    press(page, "Undo")
    expect(page.locator(".verdict")).to_have_attribute("data-verdict", "unreliable")


@pytest.mark.slow
def test_every_question_of_the_example_and_the_report_that_carries_them(visit, tmp_path):
    page = visit("?page=fitted&example=normal,student-t")
    assert page.locator(".comparison").bounding_box()["y"] < page.locator(".ranking").bounding_box()["y"] < 400
    press(page, "Predictive checks")
    expect(page.locator(".t-rmse b")).to_have_text("3.70")
    press(page, "Leave one group out")
    press(page, "water temperature")
    expect(page.locator(".answer")).to_contain_text("one water temperature at a time")
    press(page, "Prior sensitivity")
    page.locator(".part select").select_option("likelihood")
    type_value(page, "power", 0.1)
    expect(page.locator(".brief")).to_have_attribute("data-trusted", "false")
    type_value(page, "power", 1.5)
    expect(page.locator(".brief")).to_have_attribute("data-trusted", "true")
    press(page, "intercept")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('ScaledPlot').below[0].axis_label == 'intercept'")
    record = json.loads(downloaded(page, "Summary (JSON)"))
    expect(page.locator(".scaled-k-hat")).to_contain_text(f"{record['scaled'][0]['k_hat']:.2f}")
    assert (record["groups"]["by"], len(record["comparison"]["models"])) == ("water temperature", 2)
    expect(page.get_by_text("predict worse than")).to_be_visible()
    (tmp_path / "report.html").write_text(downloaded(page, "Report (HTML)"), "utf-8")
    report = visit(base=(tmp_path / "report.html").as_uri())
    for name in ("Ranking", "Predictive", "ParameterShift", "Intervals", "Pit", "Scaled"):
        assert of_plot(report, f"{name}Plot", "plot.renderers.length")


def test_a_file_alone_gets_lines_to_copy_and_takes_their_result_back(fitted_page, tmp_path):
    fit = regression(outlier=11)
    np.savez(tmp_path / "fit.npz", log_lik=fit.log_lik, y_rep=fit.arrays["y_rep"], **{HOSTILE: fit.arrays["sigma"]})
    pc.moment_match(pc.loo(fit.log_lik), fit.theta, *fit.functions).save(tmp_path / "repaired.json")
    page = fitted_page
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    drop(page, tmp_path / "fit.npz")
    expect(page.get_by_text("observed_data group")).to_be_visible()
    drop(
        page,
        ("data.csv", "\n".join([f"y,{HOSTILE}", *(f"{y},{HOSTILE}{i % 3}" for i, y in enumerate(fit.y))]).encode()),
    )
    expect(page.locator(".answer")).to_contain_text("looks like an outlier")
    press(page, "Leave one group out")
    expect(page.locator(".groups")).to_contain_text(HOSTILE)
    press(page, "How to repair it")
    page.locator("[data-copy]").first.click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == "observation,exact_elpd\n1,"
    drop(page, tmp_path / "repaired.json")
    expect(page.locator(".verdict")).to_contain_text("all 30 observations, after moment matching repaired 1")
    assert (page.locator(".model-row").count(), page.locator("img").count()) == (1, 0)


def test_an_approximation_is_corrected(fitted_page):
    page = fitted_page
    drop(page, BEYOND / "d_draws.csv")
    press(page, "log_lik")
    expect(page.locator(".t-elpd b")).to_have_text("-28.1")
    expect(page.locator(".reading")).to_contain_text("corrected by its ratios")


@pytest.mark.slow
def test_models_are_asked_about_kept_for_their_tab_alone_and_closed_one_at_a_time(visit):
    page = visit("?page=fitted")
    drop(page, *ASSETS)
    press(page, "Different models")
    expect(page.locator(".ranking")).to_be_visible()
    page.wait_for_url("**models=kept")
    page.reload()
    expect(page.locator(".comparison")).to_contain_text("stack_loss_student_t.npz")
    stranger = visit(base=page.url)
    expect(stranger.locator(".box.empty")).to_contain_text("are not available")
    expect(stranger.locator(".verdict")).to_have_count(0)

    page.get_by_role("link", name="Explore").click()
    page.wait_for_url("**/app")
    page.reload()
    page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
    page.get_by_role("link", name="Fitted model").click()
    expect(page.locator(".model-row")).to_have_count(2)
    page.locator(".model-row .close").first.dblclick(delay=150)
    expect(page.get_by_role("button", name="Reopen stack_loss_normal")).to_be_visible()
    expect(page.locator(".model-row")).to_have_count(1)
    page.locator(".model-row .close").click()
    expect(page.locator(".box.empty")).to_contain_text("No model is open")
    press(page, "Reopen")
    expect(page.locator(".reading")).to_contain_text("stack_loss_student_t.npz")


HELD_UP = """
import sys, time
from pathlib import Path
from panel.command import main
from psis_core.diagnosis import repairing

def held_up(model, stored, name, progress, hold=Path(sys.argv.pop(1))):
    try:
        while hold.exists():
            progress(0.5)
            time.sleep(0.05)
    finally:
        hold.with_name("left").touch()

repairing.require_same_posterior = held_up
main()
"""


@pytest.mark.slow
def test_a_repair_shows_its_progress_and_once_cancelled_is_not_green(visit, tmp_path):
    """The server's repairs wait while a file exists, so that Cancel never comes too late."""
    (hold := tmp_path / "hold").touch()
    with serve([sys.executable, "-c", HELD_UP, hold, "serve", "app"], tmp_path / "log") as (url, _):
        page = visit("/app?page=experiments&experiment=proteins&replications=2&draws=1000", base=url)
        press(page, "SIM1")
        expect(page.locator(".comparison")).to_contain_text("SIM1, Student-t", timeout=60_000)
        press(page, "SIM1, Gaussian")
        press(page, "Repair")
        expect(page.locator(".repair progress")).to_have_attribute("value", "0.125")
        page.locator(".repair").get_by_role("button", name="Cancel").click()
        expect(page.locator(".repair")).to_contain_text("can be repaired here")
        expect(page.locator(".verdict")).to_have_attribute("data-trusted", "false")
        for _ in range(300):
            if (tmp_path / "left").exists():
                break
            page.wait_for_timeout(100)
        assert (tmp_path / "left").exists()
        hold.unlink()
        press(page, "Repair by moment matching")
        expect(page.locator(".repair")).to_contain_text("elpd_loo changed from")
        page.close()
    assert "Traceback" not in (tmp_path / "log").read_text()
