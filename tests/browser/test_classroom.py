"""The lessons, How it works and the experiments in a real browser."""

import re

import pytest
from driving import downloaded, drop, eventually, of_plot, press, type_value
from playwright.sync_api import expect
from support import protein_tables

from psis_core.cases.proteins.cohort import simulated
from psis_core.distributions.presets import hidden_target
from psis_core.experiments.walkthrough import walk_through
from psis_explorer.lessons.catalogue import load_lessons
from psis_explorer.lessons.step_texts import TITLES
from psis_explorer.plots.experiment_charts import DESCRIPTIONS

LESSONS, _ = load_lessons()


@pytest.fixture
def open_lesson(open_link):
    """Open a lesson in the shared tab, without the answers that earlier tests gave."""

    def opened(name):
        page = open_link(f"?page=lessons&lesson={name}")
        expect(page.locator("h1")).to_have_text(LESSONS[name].title)
        if (forget := page.get_by_role("button", name="Forget my answers")).count():
            forget.click()
            expect(forget).to_have_count(0)
        return page

    return opened


@pytest.mark.parametrize("name", [name for name, lesson in LESSONS.items() if lesson.has_demo and lesson.predict])
@pytest.mark.slow
def test_a_student_can_complete_the_lesson(open_lesson, name):
    lesson, page = LESSONS[name], open_lesson(name)
    page.locator("[data-action=predict]").nth(lesson.predict.answer - 1).click()
    expect(page.locator(".bk-Figure")).to_have_count(len(lesson.plots))
    press(page, "Explain what I saw")
    expect(page.get_by_text("Your prediction is correct")).to_be_visible()
    assert page.locator("math").count() == len(re.findall(r"\$+[^$]+\$+", lesson.explanation))
    control = next(name for name in lesson.controls if name not in ("target", "proposal"))
    if "many" in lesson.buttons:
        press(page, "Draw 100 times")
        expect(page.locator(".live-runs > b")).to_have_text("100")
    expect(page.locator(".tiles.live")).not_to_contain_text("–")
    before = page.locator(".tiles.live").text_content()
    type_value(page, control, float(page.locator(f".{control}-value input").input_value()) * 2 + 1)
    expect(page.locator(".tiles.live")).not_to_have_text(before)
    expect(page).to_have_url(re.compile(f"lesson={name}&{control}="))

    def quotes_match_their_tiles():
        for readout, text in page.locator(".quote").evaluate_all("all => all.map(q => [q.dataset.live, q.innerText])"):
            assert page.locator(f".live-{readout} > b").inner_text() == text

    eventually(page, quotes_match_their_tiles)
    page.locator("[data-action=check]").nth(lesson.check.answer % len(lesson.check.options)).click()
    expect(page.get_by_text("Your answer is not correct")).to_be_visible()


def test_a_prediction_is_locked_and_kept_in_the_browser_until_it_is_forgotten(open_lesson):
    page = open_lesson("why-weight")
    press(page, "About halfway")
    expect(page.get_by_role("button", name="It stays near 0")).to_be_disabled()
    page.wait_for_function("localStorage.getItem('psis-explorer-lessons')?.includes('why-weight')")
    page.reload()  # This starts a new session on the server.
    expect(page.get_by_role("button", name="About halfway")).to_have_attribute("aria-pressed", "true")
    press(page, "Forget my answers")
    expect(page.get_by_role("button", name="It stays near 0")).to_be_enabled()


def test_the_draws_keep_their_identity_through_the_steps_and_the_largest_is_dragged(open_link):
    page = open_link("?page=steps")
    colours = "dots => dots.map(dot => (dot.kept ??= dot.getAttribute('fill')) === dot.getAttribute('fill'))"
    for number, title in enumerate(TITLES.values(), 1):
        expect(page.locator(".told h2")).to_have_text(f"{number}. {title}")
        assert page.locator("circle.draw").evaluate_all(colours) == [True] * 40
        press(page, "Next step")
    press(page, "5 Fit")
    expect(page.locator(".t-k-hat b")).to_have_text("?")
    press(page, "Show k-hat")
    expect(page.locator(".t-k-hat b")).to_have_text(f"{walk_through().k_hat:.2f}")
    page.locator(".handle").hover()
    page.mouse.down()
    page.mouse.move(700, 0, steps=5)
    page.mouse.up()
    expect(page.locator(".t-k-hat b")).to_have_text(f"{walk_through(16).k_hat:.2f}")
    expect(page).to_have_url(re.compile("step=fit&largest=16"))
    expect(page.locator("[data-input=largest]")).to_have_value("16")


def test_an_explanation_asks_for_the_runs_that_its_numbers_need(open_lesson):
    page = open_lesson("smoothing")
    page.get_by_role("button", name="Explain what I saw").click()
    expect(page.locator(".explained")).to_contain_text("Press “Draw 100 times” to fill in")
    page.get_by_role("button", name="Draw 100 times").click()
    expect(page.locator("[data-live=psis-error]")).to_have_text(re.compile(r"0\.\d+"))
    expect(page.locator(".explained")).not_to_contain_text("to fill in")


