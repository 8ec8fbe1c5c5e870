"""From a user's files to a diagnosis, by way of any question that they leave open."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import param

from psis_core import InputError
from psis_core.base.errors import AmbiguousInput, RefusalWithOffer
from psis_core.base.types import Progress
from psis_core.diagnosis.imported_repairs import is_exact_table
from psis_core.diagnosis.results import WeightsDiagnosis
from psis_core.readers import Options, named
from psis_core.report.advice import HEADLINES

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .origin import Loaded, Origin
from .upload_sorting import Answer, Question, as_data_of, chains_or_models, disagree, offer_for, sort

_MOST_ANSWERS = 24


class Workspace(Protocol):
    expects_data: bool

    def fits(self) -> list[Loaded]:
        """Those that are open, with the one on show first."""

    def take_exact(self, origin: Origin) -> None: ...


class UploadReader(param.Parameterized):
    question = param.ClassSelector(class_=Question)

    def __init__(
        self, visit: Visit, limits: Limits, deliver: Callable[[Loaded], None], workspace: Workspace | None = None
    ) -> None:
        super().__init__()
        self.job = Job(visit, "Reading")
        self.limits, self._deliver, self._workspace = limits, deliver, workspace

    def paste(self, text: str) -> None:
        self.open(Origin([("Pasted numbers", text.encode(errors="replace"))]))

    def refuse(self, message: str) -> None:
        self.question = None
        self.job.cancel(message)

    def drop(self, origin: Origin, *, beside_fit: bool) -> None:
        """`beside_fit` is for the page of fitted models, where a file may be meant for the one on show."""
        workspace = self._workspace
        if not (beside_fit and workspace and (fits := workspace.fits())):
            self.open(origin)
            return
        if len(origin.files) == 1 and is_exact_table(named(origin.files[0])[1]):
            self.refuse("")
            workspace.take_exact(origin)
            return
        expected = workspace.expects_data

        def work(run: Run) -> list[Loaded] | Question:
            if completed := as_data_of(fits[0], origin, expected=False):
                return [completed.load(fits[0].options, self.limits, run)]
            try:
                outcome = self._sorted(origin, Options(), fits, run)
            except InputError:
                as_data_of(fits[0], origin, expected=expected)
                raise
            if isinstance(outcome, Question) and not outcome.settled:
                as_data_of(fits[0], origin, expected=expected)
            return outcome

        self._start(work, offering=True)

    def open(self, origin: Origin, options: Options | None = None) -> None:
        fits = self._workspace.fits() if self._workspace else []
        self._start(lambda run: self._sorted(origin, options or Options(), fits, run), offering=True)

    def reopen(self, origins: Sequence[Origin], options: Options) -> None:
        """Each is known to be one fit."""

        def work(run: Run) -> list[Loaded] | Question:
            try:
                return [each.load(options, self.limits, run) for each in origins]
            except AmbiguousInput as question:
                return self._ask(origins[0], options, question, run)

        self._start(work, offering=False)

    def answer(self, index: int) -> None:
        question, self.question = self.question, None
        if question and question.settled:
            self.reopen(question.answers[index].origins or [question.origin], question.answers[index].options)
        elif question:
            self.open(question.origin, question.answers[index].options)

    def _start(self, work: Callable[[Run], list[Loaded] | Question], *, offering: bool) -> None:
        def landed(outcome: list[Loaded] | Question) -> None:
            if isinstance(outcome, Question):
                self.question = outcome
                return
            for loaded in outcome:
                self._deliver(loaded)
                self.question = offer_for(loaded)
                if offering and not self.question and disagree(loaded) and not (loaded.origin and loaded.origin.parts):
                    self.question = chains_or_models(loaded, "These files were pooled as chains, but they disagree")

        self.question = None
        self.job.start(work, landed)

    def _sorted(self, origin: Origin, options: Options, fits: list[Loaded], run: Run) -> list[Loaded] | Question:
        try:
            return sort(origin, options, lambda each, how: each.load(how, self.limits, run), fits)
        except AmbiguousInput as question:
            return replace(self._ask(origin, options, question, run), settled=False)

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
        return Question(origin, name + asked.question, answers, isinstance(asked, RefusalWithOffer))

    def _preview(self, origin: Origin, options: Options, progress: Progress) -> str:
        try:
            found = origin.load(options, self.limits, progress).diagnosis
        except InputError:
            return "cannot be read so"
        assert isinstance(found, WeightsDiagnosis)
        k_hat = "" if found.posterior is None else f"k-hat {found.k_hat:.2f}, "
        headline = HEADLINES[found.trust.level].lower()
        return f"{k_hat}ESS {found.psis.ess:,.0f} of {found.draws:,}: {headline}"
