import re

import pytest
from driving import downloaded, press
from playwright.sync_api import expect

from psis_explorer.lessons.catalogue import load_lessons
from psis_explorer.plots.experiment_charts import STORIES

LESSONS, _ = load_lessons()


@pytest.mark.parametrize("name", LESSONS)
def test_walk_a_lesson(visit, name):
    lesson, page = LESSONS[name], visit(f"?page=lessons&lesson={name}")
    expect(page.locator("h1")).to_have_text(lesson.title)
    page.locator("[data-action=predict]").nth(lesson.predict.answer - 1).click()
    expect(page.locator(".bk-Figure")).to_have_count(len(lesson.plots))
    before = page.locator(".summary").text_content()
    box = page.locator(f".{lesson.controls[0]}-value input")
    box.fill(str(float(box.input_value()) * 2 + 1))
    box.press("Enter")
    expect(page.locator(".summary")).not_to_have_text(before)
    expect(page).to_have_url(re.compile(f"lesson={name}&{lesson.controls[0]}="))
    press(page, "Explain what I saw")
    expect(page.get_by_text("Your prediction is right")).to_be_visible()
    assert page.locator("math").count() == len(re.findall(r"\$+[^$]+\$+", lesson.explanation))
    page.locator("[data-action=check]").nth(lesson.check.answer % len(lesson.check.options)).click()
    expect(page.get_by_text("That answer is not right")).to_be_visible()


@pytest.mark.parametrize("name", STORIES)
def test_an_experiment_fills_in_and_gives_its_numbers(visit, name):
    page = visit(f"?page=experiments&experiment={name}&replications=6&draws=400")
    expect(page.locator(".done")).to_contain_text("6 of 6 replications")
    expect(page.locator(".bk-Figure")).to_have_count(len(STORIES[name].charts))
    assert all(chart in downloaded(page, "These numbers (CSV)") for chart in list(STORIES[name].charts)[:1])


def test_the_papers_settings_are_run_and_cancelled(visit):
    page = visit("?page=experiments&experiment=draws-needed&replications=2")
    press(page, "The paper's settings")
    expect(page.locator(".done")).to_contain_text("of 10,000 replications")
    expect(page).to_have_url(re.compile("replications=10000.*draws=100000"))
    press(page, "Cancel")
    expect(page.get_by_role("alert")).to_contain_text("Cancelled")
    stopped = page.locator(".done").text_content()
    page.wait_for_timeout(2000)
    assert page.locator(".done").text_content() == stopped


def test_pages_keep_their_state_and_a_readout_leads_to_the_glossary(visit):
    page = visit("?dim=4")
    shown = page.locator(".k-hat").text_content()
    for name, part in [
        ("Fitted model", ".bands"),
        ("Lessons", ".contents"),
        ("Experiments", ".done"),
        ("Explore", ".draws-value"),
    ]:
        page.get_by_role("link", name=name, exact=True).click()
        expect(page.locator(part)).to_be_visible()
    expect(page.locator(".k-hat")).to_have_text(shown)
    link = page.locator(".t-ess-from-k a").get_attribute("href")
    expect(visit(link).locator(".wanted h2")).to_have_text("ESS from k-hat")
