"""From a user's files to a diagnosis, by way of any question that they leave open."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import param

from psis_core import InputError
from psis_core.diagnosis.advice import HEADLINES
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis, standing
from psis_core.errors import AmbiguousInput, RefusalWithOffer, SeparateFits
from psis_core.readers import Options, Reading, read, read_object
from psis_core.readers.meaning.assembly import about
from psis_core.typedefs import Progress, part_of

from ..config import Limits
from .jobs import Job, Run
from .visit import Visit

_MOST_ANSWERS = 24


@dataclass(frozen=True, eq=False)
class Origin:
    """Something that can be read again with other options."""

    files: list[Any]
    local: bool = False
    keep: object = None
    """An object in memory to read instead of files, or else the upload whose folder must stay."""

    def read(self, options: Options, limits: Limits, progress: Progress) -> Reading:
        if not self.files:
            return read_object(self.keep, options, name=type(self.keep).__name__)
        return read(self.files, options, limit=limits.decoded, stream=self.local, progress=progress)


@dataclass(frozen=True, eq=False)
class Loaded:
    origin: Origin | None
    """None for a built-in example."""
    options: Options
    reading: Reading
    found: WeightsDiagnosis | PointwiseDiagnosis


@dataclass(frozen=True)
class Answer:
    label: str
    options: Options
    preview: str = ""


@dataclass(frozen=True)
class Question:
    origin: Origin
    text: str
    answers: list[Answer]
    is_refusal: bool


def without_flags(message: str) -> str:
    """The command's advice to use a flag, reworded for a page that has controls instead."""
    message = message.replace(" with --column", " below").replace(" with --kind log-lik", "")
    return re.sub(r"say --\w+ \S+?(?=\.?$|\.\s)", "say so below", message)


def _offer_to_swap(loaded: Loaded) -> Question | None:
    reading = loaded.reading
    if loaded.origin is None or (axes := reading.provenance.swap) is None:
        return None
    answer = Answer("Swap the axes", replace(loaded.options, axes=axes), reading.layouts.get(axes, ""))
    return Question(loaded.origin, f"{reading.name}: {reading.notes[0].partition(' For ')[0]}", [answer], False)


class Intake(param.Parameterized):
    question = param.ClassSelector(class_=Question)

    def __init__(self, visit: Visit, limits: Limits, deliver: Callable[[Loaded], None]) -> None:
        super().__init__()
        self.job = Job(visit, "Reading")
        self.limits, self._deliver = limits, deliver

    def paste(self, text: str) -> None:
        self.open(Origin([("Pasted numbers", text.encode(errors="replace"))]))

    def refuse(self, message: str) -> None:
        self.question = None
        self.job.cancel(message)

    def open(self, origin: Origin, options: Options | None = None) -> None:
        chosen = options or Options()
        self.question = None

        def work(run: Run) -> list[Loaded] | Question:
            try:
                try:
                    return [self._load(origin, chosen, run)]
                except SeparateFits:
                    return [self._load(replace(origin, files=[file]), chosen, run) for file in origin.files]
            except AmbiguousInput as question:
                return self._ask(origin, chosen, question, run)

        self.job.start(work, self._landed)

    def _landed(self, outcome: list[Loaded] | Question) -> None:
        if isinstance(outcome, Question):
            self.question = outcome
        else:
            for loaded in outcome:
                self._deliver(loaded)
                self.question = _offer_to_swap(loaded)

    def _load(self, origin: Origin, options: Options, progress: Progress) -> Loaded:
        reading = origin.read(options, self.limits, part_of(progress, 0.0, 0.5))
        with about(reading.name):
            return Loaded(origin, options, reading, examine(reading, progress=part_of(progress, 0.5, 1.0)))

    def _ask(self, origin: Origin, options: Options, asked: AmbiguousInput, progress: Progress) -> Question:
        choices = list(asked.choices.items())[:_MOST_ANSWERS]
        answers = [Answer(label, replace(options, **{asked.option: value})) for value, label in choices]
        if asked.together:
            answers.insert(0, Answer("All of them together", replace(options, column=asked.together)))
        elif "weights" in asked.choices and asked.option == "kind":
            answers = [replace(each, preview=self._preview(origin, each.options, progress)) for each in answers]
        elif asked.columns and options.column is None and not isinstance(asked, RefusalWithOffer):
            if asked.option == "column":
                answers.append(Answer("All of them, as a pointwise log-likelihood", replace(options, kind="log-lik")))
            if len(asked.columns) == 2:
                first, second = asked.columns
                answers.append(
                    Answer(f"Two log densities: {first} − {second}", replace(options, column=first, minus=second))
                )
                answers.append(Answer(f"Weights in {first}, h in {second}", replace(options, column=first, h=second)))
        name = str(asked).partition(asked.question)[0]
        return Question(origin, without_flags(name + asked.question), answers, isinstance(asked, RefusalWithOffer))

    def _preview(self, origin: Origin, options: Options, progress: Progress) -> str:
        try:
            found = self._load(origin, options, progress).found
        except InputError:
            return "cannot be read so"
        assert isinstance(found, WeightsDiagnosis)
        k_hat = "" if found.posterior is None else f"k-hat {found.k_hat:.2f}, "
        headline = HEADLINES[standing(found.verdict, found.trusted)].lower()
        return f"{k_hat}ESS {found.psis.ess:,.0f} of {found.draws:,}: {headline}"
