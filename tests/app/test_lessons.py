"""Every number and claim of every lesson, recomputed."""

import math
import re

import numpy as np
import pytest

from psis_core import minimum_draws
from psis_core.pairs import log_ratio_bound, true_k
from psis_explorer.config import Limits
from psis_explorer.lessons.bench import Bench
from psis_explorer.lessons.catalogue import BUILT_IN, load_lessons
from psis_explorer.lessons.prose import render
from psis_explorer.readouts.glossary import GLOSSARY
from psis_explorer.state.visit import Visit

LESSONS, BROKEN = load_lessons()
NUMBER = re.compile(r"(?<![\w.])−?\d+(?:,\d{3})*(?:\.\d+)?%?")


def subject_at(lesson, **changes):
    bench = Bench(Visit(), Limits(), lesson)
    bench.settings.change(**changes)
    bench.compute()
    return bench.stage.scene.subject


def errors_over_seeds(lesson, claim):
    subjects = [subject_at(lesson, seed=seed, **claim.get("at", {})) for seed in range(500)]
    return {
        m: np.array([each.found.estimates[m].value - each.truth for each in subjects]) for m in ("is", "tis", "psis")
    }


def measure(lesson, claim):
    subject = subject_at(lesson, **claim.get("at", {}))
    found = subject.found
    quantities = {
        "verdict": lambda: found.verdict,
        "concerns": lambda: [each.code for each in found.concerns],
        "truth": lambda: subject.truth,
        "psis": lambda: found.estimates["psis"].value,
        "psis_mcse": lambda: found.estimates["psis"].mcse,
        "plain_average": lambda: subject.theta.mean(),
        "tail_length": lambda: found.psis.tail_length,
        "ess_share": lambda: found.psis.ess / found.draws,
        "true_k": lambda: true_k(subject.pair),
        "draws_for_true_k": lambda: minimum_draws(true_k(subject.pair)),
        "log_bound": lambda: log_ratio_bound(subject.pair),
        "bound": lambda: math.exp(log_ratio_bound(subject.pair)),
        "largest_ratio": lambda: math.exp(found.log_ratios.max()),
        "weights_raised": lambda: np.sum(
            found.psis.log_weights + found.psis.log_mean > found.raw.log_weights + found.raw.log_mean + 1e-6
        ),
        "best_over_seeds": lambda: min(
            errors_over_seeds(lesson, claim).items(), key=lambda item: np.mean(item[1] ** 2)
        )[0],
        "tis_bias_over_seeds": lambda: errors_over_seeds(lesson, claim)["tis"].mean(),
        "failing_days": lambda: [
            day for day in range(1, 22) if subject_at(lesson, observation=day).found.verdict != "reliable"
        ],
    }
    name = claim["quantity"]
    return quantities[name]() if name in quantities else found.figures()[name]


def value_of(text):
    return float(text.replace("−", "-").replace(",", "").rstrip("%"))


def texts_of(lesson):
    quizzes = [text for quiz in (lesson.predict, lesson.check) for text in (quiz.question, quiz.why, *quiz.options)]
    return [lesson.task, lesson.explanation, *quizzes]


def test_the_built_in_lessons_load():
    assert not BROKEN
    assert len(LESSONS) >= 8
    assert all(1 <= len(lesson.controls) <= 2 for lesson in LESSONS.values())


@pytest.mark.parametrize(
    ("lesson", "claim"),
    [
        pytest.param(each, claim, id=f"{name}-{claim['quantity']}")
        for name, each in LESSONS.items()
        for claim in each.claims
    ],
)
def test_claim(lesson, claim):
    value = measure(lesson, claim)
    if says := claim.get("says"):
        decimals = len(says.rstrip("%").partition(".")[2])
        assert round(float(value) * (100 if "%" in says else 1), decimals) == value_of(says)
        assert any(says in text for text in texts_of(lesson))
    elif "equals" in claim:
        assert value == claim["equals"]
    else:
        assert claim.get("above", -math.inf) < value < claim.get("below", math.inf)


@pytest.mark.parametrize("name", LESSONS)
def test_every_number_in_the_prose_is_a_claim_or_a_setting(name):
    lesson = LESSONS[name]
    settings = [
        *lesson.settings.values(),
        *(value for claim in lesson.claims for value in claim.get("at", {}).values()),
    ]
    backed = {value_of(claim["says"]) for claim in lesson.claims if "says" in claim} | set(settings)
    prose = re.sub(r"\$+[^$]+\$+", "", " ".join(texts_of(lesson)))
    assert {value_of(each) for each in NUMBER.findall(prose)} <= backed


def test_all_formulas_become_mathml():
    texts = [text for lesson in LESSONS.values() for text in texts_of(lesson)] + [
        entry.more for entry in GLOSSARY.values()
    ]
    for text in texts:
        html = str(render(text))
        assert html.count("<math") == len(re.findall(r"\$+[^$]+\$+", text))
        assert not re.search(r"\$|\\[a-z]|&lt;/?m", html)


def test_a_lessons_text_stays_text():
    html = str(render(r"<img src=x onerror=a> ![a](b.png) $\text{<script>b</script>}$ [c](javascript:d)"))
    assert not re.search("<img|<script|href=.javascript", html)


def test_a_teacher_adds_a_file_and_a_broken_one_is_explained(tmp_path):
    text = (BUILT_IN / "1-why-weight.toml").read_text("utf-8")
    (tmp_path / "9-mine.toml").write_text(text, "utf-8")
    (tmp_path / "plot.toml").write_text(text.replace('["draws"]', '["pie"]'), "utf-8")
    (tmp_path / "range.toml").write_text(text.replace("scale = 1.5", "scale = 99"), "utf-8")
    (tmp_path / "short.toml").write_text("title = 'x'")
    lessons, broken = load_lessons(tmp_path)
    assert list(lessons) == [*LESSONS, "mine"]
    assert ["plots must be among" in broken[0], "scale" in broken[1], "lacks 'task'" in broken[2]] == [True] * 3
