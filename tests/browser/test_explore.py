"""The Explore page in a real browser."""

import io
import re
from functools import cache

import numpy as np
from driving import downloaded, drop, eventually, of_plot, press, type_value
from playwright.sync_api import expect
from support import normal

from benchmarks.serving import SCRIPTS, serve
from psis_core import Normal, psis, simulate

RANGES = "[plot.x_range.start, plot.x_range.end, plot.y_range.start, plot.y_range.end]"


@cache
def k_hat(draws=2000, dim=1, seed=0, loc=0.6):
    """Return the text that the gauge should show for these settings."""
    return f"k-hat {psis(simulate(Normal(), Normal(loc, 0.8), draws=draws, dim=dim, seed=seed).log_ratios).k_hat:.2f}"


def close_card(page):
    page.locator(".section-head .close").click()
    expect(page.locator("table.runs")).to_have_count(0)


def test_it_opens_on_an_example_that_fits_the_screen_while_another_visitors_heavy_work_is_running(visit, open_link):
    open_link()  # The first load is quicker before the server is busy.
    busy_page = open_link("?draws=1000000&dim=1024")
    expect(busy_page.locator("progress:visible")).to_be_visible()

    page = visit()
    expect(page.locator(".k-hat")).to_have_text(k_hat())
    expect(page.locator(".verdict")).to_have_attribute("data-verdict", "reliable")
    for part in [page.locator(".draws"), page.locator(".verdict"), *page.locator(".bk-Figure").all()]:
        expect(part).to_be_in_viewport(ratio=1)
    assert page.locator(".bk-Figure").count() == 3

    type_value(busy_page, "dim", 2)  # The newer setting cancels the heavy work.
    expect(busy_page.locator(".k-hat")).to_have_text(k_hat(10**6, 2))
    expect(busy_page.locator("progress:visible")).to_have_count(0)


def test_the_result_follows_a_drag_while_the_axes_stay_still(open_link):
    open_link("?preset=exponential")  # A change of family resets the axes, which an earlier test may have widened.
    page = open_link()
    expect(page.locator(".k-hat")).to_have_text(k_hat())
    expect(page.locator(".bk-Figure")).to_have_count(3)

    def axes_and_position():
        ranges = [of_plot(page, name, RANGES) for name in ("TailPlot", "WeightsPlot")]
        return ranges, page.locator(".bk-Figure").first.bounding_box()

    def shows_the_final_value():
        draws = int(page.locator(".draws input").input_value())
        assert page.locator(".k-hat").text_content() == k_hat(draws)
        assert page.url.endswith(f"draws={draws}")

    page.locator(".draws .noUi-handle").hover()
    before, handle = axes_and_position(), page.locator(".draws .noUi-handle").bounding_box()
    page.mouse.down()
    page.mouse.move(handle["x"] + 90, handle["y"] + 7, steps=12)
    expect(page.locator(".gauge")).to_contain_text(re.compile(r"of \d{2,3},\d00 draws"))  # The button is still down.
    page.mouse.up()
    eventually(page, shows_the_final_value)
    assert axes_and_position() == before


def test_a_link_reproduces_the_view_and_reports_a_bad_value(visit, open_link):
    page = visit("?draws=<b>lots&dim=3&loc=1&plots=qq,weights,growth&Scale=2&<i>=1&utm_source=mail")
    expect(page.get_by_role("alert")).to_contain_text("draws=<b>lots was ignored")
    expect(page.get_by_role("alert")).to_contain_text("Scale was ignored. Did you mean scale?")
    expect(page.get_by_role("alert")).to_contain_text("<i> was ignored. This page has no such setting.")
    expect(page.get_by_role("alert")).not_to_contain_text("utm")
    press(page, "Draw again")
    expect(page).to_have_url(re.compile("seed=1"))
    again = open_link("?" + page.url.partition("?")[2])
    expect(again.locator(".k-hat")).to_have_text(k_hat(dim=3, seed=1, loc=1))
    expect(again.locator(".bk-Figure")).to_have_count(4)
    expect(again.get_by_role("alert")).to_have_count(0)


def test_every_plot_opens_and_stays_light_at_a_million_draws(visit):
    page = visit("?draws=1000000")
    for name in ["k-hat by sample size", "ESS by sample size", "Uncertainty of k-hat", "k-hat by tail length", "Q-Q"]:
        press(page, name)
    expect(page.get_by_text("Does the Pareto fit match the tail?")).to_be_visible()
    expect(page.locator(".bk-Figure")).to_have_count(7)
    lengths = page.evaluate(
        "[...Bokeh.documents[0].all_models].filter(m => m.type == 'ColumnDataSource').map(m => m.get_length())"
    )
    assert 0 < min(lengths) <= max(lengths) <= 3000


def test_a_proposal_without_support_is_refused_and_the_result_stays(open_link):
    page = open_link()
    page.locator(".proposal select").select_option("Exponential")
    expect(page.get_by_role("alert")).to_contain_text("does not cover the support")
    expect(page.locator(".stale .k-hat")).to_have_text(k_hat())
    page.locator(".proposal select").select_option("Normal")
    expect(page.locator(".stale")).to_have_count(0)


def test_numbers_are_read_as_typed_or_refused_with_a_reason(open_link):
    page = open_link()
    type_value(page, "loc", "0,5")
    type_value(page, "draws", "5k")
    expect(page.locator(".k-hat")).to_have_text(k_hat(5000, loc=0.5))
    type_value(page, "draws", "lots")
    expect(page.get_by_role("alert")).to_have_text("“lots” is not a number.")
    expect(page.locator(".draws-value input")).to_have_value("5000")
    type_value(page, "loc", "9")
    expect(page.get_by_text("The value must be from -4 to 4.")).to_be_visible()
    expect(page.locator(".k-hat")).to_have_text(k_hat(5000, loc=4))


