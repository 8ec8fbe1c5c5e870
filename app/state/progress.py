"""A student's answers, which their own browser keeps."""

import json
from contextlib import suppress

import param

_LONGEST = 100_000


class Progress(param.Parameterized):
    """A stored format: `{"version": 1, "answers": {lesson: {question: option}}}`, with options counted from 0."""

    answers = param.Dict({})

    def of(self, lesson: str) -> dict[str, int]:
        return self.answers.get(lesson, {})

    def give(self, lesson: str, **answers: int) -> None:
        """An answer that has been given stands."""
        self.answers = self.answers | {lesson: answers | self.of(lesson)}

    def forget(self) -> None:
        self.answers = {}

    def write(self) -> str:
        return json.dumps({"version": 1, "answers": self.answers})

    def read(self, text: str) -> None:
        """What cannot be read is passed over."""
        with suppress(ValueError, KeyError, TypeError, AttributeError, RecursionError):
            stored = json.loads(text[:_LONGEST])["answers"]
            found = {
                lesson: {key: option for key, option in each.items() if type(option) is int}
                for lesson, each in stored.items()
            }
            self.answers = {lesson: self.of(lesson) | found.get(lesson, {}) for lesson in found | self.answers}
