"""For the projector, the phone, the keyboard and the screen reader."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from axe_playwright_python.sync_playwright import Axe
from driving import of_plot, press, type_value
from playwright.sync_api import expect

PAGES = {
    "": ["Draw 100 times", "Estimates and diagnostics", "Advanced settings", "My weights"],
    "?loc=3&proposal=t": ["Adapt the proposal"],
    "?page=fitted&example=normal,student-t": [
        "Repair",
        "Predictive checks",
        "Leave one group out",
        "Prior sensitivity",
    ],
    "?page=experiments&experiment=rate&replications=20": [],
    "?page=lessons&lesson=chance": ["About half", "Explain what I saw", "The estimate is wrong"],
    "?page=lessons&lesson=challenge": [],
    "?page=lessons&lesson=diagnoses": ["Trust the estimate"],
    "?page=steps&step=fit": [],
    "?page=glossary&term=ess": [],
}
"""Each with the buttons that bring its other parts into view."""
RANGES = "[plot.x_range.start, plot.x_range.end, plot.y_range.start, plot.y_range.end]"


def faults(page):
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    violations = Axe().run(page).response["violations"]
    serious = [violation for violation in violations if violation["impact"] in ("critical", "serious")]
    return [
        (violation["id"], node["html"], node["failureSummary"]) for violation in serious for node in violation["nodes"]
    ]


@pytest.mark.parametrize("query", PAGES)
@pytest.mark.slow
def test_axe_finds_nothing_serious_in_the_light_or_the_dark_and_nothing_overflows_a_phone(visit, query):
    page = visit(query)
    for button in PAGES[query]:
        assert faults(page) == []
        press(page, button)
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        assert faults(page) == []
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(17, 22, 28)"
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_timeout(600)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_on_a_phone_the_control_shares_the_screen_with_each_plot(visit):
    for query, control in [("", ".draws"), ("?page=lessons&lesson=heavy-tails", ".rate")]:
        page = visit(query)
        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_timeout(600)
        for figure in page.locator(".bk-Figure").all():
            figure.evaluate("each => each.scrollIntoView({block: 'center'})")
            expect(page.locator(control)).to_be_in_viewport(ratio=0.99)
            plot, knob = figure.bounding_box(), page.locator(control).bounding_box()
            assert plot["y"] >= knob["y"] + knob["height"] or knob["y"] >= plot["y"] + plot["height"]


def test_plots_grow_with_the_window_and_their_text_with_the_presentation_size(visit):
    page = visit()
    small = page.locator(".bk-Figure").first.bounding_box()["height"]
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.wait_for_function(
        f"Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name('TailPlot')).bbox.height > {1.5 * small}"
    )
    press(page, "Presentation size")
    expect(page.get_by_role("button", name="Presentation size")).to_have_attribute("aria-pressed", "true")
    assert of_plot(page, "TailPlot", "parseFloat(plot.below[0].major_label_text_font_size)") > 15


def test_sliders_speak_their_values_and_follow_the_arrow_keys(visit):
    page = visit()
    expect(page.get_by_role("slider", name="Sample size S")).to_have_attribute("aria-valuenow", "2000")
    for wanted in "23":
        page.get_by_role("slider", name="Dimension D").press("ArrowRight")
        expect(page.locator(".dim-value input")).to_have_value(wanted)
    page.get_by_role("slider", name="Proposal's location").press("ArrowLeft")
    expect(page.locator(".loc-value input")).to_have_value("0.55")


def tab_to(page, name):
    focused = """() => { let now = document.activeElement;
        while (now.shadowRoot?.activeElement) now = now.shadowRoot.activeElement;
        return now.matches("a, button") ? now.textContent : ""; }"""
    for presses in range(1, 60):
        page.keyboard.press("Tab")
        if name in page.evaluate(focused):
            page.keyboard.press("Enter")
            page.wait_for_timeout(500)
            return presses
    raise AssertionError(f"Tab never reaches {name}")


def test_a_lesson_by_keyboard_alone_never_loses_the_focus(visit):
    page = visit()
    tab_to(page, "Start the lessons")
    expect(page.locator("h1")).to_have_text("Drawing from the wrong distribution")
    tab_to(page, "It stays near 0")
    assert tab_to(page, "Explain what I saw") < 8
    assert tab_to(page, "A small weight") == 1
    assert tab_to(page, "Next: How precise") == 1
    assert tab_to(page, "About as many") == 1


def test_back_and_forward_go_between_pages_and_lessons_and_the_link_is_copied(visit):
    page = visit("?dim=4")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("link", name="Lessons", exact=True).click()
    expect(page.locator("h1")).to_have_text("Drawing from the wrong distribution")
    type_value(page, "loc", 2)
    page.get_by_role("link", name="Why the threshold stops at 0.7").click()
    expect(page).to_have_title("Why the threshold stops at 0.7 · Lessons · PSIS Explorer")
    page.go_back()
    expect(page.locator(".loc-value input")).to_have_value("2")
    page.go_back()
    expect(page.locator(".dim-value input")).to_have_value("4")
    expect(page).to_have_title("Explore · PSIS Explorer")
    page.go_forward()
    expect(page.locator("h1")).to_have_text("Drawing from the wrong distribution")
    press(page, "Copy link")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()").endswith("?page=lessons&lesson=why-weight&loc=2")


def test_a_plot_has_hover_and_zooms_and_comes_back(visit):
    page = visit()
    home, box = of_plot(page, "WeightsPlot", RANGES), page.locator(".bk-Figure").last.bounding_box()
    place = """(({frame: f}) => [f.x_scale.compute(1), f.y_scale.compute(plot.renderers[0].data_source.data.is[0])])
        (Bokeh.index.get_one(plot))"""
    x, y = of_plot(page, "WeightsPlot", place)
    page.mouse.move(box["x"] + x, box["y"] + y, steps=3)
    expect(page.get_by_text("Rank (1 is the largest ratio):").first).to_be_visible()
    page.mouse.down()
    page.mouse.move(box["x"] + x + 90, box["y"] + y + 90, steps=5)
    page.mouse.up()
    page.wait_for_timeout(300)
    assert of_plot(page, "WeightsPlot", RANGES)[1] < home[1] / 10
    page.get_by_title("Save or zoom").last.press("Enter")
    press(page, "Reset")
    assert of_plot(page, "WeightsPlot", RANGES) == home
    press(page, "Zoom in")
    assert of_plot(page, "WeightsPlot", RANGES)[1] < home[1]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("", ["Which draws carry the weight?", "proposal", "Density"]),
        ("?page=steps&step=cut", ["4. Select the tail", "the tail", "cutpoint"]),
        ("?page=experiments&experiment=rate&replications=20", ["How fast does", "smooth formula", "Convergence rate"]),
    ],
)
def test_a_plot_saves_with_its_title_and_legend(visit, query, words):
    page, saved = visit(query), {}
    page.get_by_title("Save or zoom").first.click()
    for kind in ("SVG", "PNG"):
        with page.expect_download() as download:
            press(page, f"Save {kind}")
        assert re.fullmatch(rf"[\w-]+\.{kind.lower()}", download.value.suggested_filename)
        saved[kind] = Path(download.value.path()).read_bytes()
    picture = ElementTree.fromstring(saved["SVG"])
    assert [word for word in words if word not in " ".join(picture.itertext())] == []
    assert (saved["PNG"][1:4], int.from_bytes(saved["PNG"][16:20])) == (b"PNG", 2 * int(picture.get("width")))


def test_on_a_phone_a_button_brings_its_result_into_view(visit):
    page = visit("?seed=5")
    page.set_viewport_size({"width": 390, "height": 700})
    for button, title in [
        ("Draw 100 times", "over repeated runs?"),
        *[("Adapt the proposal", "Does adapting the proposal help")] * 2,
    ]:
        page.wait_for_timeout(600)
        press(page, button)
        expect(page.get_by_role("heading", name=title)).to_be_in_viewport()
