"""What the lessons say, against the glossary and against what their screens show."""

import html
import re
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
from support import DATA

from psis_core import cases
from psis_core.distributions.presets import riddle
from psis_core.report.advice import advise
from psis_explorer.components.exercises_view import exercise
from psis_explorer.components.html import Html
from psis_explorer.lessons.catalogue import BUILT_IN, load_lessons
from psis_explorer.lessons.demo import Demo
from psis_explorer.lessons.live import LIVE, QUOTE
from psis_explorer.lessons.prose import render
from psis_explorer.markup.glossary import GLOSSARY
from psis_explorer.runtime.config import Config, Limits
from psis_explorer.runtime.visit import Visit
from psis_explorer.shell import Shell
from psis_explorer.state.weights_on_screen import is_solved

LESSONS, BROKEN = load_lessons()
NUMBER = re.compile(r"(?<![\w.])−?\d+(?:,\d{3})*(?:\.\d+)?%?")
FORMULA = re.compile(r"\$+[^$]+\$+")


def bench_at(lesson, **changes):
    bench = Demo(Visit(), Limits(), lesson)
    bench.stage.plots = []
    bench.change(**changes)
    return bench


def state_of(lesson, claim, **changes):
    """All that a claim may speak of, once the student has done what it takes."""
    bench = bench_at(lesson, **changes)
    for action in ["many"] * ("runs" in claim) + ["mend"] * claim.get("mend", 0):
        bench.press(action)
    live = {name.replace("-", "_"): each.value(bench.subject, bench.runs) for name, each in LIVE.items()}
    more = {"runs": bench.runs, "trail": bench.mending.trail, "trusted": bench.subject.diagnosis.trusted}
    return bench.settings.param.values() | live | more


def holds(lesson, claim, seed):
    ((name, values),) = claim.get("along", {"seed": [seed]}).items()
    states = [state_of(lesson, claim, **{"seed": seed, name: value}, **claim.get("at", {})) for value in values]
    earlier = [SimpleNamespace(**each) for each in (states[0], *states)]
    return all(
        eval(claim["holds"], state | {"first": earlier[0], "previous": previous})
        for state, previous in zip(states, earlier, strict=False)
    )


def shown(shell):
    """The words on the screen, without the list of lessons and without tooltips."""
    blocks = [
        each.html for each in shell.__panel__().select(Html) if not re.search("<header|class=.contents", each.html)
    ]
    return html.unescape(re.sub(r"<math.*?</math>|<details.*?</details>|<[^>]+>", " ", " ".join(blocks)))


def test_the_built_in_lessons_load_and_end_with_the_challenge_and_five_diagnoses():
    assert not BROKEN
    assert all(each.scene for each in LESSONS.values())
    *_, challenge, diagnoses = LESSONS.values()
    assert (challenge.subject, len(diagnoses.cases)) == ("challenge", 5)


@pytest.mark.parametrize(
    ("lesson", "claim"),
    [
        pytest.param(each, claim, id=f"{name}: {claim['says']}")
        for name, each in LESSONS.items()
        for claim in each.claims
    ],
)
@pytest.mark.slow
def test_a_claim_holds_along_the_task_for_nine_seeds_in_ten(lesson, claim):
    assert claim["says"] in " ".join(" ".join(lesson.texts).split())
    assert holds(lesson, claim, lesson.settings.get("seed", 0))
    seeds = range(1000, 11_000 if lesson.runs or "runs" in claim else 21_000, 1000)  # no two share a run
    assert np.mean([holds(lesson, claim, seed) for seed in seeds]) >= 0.9


@pytest.mark.parametrize("name", LESSONS)
def test_no_term_is_used_before_it_is_defined(name):
    names, lesson = list(LESSONS), LESSONS[name]
    known = {key for each in names[: names.index(name) + 1] for key in LESSONS[each].defines}
    text = FORMULA.sub("", QUOTE.sub("", " ".join(lesson.texts)))
    text = " ".join((text + shown(Shell(Config(), {"page": "lessons", "lesson": name}))).split())
    pattern = {key: rf"(?<![\w-])({entry.words or re.escape(entry.name)})(?![\w-])" for key, entry in GLOSSARY.items()}
    assert {key for key in GLOSSARY if re.search(pattern[key], text)} - known == set()
    in_bold = " | ".join(re.findall(r"\*\*([^*]+)\*\*", " ".join(lesson.scene.split())))
    assert [key for key in lesson.defines if not re.search(pattern[key], in_bold)] == []


@pytest.mark.parametrize("name", LESSONS)
def test_a_number_in_the_prose_is_live_or_a_setting_or_declared(name):
    lesson = LESSONS[name]
    (file,) = BUILT_IN.glob(f"??-{name}.toml")
    backed = {*lesson.settings.values(), *tomllib.loads(file.read_text("utf-8")).get("constants", []), lesson.runs}
    backed |= {100} if "many" in lesson.buttons else set()
    for claim in lesson.claims:
        backed |= {*claim.get("at", {}).values(), *(x for each in claim.get("along", {}).values() for x in each)}
    numbers = NUMBER.findall(FORMULA.sub("", " ".join(lesson.texts)))
    assert {float(each.replace("−", "-").replace(",", "").rstrip("%")) for each in numbers} - backed == set()


