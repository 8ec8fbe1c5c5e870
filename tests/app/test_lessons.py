"""Checks what the lessons say against the glossary, and against the numbers on their screens."""

import html
import re
import tomllib
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from support import DATA, ROOT

from psis_core import cases
from psis_core.distributions.presets import hidden_target
from psis_core.report.advice import advise
from psis_explorer.components.exercises_view import diagnose_exercise
from psis_explorer.components.html import Html
from psis_explorer.lessons.catalogue import BUILT_IN, load_lessons
from psis_explorer.lessons.demo import LessonDemo
from psis_explorer.lessons.markdown import render
from psis_explorer.lessons.readouts import QUOTE, READOUTS
from psis_explorer.markup.glossary import GLOSSARY
from psis_explorer.runtime.config import Config, Limits
from psis_explorer.runtime.visit import Visit
from psis_explorer.shell import Shell
from psis_explorer.state.weights_on_screen import solves_challenge

LESSONS, PROBLEMS = load_lessons()
NUMBER = re.compile(r"(?<![\w.])−?\d+(?:,\d{3})*(?:\.\d+)?%?")
FORMULA = re.compile(r"\$+[^$]+\$+")


def demo_at(lesson, **changes):
    demo = LessonDemo(Visit(), Limits(), lesson)
    demo.weights_state.plots = []
    demo.change(**changes)
    return demo


@cache
def variables_after(name, buttons, **changes):
    """Return the variables that a claim can use, after these changes of settings and presses of buttons."""
    demo = demo_at(LESSONS[name], **changes)
    for action in buttons:
        demo.press(action)
    readouts = {key.replace("-", "_"): readout.value(demo.weights, demo.runs) for key, readout in READOUTS.items()}
    others = {"runs": demo.runs, "trail": demo.adaptation.history, "trusted": demo.weights.diagnosis.trusted}
    return demo.settings.param.values() | readouts | others


def holds(lesson, claim, seed):
    ((setting, values),) = claim.get("along", {"seed": [seed]}).items()
    buttons = (("many",) if "runs" in claim else ()) + ("mend",) * claim.get("mend", 0)
    states = [
        variables_after(lesson.name, buttons, **{"seed": seed, setting: value}, **claim.get("at", {}))
        for value in values
    ]
    earlier = [SimpleNamespace(**state) for state in (states[0], *states)]
    return all(
        eval(claim["holds"], state | {"first": earlier[0], "previous": previous})
        for state, previous in zip(states, earlier, strict=False)
    )


def visible_text(shell):
    """Return the words on the screen, without the header, the list of lessons and the tooltips."""
    blocks = [block.html for block in shell.__panel__().select(Html)]
    main = " ".join(block for block in blocks if not re.search("<header|class=.contents", block))
    return html.unescape(re.sub(r"<math.*?</math>|<details.*?</details>|<[^>]+>", " ", main))


def test_the_built_in_lessons_load_and_end_with_the_challenge_and_five_diagnoses():
    assert not PROBLEMS
    assert all(lesson.introduction for lesson in LESSONS.values())
    *_, challenge, diagnoses = LESSONS.values()
    assert (challenge.kind, len(diagnoses.cases)) == ("challenge", 5)


@pytest.mark.parametrize("lesson", LESSONS.values(), ids=LESSONS)
def test_every_claim_quotes_its_lesson(lesson):
    text = " ".join(" ".join(lesson.texts).split())
    assert [claim["says"] for claim in lesson.claims if claim["says"] not in text] == []


@pytest.mark.parametrize(
    ("lesson", "claim"),
    [
        pytest.param(lesson, claim, id=f"{name}: {claim['says']}")
        for name, lesson in LESSONS.items()
        for claim in lesson.claims
    ],
)
@pytest.mark.slow
def test_a_claim_holds_along_the_task_for_nine_seeds_in_ten(lesson, claim):
    assert holds(lesson, claim, lesson.settings.get("seed", 0))
    seeds = range(1000, 11_000 if lesson.runs or "runs" in claim else 21_000, 1000)  # No two seeds share a run.
    assert np.mean([holds(lesson, claim, seed) for seed in seeds]) >= 0.9


@pytest.mark.parametrize("name", LESSONS)
def test_no_term_is_used_before_it_is_defined(name):
    names, lesson = list(LESSONS), LESSONS[name]
    known = {key for earlier in names[: names.index(name) + 1] for key in LESSONS[earlier].defines}
    text = FORMULA.sub("", QUOTE.sub("", " ".join(lesson.texts)))
    text = " ".join((text + visible_text(Shell(Config(), {"page": "lessons", "lesson": name}))).split())
    pattern = {
        key: rf"(?<![\w-])({entry.pattern or re.escape(entry.name)})(?![\w-])" for key, entry in GLOSSARY.items()
    }
    assert {key for key in GLOSSARY if re.search(pattern[key], text)} - known == set()
    in_bold = " | ".join(re.findall(r"\*\*([^*]+)\*\*", " ".join(lesson.introduction.split())))
    assert [key for key in lesson.defines if not re.search(pattern[key], in_bold)] == []


@pytest.mark.parametrize("name", LESSONS)
def test_a_number_in_the_prose_is_live_or_a_setting_or_declared(name):
    lesson = LESSONS[name]
    (file,) = BUILT_IN.glob(f"??-{name}.toml")
    backed = {*lesson.settings.values(), *tomllib.loads(file.read_text("utf-8")).get("constants", []), lesson.runs}
    backed |= {100} if "many" in lesson.buttons else set()
    for claim in lesson.claims:
        backed |= {
            *claim.get("at", {}).values(),
            *(value for values in claim.get("along", {}).values() for value in values),
        }
    numbers = NUMBER.findall(FORMULA.sub("", " ".join(lesson.texts)))
    assert {float(text.replace("−", "-").replace(",", "").rstrip("%")) for text in numbers} - backed == set()


