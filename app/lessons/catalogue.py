"""Load and check lesson files. docs/teaching.md describes the format."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from psis_core.base.formatting import shorten
from psis_core.cases.exercises import EXERCISES
from psis_core.experiments.repeated_runs import METHODS

from ..markup.glossary import GLOSSARY
from ..state.repeated_runs import ACTIONS
from ..state.settings import ChallengeSettings, Settings, StackLossSettings
from ..state.weights_on_screen import PLOTS
from .live import LIVE, QUOTE

BUILT_IN = Path(__file__).parent
_SUBJECTS: dict[str, Any] = {"pair": Settings, "stack-loss": StackLossSettings, "challenge": ChallengeSettings}
_OWN_VIEWS = ("steps", "diagnoses")
BLOCKS = ("verdict", "tiles", "estimates")
OF_RUNS = ("estimates", "k-hats", "shares")


@dataclass(frozen=True)
class Quiz:
    question: str
    options: list[str]
    answer: int
    """From 1."""
    why: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.options, list) or not all(
            isinstance(each, str) for each in (self.question, self.why, *self.options)
        ):
            raise ValueError("a question, its options and its why must be text")
        if self.answer not in range(1, len(self.options) + 1):
            raise ValueError(f"answer must be the number of an option, from 1 to {len(self.options)}")


@dataclass(frozen=True)
class Lesson:
    name: str
    title: str
    task: str
    explanation: str
    predict: Quiz | None
    check: Quiz | None
    controls: tuple[str, ...]
    plots: tuple[str, ...]
    readouts: tuple[str, ...]
    subject: str
    settings: Mapping[str, Any]
    claims: list[dict[str, Any]]
    version: int = 1
    scene: str = ""
    defines: tuple[str, ...] = ()
    buttons: tuple[str, ...] = ()
    runs: int = 0
    """That are drawn at every change."""
    methods: tuple[str, ...] = METHODS
    cases: Mapping[str, Quiz] = field(default_factory=dict)

    @property
    def has_bench(self) -> bool:
        return self.subject in _SUBJECTS

    @property
    def texts(self) -> list[str]:
        """In the order in which they are read."""
        quizzes = [
            [] if each is None else [each.question, *each.options, each.why]
            for each in (self.predict, *self.cases.values(), self.check)
        ]
        return [
            self.title,
            self.scene,
            *quizzes[0],
            self.task,
            *(text for each in quizzes[1:-1] for text in each),
            self.explanation,
            *quizzes[-1],
        ]

    def settings_at(self, changes: Mapping[str, Any]) -> Any:
        """The lesson's settings, after `changes`."""
        settings = _SUBJECTS[self.subject]()
        settings.change(**self.settings)
        settings.change(**changes)
        return settings


def load_lessons(folder: Path | None = None) -> tuple[dict[str, Lesson], list[str]]:
    """The built-in lessons and then the folder's, by file name; and a sentence for each file that is broken."""
    lessons, broken = dict(_built_in()), []
    for file in sorted(folder.glob("*.toml") if folder else []):
        try:
            lesson = _read(file)
            lessons[lesson.name] = lesson
        except KeyError as key:
            broken.append(f"{file.name} was left out: it lacks {key}.")
        except (ValueError, TypeError, OSError) as error:
            broken.append(f"{file.name} was left out: {error}")
    return lessons, broken


@cache
def _built_in() -> dict[str, Lesson]:
    return {lesson.name: lesson for lesson in map(_read, sorted(BUILT_IN.glob("*.toml")))}


def _read(file: Path) -> Lesson:
    return _parse(re.sub(r"^\d+[-_]", "", file.stem), tomllib.loads(file.read_text("utf-8-sig")))


def _parse(name: str, data: dict[str, Any]) -> Lesson:
    texts = [data[key] for key in ("title", "task", "explanation")]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("title, task and explanation must be text")
    if data.get("version") == 2:
        return _second_version(name, texts, data)
    subject = _among("subject", [data.get("subject", "pair")], ["pair", "stack-loss"])[0]
    lesson = _lesson(name, texts, subject, Quiz(**data["predict"]), Quiz(**data["check"]), data, PLOTS, BLOCKS)
    return replace(lesson, buttons=("again",) * ("seed" in lesson.controls))


def _second_version(name: str, texts: list[str], data: dict[str, Any]) -> Lesson:
    """It may leave more out, and its keys mean nothing in a file of the first."""
    subject = _among("subject", [data.get("subject", "pair")], [*_SUBJECTS, *_OWN_VIEWS])[0]
    predict, check = (Quiz(**data[key]) if key in data else None for key in ("predict", "check"))
    of_pair = subject == "pair"
    plots = [*PLOTS, *[*OF_RUNS, "trail"] * of_pair]
    data = {"controls": [], "plots": [], "readouts": [], "scene": "", "runs": 0, **data}
    if not isinstance(data["scene"], str) or data["runs"] not in range(1001 if of_pair else 1):
        raise ValueError("scene must be text, and runs a number up to 1000 in a lesson on a pair")
    cases = dict(data.get("cases", {}))
    _among("cases", list(cases), EXERCISES)
    lesson = replace(
        _lesson(name, texts, subject, predict, check, data, plots, [*BLOCKS, *LIVE]),
        version=2,
        scene=data["scene"],
        defines=_among("defines", data.get("defines", []), GLOSSARY),
        buttons=_among("buttons", data.get("buttons", []), ACTIONS if of_pair else []),
        runs=int(data["runs"]),
        methods=_among("methods", data.get("methods") or list(METHODS), METHODS),
        cases={key: Quiz(**each) for key, each in cases.items()},
    )
    if unseen := {*QUOTE.findall(" ".join(lesson.texts))} - ({*lesson.readouts} & LIVE.keys()):
        raise ValueError(f"it quotes {{{{{min(unseen)}}}}}, which has to be a number among its readouts")
    return lesson


def _lesson(
    name: str,
    texts: list[str],
    subject: str,
    predict: Quiz | None,
    check: Quiz | None,
    data: dict[str, Any],
    plots: Sequence[str],
    readouts: Sequence[str],
) -> Lesson:
    fields = _SUBJECTS[subject].FIELDS if subject in _SUBJECTS else ()
    _among("settings", list(data.get("settings", {})), fields)
    lesson = Lesson(
        name,
        texts[0],
        texts[1],
        texts[2],
        predict,
        check,
        _among("controls", data["controls"], fields),
        _among("plots", data["plots"], plots),
        _among("readouts", data.get("readouts", ["verdict"]), readouts),
        subject,
        data.get("settings", {}),
        data.get("claims", []),
    )
    if lesson.has_bench:
        lesson.settings_at({})
    return lesson


def _among(what: str, chosen: Any, allowed: Any) -> tuple[str, ...]:
    if not isinstance(chosen, list) or not all(each in allowed for each in chosen):
        odd = [each for each in chosen if each not in allowed] if isinstance(chosen, list) else [chosen]
        raise ValueError(f"{what} must be among {', '.join(allowed)}; it has {shorten(str(odd[0]))}")
    return tuple(chosen)
