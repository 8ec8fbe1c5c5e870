"""Checks that input is refused for the right reason, without depending on how the reason is worded."""

from contextlib import contextmanager

import pytest

from psis_core import InputError
from psis_core.readers import AmbiguousInput
from psis_explorer.markup.remedies import for_command


@contextmanager
def refused(code, match=None, **fields):
    """Expect an `InputError` with this code and these fields. `match` is a pattern for the facts in its text."""
    with pytest.raises(InputError, match=match) as raised:
        yield raised
    assert raised.value.code == code
    assert {name: raised.value.fields.get(name) for name in fields} == fields


@contextmanager
def asks_for(option, *choices):
    """Expect a question about an option, whose first choices are these and which the command words as flags."""
    with pytest.raises(AmbiguousInput) as raised:
        yield raised
    question = raised.value
    assert (question.option, list(question.choices)[: len(choices)]) == (option, list(choices))
    for flag in [f"--{option} {choice}" for choice in choices] or [f"--{option}"]:
        assert flag in for_command(question.message)


def note_codes(reading):
    return [note.code for note in reading.notes]