def test_repeated_runs_accumulate_and_their_summary_agrees_with_the_dots(open_link):
    page = open_link("?loc=1.5")
    press(page, "Draw 100 times")
    expect(page.locator("table.runs")).to_contain_text("100 runs")
    dots = of_plot(page, "KHatDotPlot", "[...plot.renderers[0].data_source.data.x]")
    expect(page.get_by_role("status")).to_contain_text(f"above the threshold in {sum(x > 0.697 for x in dots)} of 100")
    marks = of_plot(page, "EstimatesDotPlot", "plot.renderers[0].data_source.data.marker.slice(200)")
    expect(page.locator("table.runs td").last).to_have_text(f"{marks.count('circle')}%")
    press(page, "Draw again")
    expect(page.locator("table.runs")).to_contain_text("101 runs")
    type_value(page, "loc", 1)
    expect(page.locator("table.runs")).to_contain_text(re.compile(r"^1 run"))
    close_card(page)


def test_a_proposal_is_adapted_one_step_at_a_time(open_link):
    page = open_link("?loc=3")
    for step in range(1, 4):
        press(page, "Adapt the proposal")
        expect(page.locator("table.runs tr")).to_have_count(step + 2)
    expect(page.locator(".verdict")).to_have_attribute("data-trusted", "true")
    trail = of_plot(page, "AdaptationPlot", "[...plot.renderers[0].data_source.data.y].filter(Number.isFinite)")
    assert (f"k-hat {trail[0]:.2f}", f"k-hat {trail[-1]:.2f}") == (k_hat(loc=3), page.locator(".k-hat").inner_text())
    close_card(page)


def test_weights_can_be_dragged_uploaded_downloaded_and_pasted(visit):
    page = visit()
    drag_a_file_onto_the_verdict(page)
    upload_files_and_download_the_weights(page)
    paste_numbers_of_unknown_scale(page)


def upload_files_and_download_the_weights(page):
    values = 2 * normal(800)
    drop(
        page,
        ("<i>w.csv", ("größe;log_weight\n" + "".join(f"1;{x}\n" for x in values)).replace(".", ",").encode("utf-16")),
    )
    shown = f"k-hat {psis(values).k_hat:.2f}"
    expect(page.locator(".k-hat")).to_have_text(shown)
    expect(page.locator(".reading")).to_contain_text("<i>w.csv")
    for data, message in [(b"", "empty"), (b"lw\n1\nNA\n", "row 2")]:
        drop(page, ("bad.csv", data))
        expect(page.get_by_role("alert")).to_contain_text(message)
        expect(page.locator(".k-hat")).to_have_text(shown)
    saved = np.loadtxt(io.StringIO(downloaded(page, "Smoothed weights (CSV)")), delimiter=",", skiprows=1)
    np.testing.assert_array_equal(saved[:, 2], psis(values).log_weights)


def drag_a_file_onto_the_verdict(page):
    values = normal(300)
    transfer = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'w.txt')); return t; }",
        "\n".join(map(str, values)),
    )
    page.locator(".verdict").dispatch_event("drop", {"dataTransfer": transfer})
    expect(page.locator(".k-hat")).to_have_text(f"k-hat {psis(values).k_hat:.2f}")


def paste_numbers_of_unknown_scale(page):
    values = np.exp(normal(200))
    press(page, "Simulation")
    expect(page.locator(".k-hat")).to_have_text(k_hat())
    press(page, "My weights")
    page.locator("textarea").fill("\n".join(map(str, values)))
    press(page, "Diagnose the pasted numbers")
    expect(page.locator(".question")).to_contain_text(f"k-hat {psis(values).k_hat:.2f}")
    page.locator(".question button").first.click()
    expect(page.locator(".k-hat")).to_have_text(f"k-hat {psis(np.log(values)).k_hat:.2f}")


def test_the_classroom_command_its_upload_limit_and_a_lost_connection(browser, tmp_path):
    np.save(tmp_path / "w.npy", values := normal(500))
    with (tmp_path / "big.csv").open("wb") as big:
        big.truncate(51 * 10**6)
    command = [SCRIPTS / "psis-explorer", "serve", "w.npy", "--classroom"]
    with serve(command, tmp_path / "log", tmp_path) as (url, process):
        page = browser.new_page()
        page.goto(url)
        expect(page.locator(".k-hat")).to_have_text(f"k-hat {psis(values).k_hat:.2f}")
        drop(page, tmp_path / "big.csv")
        expect(page.get_by_text("upload limit of 50 MB")).to_be_visible()
        assert "Share with the class" in (tmp_path / "log").read_text()
        process.kill()
        expect(page.get_by_text("The connection to the server was lost")).to_be_visible()
        page.close()


def test_a_large_sample_shows_its_first_draws_without_a_verdict_and_extending_it_equals_drawing_it_afresh(open_link):
    page = open_link("?draws=1000000&dim=1024&loc=0&scale=1.01")
    expect(page.locator(".partial")).to_contain_text("draws of 1,000,000")
    expect(page.locator(".verdict")).to_have_count(0)
    assert of_plot(page, "WeightsPlot", "plot.renderers[0].data_source.get_length()") > 10
    for name, value in [("draws", 20_000), ("dim", 990), ("draws", 21_000)]:
        type_value(page, name, value)
    expect(page.locator(".summary:has(.verdict) .gauge")).to_contain_text("of 21,000 draws")
    sample = simulate(Normal(), Normal(0, 1.01), draws=21_000, dim=990)
    expect(page.locator(".k-hat")).to_have_text(f"k-hat {psis(sample.log_ratios).k_hat:.2f}")
