"""A student's answers to the lessons, which are stored in their own browser."""

import json
from contextlib import suppress

import param

_MOST_CHARACTERS = 100_000


class LessonProgress(param.Parameterized):
    """The stored format is `{"version": 1, "answers": {lesson: {question: option}}}`. Options count from 0."""

    answers = param.Dict({})

    def answers_to(self, lesson: str) -> dict[str, int]:
        return self.answers.get(lesson, {})

    def record(self, lesson: str, **answers: int) -> None:
        """Record answers. An earlier answer to the same question is never replaced."""
        self.answers = self.answers | {lesson: answers | self.answers_to(lesson)}

    def forget(self) -> None:
        self.answers = {}

    def to_json(self) -> str:
        return json.dumps({"version": 1, "answers": self.answers})

    def load_json(self, text: str) -> None:
        """Merge in the stored answers, ignoring anything that cannot be read."""
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            stored = json.loads(text[:_MOST_CHARACTERS])["answers"]
            valid = {
                lesson: {key: option for key, option in answers.items() if type(option) is int}
                for lesson, answers in stored.items()
            }
            self.answers = {lesson: self.answers_to(lesson) | valid.get(lesson, {}) for lesson in valid | self.answers}