def test_the_challenge_shows_its_target_once_solved(open_lesson):
    page, target = open_lesson("challenge"), hidden_target(1)
    expect(page.locator(".challenge")).to_contain_text("Not solved yet")
    expect(page.locator(".bk-Figure")).to_have_count(1)
    drawn = "[...plot.renderers[0].data_source.data.target].some(Number.isFinite)"
    assert not of_plot(page, "DrawsPlot", drawn)
    type_value(page, "scale", 1.3 * target.scale)
    type_value(page, "loc", target.loc)
    expect(page.locator(".challenge")).to_contain_text(f"Solved. The target is {target}")
    assert of_plot(page, "DrawsPlot", drawn)


def test_five_diagnoses_each_give_feedback_and_then_the_verdict(open_lesson):
    page = open_lesson("diagnoses")
    for number, case in enumerate(LESSONS["diagnoses"].cases.values(), 1):
        press(page, f"File {number}")
        expect(page.locator(".exercise")).to_contain_text(case.question)
        expect(page.locator(".judged")).to_have_count(0)
        press(page, case.options[case.answer - 1])
        expect(page.locator(".exercise")).to_contain_text(case.why)
        expect(page.locator(".judged")).to_have_count(1)


@pytest.mark.parametrize("name", DESCRIPTIONS)
@pytest.mark.slow
def test_an_experiment_leads_with_one_chart_fills_in_and_gives_its_numbers(open_link, name):
    page = open_link(f"?page=experiments&experiment={name}&replications=3&draws=400")
    expect(page.locator(".done")).to_contain_text("3 of 3 ")
    expect(page.locator(".finding")).to_contain_text(re.compile(r"\d"))
    expect(page.locator(".bk-Figure")).to_have_count(1)
    if len(DESCRIPTIONS[name].charts) > 1:
        press(page, "more chart")
    expect(page.locator(".bk-Figure")).to_have_count(len(DESCRIPTIONS[name].charts))
    assert next(iter(DESCRIPTIONS[name].charts)) in downloaded(page, "These numbers (CSV)")
    if len(DESCRIPTIONS[name].charts) > 1:
        press(page, "more chart")
    expect(page.locator(".bk-Figure")).to_have_count(1)


def test_the_papers_settings_are_run_and_cancelled(open_link):
    page = open_link("?page=experiments&experiment=draws-needed&replications=2")
    press(page, "The paper's settings")
    expect(page.locator(".done")).to_contain_text("of 10,000 replications")
    expect(page).to_have_url(re.compile("replications=10000.*draws=100000"))
    press(page, "Cancel")
    expect(page.get_by_role("alert")).to_contain_text("Cancelled")
    stopped = page.locator(".done").text_content()
    page.wait_for_timeout(2000)  # Showing that nothing more arrives takes a period of observation.
    assert page.locator(".done").text_content() == stopped


def test_pages_keep_their_state_and_a_readout_leads_to_the_glossary(open_link):
    page = open_link("?dim=4")
    shown = page.locator(".k-hat").text_content()
    for name, part in [
        ("Fitted model", ".key-numbers"),
        ("Lessons", ".contents"),
        ("Experiments", ".done"),
        ("Explore", ".draws-value"),
    ]:
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator(part)).to_be_visible()
    expect(page.locator(".k-hat")).to_have_text(shown)
    press(page, "Estimates and diagnostics")
    link = page.locator(".t-ess-from-k a").get_attribute("href")
    expect(open_link(link).locator(".wanted h2")).to_have_text("ESS from k-hat")


def test_uploaded_protein_tables_replace_the_simulated_ones_and_a_protein_can_be_repaired(visit):
    page = visit("?page=experiments&experiment=proteins&replications=2&draws=400")
    expect(page.get_by_text("These data are simulated")).to_be_visible()
    tables = protein_tables(simulated(3, 50, 30))
    files = [
        (f"{name}.csv", table.rename(index={"SIM2": "<i>GENE"}).to_csv().encode()) for name, table in tables.items()
    ]
    drop(page, *files[:2])
    expect(page.get_by_text("Now drop the microRNA table")).to_be_visible()
    drop(page, files[2])
    expect(page.locator(".done")).to_contain_text("3 of 3 proteins, from your tables")
    expect(page.get_by_text("These data are simulated")).to_have_count(0)
    place = """((view, {x, y, label}, i = label.indexOf("<i>GENE")) =>
        [view.frame.x_scale.compute(x[i]), view.frame.y_scale.compute(y[i])])
        (Bokeh.index.get_one(plot), plot.renderers[0].data_source.data)"""

    def chart_is_drawn():
        assert of_plot(page, "lead", 'plot?.renderers[0].data_source.data.label.includes("<i>GENE")')
        assert of_plot(page, "lead", "Bokeh.index.find_one(plot)?.has_finished()")

    eventually(page, chart_is_drawn)
    x, y = of_plot(page, "lead", place)
    page.locator(".bk-Figure").click(position={"x": x, "y": y})
    expect(page.locator(".comparison")).to_contain_text("<i>GENE, Student-t")
    press(page, "Repair options")
    press(page, "Repair by exact refits")
    expect(page.get_by_text("elpd_loo changed from")).to_be_visible()
    expect(page.get_by_text("with an exact value").first).to_be_attached()