def test_the_position_of_an_option_does_not_give_the_answer_away():
    quizzes = [lesson.predict for lesson in LESSONS.values() if lesson.predict]
    for place in (0, 1, -1):
        assert np.mean([quiz.options[quiz.answer - 1] == quiz.options[place] for quiz in quizzes]) <= 0.5


def test_day_21_pulls_the_fit_most_and_has_the_highest_k_hat_which_a_student_t_lowers():
    lesson = LESSONS["cross-validation"]
    days = [demo_at(lesson, observation=day).weights for day in range(1, 22)]
    fit = days[0].regression[0]
    fitted = fit.mu.mean(axis=0)
    pulls = [abs(day.diagnosis.psis.weights @ fit.mu[:, i] - fitted[i]) for i, day in enumerate(days)]
    assert np.argmax([day.diagnosis.k_hat for day in days]) == np.argmax(pulls) == np.argmin(fit.y - fitted) == 20
    assert np.argmax(cases.stack_loss(draws=1).y) != 20
    assert demo_at(lesson, observation=21, likelihood="student-t").weights.diagnosis.k_hat < days[20].diagnosis.k_hat


@pytest.mark.parametrize("number", range(1, 13))
def test_the_challenge_starts_hidden_and_can_be_solved(number):
    lesson, target = LESSONS["challenge"], hidden_target(number)
    assert demo_at(lesson, riddle=number).weights.target_hidden
    family = "t" if hasattr(target, "df") else "normal"
    near = demo_at(lesson, riddle=number, proposal=family, loc=round(target.loc), scale=1.4 * target.scale).weights
    assert solves_challenge(near.diagnosis)
    assert not near.target_hidden


def test_the_challenge_never_names_its_target():
    assert f"{hidden_target(1).loc:g}" not in visible_text(Shell(Config(), {"page": "lessons", "lesson": "challenge"}))


def test_the_five_diagnoses_are_what_their_feedback_says():
    few, heavy, healthy, stuck, outlier = map(diagnose_exercise, LESSONS["diagnoses"].cases)
    assert few.psis.threshold < few.k_hat < 0.7
    assert few.psis.ess < 100
    assert (heavy.k_hat > 0.7, heavy.psis.ess > 0.8 * heavy.draws, heavy.trusted) == (True, True, False)
    assert (healthy.trusted, healthy.psis.ess > 2000) == (True, True)
    assert (stuck.result.flagged.size, stuck.concerns[0].code) == (0, "not-converged")
    assert outlier.result.flagged.tolist() == [outlier.result.observations - 1]
    assert [advise(diagnosis).trusted for diagnosis in (few, heavy, stuck, outlier)] == [False] * 4


def test_all_formulas_become_mathml():
    texts = [text for lesson in LESSONS.values() for text in lesson.texts] + [entry.more for entry in GLOSSARY.values()]
    for text in texts:
        rendered = str(render(text))
        assert rendered.count("<math") == len(FORMULA.findall(text))
        assert not re.search(r"\$|\\[a-z]|&lt;/?m", rendered)


def test_html_in_a_lesson_is_escaped():
    rendered = str(render(r"<img src=x onerror=a> ![a](b.png) $\text{<script>b</script>}$ [c](javascript:d)"))
    assert not re.search("<img|<script|href=.javascript", rendered)


def test_a_teachers_lesson_is_added_and_invalid_files_are_explained(tmp_path):
    text = (BUILT_IN / "01-why-weight.toml").read_text("utf-8")
    (tmp_path / "9-mine.toml").write_text(text, "utf-8")
    (tmp_path / "plot.toml").write_text(text.replace('["draws"]', '["pie"]'), "utf-8")
    (tmp_path / "quote.toml").write_text(text.replace("{{truth}}", "{{ess}}"), "utf-8")
    (tmp_path / "range.toml").write_text(text.replace("scale = 1.5", "scale = 99"), "utf-8")
    (tmp_path / "short.toml").write_text("title = 'x'")
    lessons, problems = load_lessons(tmp_path)
    assert list(lessons) == [*LESSONS, "mine"]
    for reason, message in zip(
        ["plots cannot contain pie", "{{ess}}", "scale", "'task' is missing"], problems, strict=True
    ):
        assert reason in message


def test_a_version_1_file_ignores_quotes_and_later_keys(tmp_path):
    text = (DATA / "released/0.1.0/9-stored.toml").read_text("utf-8")
    (tmp_path / "old.toml").write_text("scene = 3\n" + text.replace("Narrow the", "Narrow {{ess}} the"), "utf-8")
    assert "Narrow {{ess}} the" in visible_text(Shell(Config(lessons=tmp_path), {"page": "lessons", "lesson": "old"}))


def test_the_example_lesson(tmp_path):
    manual = (ROOT / "docs/how-to/write-a-lesson.md").read_text("utf-8")
    (tmp_path / "9-too-wide.toml").write_text(re.search("```toml\n(.*?)```", manual, re.S)[1], "utf-8")
    lessons, problems = load_lessons(tmp_path)
    assert (lessons["too-wide"].controls, problems) == (("scale",), [])
