"""Loads and validates lesson files. docs/how-to/write-a-lesson.md describes their format."""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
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
from .readouts import QUOTE, READOUTS

BUILT_IN = Path(__file__).parent
SUMMARY_BLOCKS = ("verdict", "tiles", "estimates")
"""The readouts that are a whole block of the weights' summary instead of a single number."""
PLOTS_OF_RUNS = ("estimates", "k-hats", "shares")
_SETTINGS: dict[str, Any] = {"pair": Settings, "stack-loss": StackLossSettings, "challenge": ChallengeSettings}
_VERSION_2_DEFAULTS = {"scene": "", "defines": [], "buttons": [], "runs": 0, "methods": [], "cases": {}}


@dataclass(frozen=True)
class Quiz:
    question: str
    options: list[str]
    answer: int
    """The number of the correct option, counted from 1."""
    why: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.options, list) or not all(isinstance(text, str) for text in self.texts):
            raise ValueError("The keys question and why must be text, and options must be a list of strings.")
        if self.answer not in range(1, len(self.options) + 1):
            raise ValueError(f"The answer must be the number of an option, from 1 to {len(self.options)}.")

    @property
    def texts(self) -> list[str]:
        return [self.question, *self.options, self.why]


@dataclass(frozen=True)
class Lesson:
    """The contents of a lesson file. The fields are named after its keys, except where their docstrings say so."""

    name: str
    """The lesson's id in links and in stored answers, which comes from the file's name."""
    version: int
    kind: str
    """The key ``subject``."""
    title: str
    introduction: str
    """The key ``scene``."""
    task: str
    explanation: str
    predict: Quiz | None
    check: Quiz | None
    cases: Mapping[str, Quiz]
    settings: Mapping[str, Any]
    controls: tuple[str, ...]
    buttons: tuple[str, ...]
    plots: tuple[str, ...]
    readouts: tuple[str, ...]
    runs: int
    methods: tuple[str, ...]
    defines: tuple[str, ...]
    claims: list[dict[str, Any]]

    @property
    def has_demo(self) -> bool:
        """Whether the lesson has controls and plots of weights."""
        return self.kind in _SETTINGS

    @property
    def texts(self) -> list[str]:
        """All the text that a student can see."""
        quizzes = filter(None, [self.predict, *self.cases.values(), self.check])
        quiz_texts = [text for quiz in quizzes for text in quiz.texts]
        return [self.title, self.introduction, self.task, self.explanation, *quiz_texts]

    def initial_settings(self) -> Any:
        settings = _SETTINGS[self.kind]()
        settings.change(**self.settings)
        return settings


def load_lessons(folder: Path | None = None) -> tuple[dict[str, Lesson], list[str]]:
    """Return the built-in lessons followed by those in the folder, and a message for each file that is invalid."""
    lessons, problems = dict(_built_in()), []
    for file in sorted(folder.glob("*.toml") if folder else []):
        try:
            lesson = _read(file)
            lessons[lesson.name] = lesson
        except KeyError as key:
            problems.append(f"{file.name} could not be loaded. The key {key} is missing.")
        except (ValueError, TypeError, OSError) as error:
            problems.append(f"{file.name} could not be loaded. {error}")
    return lessons, problems


@cache
def _built_in() -> dict[str, Lesson]:
    return {lesson.name: lesson for lesson in map(_read, sorted(BUILT_IN.glob("*.toml")))}


def _read(file: Path) -> Lesson:
    table = tomllib.loads(file.read_text("utf-8-sig"))
    if not all(isinstance(table[key], str) for key in ("title", "task", "explanation")):
        raise ValueError("The title, task and explanation must be text.")
    is_version_2 = table.get("version") == 2
    kinds = [*_SETTINGS, "steps", "diagnoses"] if is_version_2 else ["pair", "stack-loss"]
    (kind,) = _choices("subject", [table.get("subject", "pair")], kinds)
    can_repeat = is_version_2 and kind == "pair"
    if is_version_2:
        table = {"controls": [], "plots": [], "readouts": [], **_VERSION_2_DEFAULTS, **table}
    else:  # Version 1 ignores the later keys, even if a file happens to use their names.
        table = {"readouts": ["verdict"], **table, **_VERSION_2_DEFAULTS}
    if not isinstance(table["scene"], str):
        raise ValueError("The scene must be text.")
    if table["runs"] not in range(1001 if can_repeat else 1):
        raise ValueError('The key runs must be a whole number up to 1000, and is only for the subject "pair".')

    fields = _SETTINGS[kind].FIELDS if kind in _SETTINGS else ()
    _choices("settings", list(table.get("settings", {})), fields)
    _choices("cases", list(table["cases"]), EXERCISES)
    controls = _choices("controls", table["controls"], fields)
    buttons = _choices("buttons", table["buttons"], ACTIONS if can_repeat else [])
    predict, check = (Quiz(**table[key]) if key in table or not is_version_2 else None for key in ("predict", "check"))
    lesson = Lesson(
        name=re.sub(r"^\d+[-_]", "", file.stem),
        version=2 if is_version_2 else 1,
        kind=kind,
        title=table["title"],
        introduction=table["scene"],
        task=table["task"],
        explanation=table["explanation"],
        predict=predict,
        check=check,
        cases={key: Quiz(**case) for key, case in dict(table["cases"]).items()},
        settings=table.get("settings", {}),
        controls=controls,
        buttons=("again",) if not is_version_2 and "seed" in controls else buttons,
        plots=_choices("plots", table["plots"], [*PLOTS, *PLOTS_OF_RUNS, "trail"] if can_repeat else PLOTS),
        readouts=_choices("readouts", table["readouts"], [*SUMMARY_BLOCKS, *(READOUTS if is_version_2 else ())]),
        runs=int(table["runs"]),
        methods=_choices("methods", table["methods"] or list(METHODS), METHODS),
        defines=_choices("defines", table["defines"], GLOSSARY),
        claims=table.get("claims", []),
    )
    if lesson.has_demo:
        lesson.initial_settings()  # This raises an error if a value is out of range.
    unlisted = set(QUOTE.findall(" ".join(lesson.texts))) - (READOUTS.keys() & lesson.readouts)
    if unlisted and is_version_2:
        raise ValueError("The text quotes {{" + min(unlisted) + "}}, which is not one of the numbers in its readouts.")
    return lesson


def _choices(key: str, chosen: Any, allowed: Collection[str]) -> tuple[str, ...]:
    """Return the values of a key, after checking that they are a list of allowed names."""
    if not isinstance(chosen, list):
        raise ValueError(f"The key {key} must be a list.")
    if unknown := [name for name in chosen if name not in allowed]:
        fix = f"Choose from {', '.join(allowed)}." if allowed else "Remove the key, since this subject does not use it."
        raise ValueError(f"The key {key} cannot contain {shorten(str(unknown[0]))}. {fix}")
    return tuple(chosen)
