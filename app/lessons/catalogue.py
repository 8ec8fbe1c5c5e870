"""Load and check lesson files. docs/teaching.md describes the format."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..state.scenes import PLOTS
from ..state.settings import Settings, StackLossSettings

BUILT_IN = Path(__file__).parent
_SUBJECTS: dict[str, Any] = {"pair": Settings, "stack-loss": StackLossSettings}
_READOUTS = ("verdict", "tiles", "estimates")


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
    predict: Quiz
    check: Quiz
    controls: tuple[str, ...]
    plots: tuple[str, ...]
    readouts: tuple[str, ...]
    subject: str
    settings: Mapping[str, Any]
    claims: list[dict[str, Any]]

    def settings_at(self, changes: Mapping[str, Any]) -> Any:
        """The lesson's settings, after `changes`."""
        settings = _SUBJECTS[self.subject]()
        settings.change(**self.settings)
        settings.change(**changes)
        return settings


def load_lessons(folder: Path | None = None) -> tuple[dict[str, Lesson], list[str]]:
    """The built-in lessons and then the folder's, by file name; and a sentence for each file that is broken."""
    lessons, broken = {}, []
    files = [*sorted(BUILT_IN.glob("*.toml")), *sorted(folder.glob("*.toml") if folder else [])]
    for file in files:
        try:
            lesson = _parse(re.sub(r"^\d+[-_]", "", file.stem), tomllib.loads(file.read_text("utf-8-sig")))
            lessons[lesson.name] = lesson
        except KeyError as key:
            broken.append(f"{file.name} was left out: it lacks {key}.")
        except (ValueError, TypeError, OSError) as error:
            broken.append(f"{file.name} was left out: {error}")
    return lessons, broken


def _parse(name: str, data: dict[str, Any]) -> Lesson:
    texts = [data[key] for key in ("title", "task", "explanation")]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("title, task and explanation must be text")
    subject = _among("subject", [data.get("subject", "pair")], list(_SUBJECTS))[0]
    fields = _SUBJECTS[subject].FIELDS
    _among("settings", list(data.get("settings", {})), fields)
    lesson = Lesson(
        name,
        texts[0],
        texts[1],
        texts[2],
        Quiz(**data["predict"]),
        Quiz(**data["check"]),
        _among("controls", data["controls"], fields),
        _among("plots", data["plots"], PLOTS),
        _among("readouts", data.get("readouts", ["verdict"]), _READOUTS),
        subject,
        data.get("settings", {}),
        data.get("claims", []),
    )
    lesson.settings_at({})
    return lesson


def _among(what: str, chosen: Any, allowed: Any) -> tuple[str, ...]:
    if not isinstance(chosen, list) or not all(each in allowed for each in chosen):
        raise ValueError(f"{what} must be among {', '.join(allowed)}")
    return tuple(chosen)
