"""Only a trusted result is green on the page, and the page says what the command says."""

import json

import pytest
from driving import downloaded, drop, type_value
from playwright.sync_api import expect
from support import CASES, assert_holds, cases

from psis_core import Normal, compare, diagnose, simulate
from psis_core.report.advice import advise

GREEN = "rgb(20, 121, 90)"


def is_green(box):
    return box.locator("h2").evaluate("heading => getComputedStyle(heading).color") == GREEN


@pytest.mark.parametrize("entry", cases("verdicts.json"))
@pytest.mark.slow
def test_a_verdict_is_green_only_if_it_is_trusted(fitted_page, entry):
    page, files = fitted_page, [CASES / name for name in entry["files"]]
    if "refused" in entry["expect"]:
        drop(page, *files)
        expect(page.get_by_role("alert")).to_contain_text(entry["expect"]["refused"])
        return
    for file in files:
        drop(page, file)
        expect(page.locator(".reading")).to_contain_text(file.name)
    if entry.get("command") == "compare":
        compared = compare({file.name: diagnose(file) for file in files[::-1]})
        expect(page.locator(".ranking")).to_contain_text(compared.concerns[0].cause if compared.concerns else "SE 0.0)")
        assert ("Stacking" in page.locator(".comparison").inner_text()) == compared.ranked
        assert not is_green(page.locator(".ranking"))
        return
    record, box = json.loads(downloaded(page, "Summary (JSON)")), page.locator(".verdict")
    for words in (record["headline"], record["reason"], record["advice"][0]):
        expect(box).to_contain_text(words)
        assert words in " ".join(str(diagnose(files)).split())
    assert is_green(box) == record["trusted"] == ("Reliable" in box.inner_text())
    texts = page.locator(".summary, .key-numbers, .verdict, .reasons, .more").all_text_contents()
    assert_holds(entry["expect"], record, " ".join(texts))


def test_every_look_of_the_verdict_leaves_the_plots_where_they_are(visit):
    page, places, looks = visit(), set(), set()
    for loc, draws in [(0.6, 30_000), (0.6, 2000), (0.6, 100), (0.1, 60), (1.2, 300), (1, 5000), (3, 400), (0, 20)]:
        type_value(page, "loc", loc)
        type_value(page, "draws", draws)
        sample = simulate(Normal(), Normal(loc, 0.8), draws=draws)
        diagnosis = diagnose(sample.log_ratios, h=sample.theta, kind="log-weights")
        expect(page.locator(".verdict")).to_contain_text(advise(diagnosis).reason)
        assert is_green(page.locator(".verdict")) == diagnosis.trusted
        places.add(page.locator(".bk-Figure").first.bounding_box()["y"])
        looks.add(advise(diagnosis).level)
    assert len(places) == 1
    assert looks >= {"reliable", "doubt", "unreliable", "invalid", "withheld"}