def test_no_place_among_the_options_gives_the_answer_away():
    quizzes = [each.predict for each in LESSONS.values() if each.predict]
    for place in (0, 1, -1):
        assert np.mean([each.options[each.answer - 1] == each.options[place] for each in quizzes]) <= 0.5


def test_day_21_pulls_the_fit_most_and_has_the_highest_k_hat_which_a_student_t_lowers():
    lesson = LESSONS["cross-validation"]
    subjects = [bench_at(lesson, observation=day).subject for day in range(1, 22)]
    fit = subjects[0].regression[0]
    fitted = fit.mu.mean(axis=0)
    pulls = [abs(each.diagnosis.psis.weights @ fit.mu[:, i] - fitted[i]) for i, each in enumerate(subjects)]
    assert np.argmax([each.diagnosis.k_hat for each in subjects]) == np.argmax(pulls) == np.argmin(fit.y - fitted) == 20
    assert np.argmax(cases.stack_loss(draws=1).y) != 20
    assert (
        bench_at(lesson, observation=21, likelihood="student-t").subject.diagnosis.k_hat < subjects[20].diagnosis.k_hat
    )


@pytest.mark.parametrize("number", range(1, 13))
def test_the_challenge_starts_hidden_and_can_be_solved(number):
    lesson, target = LESSONS["challenge"], riddle(number)
    assert bench_at(lesson, riddle=number).subject.hidden
    family = "t" if hasattr(target, "df") else "normal"
    near = bench_at(lesson, riddle=number, proposal=family, loc=round(target.loc), scale=1.4 * target.scale).subject
    assert is_solved(near.diagnosis)
    assert not near.hidden


def test_the_challenge_never_names_its_target():
    assert f"{riddle(1).loc:g}" not in shown(Shell(Config(), {"page": "lessons", "lesson": "challenge"}))


def test_the_five_diagnoses_are_what_their_feedback_says():
    few, heavy, healthy, stuck, outlier = map(exercise, LESSONS["diagnoses"].cases)
    assert few.psis.threshold < few.k_hat < 0.7
    assert few.psis.ess < 100
    assert (heavy.k_hat > 0.7, heavy.psis.ess > 0.8 * heavy.draws, heavy.trusted) == (True, True, False)
    assert (healthy.trusted, healthy.psis.ess > 2000) == (True, True)
    assert (stuck.result.flagged.size, stuck.concerns[0].code) == (0, "not-converged")
    assert outlier.result.flagged.tolist() == [outlier.result.observations - 1]
    assert [advise(each).level == "reliable" for each in (few, heavy, stuck, outlier)] == [False] * 4


def test_all_formulas_become_mathml():
    texts = [text for lesson in LESSONS.values() for text in lesson.texts] + [each.more for each in GLOSSARY.values()]
    for text in texts:
        made = str(render(text))
        assert made.count("<math") == len(FORMULA.findall(text))
        assert not re.search(r"\$|\\[a-z]|&lt;/?m", made)


def test_a_lessons_text_stays_text():
    made = str(render(r"<img src=x onerror=a> ![a](b.png) $\text{<script>b</script>}$ [c](javascript:d)"))
    assert not re.search("<img|<script|href=.javascript", made)


def test_a_teacher_adds_a_file_and_a_broken_one_is_explained(tmp_path):
    text = (BUILT_IN / "01-why-weight.toml").read_text("utf-8")
    (tmp_path / "9-mine.toml").write_text(text, "utf-8")
    (tmp_path / "plot.toml").write_text(text.replace('["draws"]', '["pie"]'), "utf-8")
    (tmp_path / "quote.toml").write_text(text.replace("{{truth}}", "{{ess}}"), "utf-8")
    (tmp_path / "range.toml").write_text(text.replace("scale = 1.5", "scale = 99"), "utf-8")
    (tmp_path / "short.toml").write_text("title = 'x'")
    lessons, broken = load_lessons(tmp_path)
    assert list(lessons) == [*LESSONS, "mine"]
    for reason, message in zip(["plots must be among", "{{ess}}", "scale", "lacks 'task'"], broken, strict=True):
        assert reason in message


def test_in_a_file_of_the_first_version_braces_and_later_keys_mean_nothing(tmp_path):
    text = (DATA / "released/0.1.0/9-stored.toml").read_text("utf-8")
    (tmp_path / "old.toml").write_text("scene = 3\n" + text.replace("Narrow the", "Narrow {{ess}} the"), "utf-8")
    assert "Narrow {{ess}} the" in shown(Shell(Config(lessons=tmp_path), {"page": "lessons", "lesson": "old"}))
