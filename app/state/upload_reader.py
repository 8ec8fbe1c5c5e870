"""Read a visitor's files in the background, and ask the visitor about anything that they leave unclear."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import param

from psis_core import InputError
from psis_core.base.errors import AmbiguousInput, RefusalWithOffer
from psis_core.base.trust import level_name
from psis_core.base.types import Progress
from psis_core.diagnosis.imported_repairs import is_exact_table
from psis_core.diagnosis.results import WeightsDiagnosis
from psis_core.readers import Options, name_and_source

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from . import upload_sorting
from .models import Models
from .origin import LoadedInput, Origin
from .upload_sorting import Choice, UploadQuestion, as_data_of

_MAX_CHOICES = 24
Outcome = list[LoadedInput] | UploadQuestion


class UploadReader(param.Parameterized):
    """Turns uploads into diagnoses and passes them to `deliver`. A refusal appears in ``job.refusal``."""

    question = param.ClassSelector(class_=UploadQuestion)

    def __init__(
        self, visit: Visit, limits: Limits, deliver: Callable[[LoadedInput], None], models: Models | None = None
    ) -> None:
        super().__init__()
        self.job = Job(visit, "Reading")
        self.limits, self._deliver, self._models = limits, deliver, models

    def paste(self, text: str) -> None:
        self.open(Origin([("Pasted numbers", text.encode(errors="replace"))]))

    def refuse(self, message: str) -> None:
        self.question = None
        self.job.cancel(message)

    def drop(self, origin: Origin) -> None:
        """Open an upload. If a model is open, the upload may instead be data or exact values for it."""
        models = self._models
        if not (models and (fits := models.fits())):
            self.open(origin)
            return
        if len(origin.files) == 1 and is_exact_table(name_and_source(origin.files[0])[1]):
            self.refuse("")
            models.use_exact_file(origin)
            return
        # If the upload is not a readable fit, the reason why it is not a data file may be the more useful error.
        refuse_if_bad_data = partial(as_data_of, fits[0], origin, expected=models.expects_data)

        def work(run: Run) -> Outcome:
            if fit_with_data := as_data_of(fits[0], origin, expected=False):
                return [fit_with_data.load(fits[0].options, self.limits, run)]
            try:
                outcome = self._sort(origin, Options(), fits, run)
            except InputError:
                refuse_if_bad_data()
                raise
            if isinstance(outcome, UploadQuestion) and not outcome.is_sorted:
                refuse_if_bad_data()
            return outcome

        self._start(work, is_sorted=False)

    def open(self, origin: Origin, options: Options | None = None) -> None:
        """Open files that may contain one fit or several."""
        fits = self._models.fits() if self._models else []
        self._start(lambda run: self._sort(origin, options or Options(), fits, run), is_sorted=False)

    def reopen(self, origins: Sequence[Origin], options: Options) -> None:
        """Open origins that are each known to be one fit."""

        def work(run: Run) -> Outcome:
            try:
                return [origin.load(options, self.limits, run) for origin in origins]
            except AmbiguousInput as ambiguity:
                return self._question_for(ambiguity, origins[0], options, run)

        self._start(work, is_sorted=True)

    def answer(self, index: int) -> None:
        """Answer the open question with one of its choices."""
        question, self.question = self.question, None
        if question and question.is_sorted:
            self.reopen(question.answers[index].origins or [question.origin], question.answers[index].options)
        elif question:
            self.open(question.origin, question.answers[index].options)

    def _start(self, work: Callable[[Run], Outcome], *, is_sorted: bool) -> None:
        def show(outcome: Outcome) -> None:
            if isinstance(outcome, UploadQuestion):
                self.question = outcome
                return
            for loaded in outcome:
                self._deliver(loaded)
                self.question = upload_sorting.offer_other_reading(loaded)
                visitor_pooled_them = is_sorted or (loaded.origin and loaded.origin.parts)
                if not self.question and not visitor_pooled_them and upload_sorting.pooled_files_disagree(loaded):
                    reason = "These files were pooled as chains of one fit, but they disagree"
                    self.question = upload_sorting.ask_chains_or_models(loaded, reason)

        self.question = None
        self.job.start(work, show)

    def _sort(self, origin: Origin, options: Options, open_fits: list[LoadedInput], run: Run) -> Outcome:
        load = partial(Origin.load, limits=self.limits, progress=run)
        try:
            return upload_sorting.sort_into_fits(origin, options, load, open_fits)
        except AmbiguousInput as ambiguity:
            return replace(self._question_for(ambiguity, origin, options, run), is_sorted=False)

    def _question_for(
        self, ambiguity: AmbiguousInput, origin: Origin, options: Options, progress: Progress
    ) -> UploadQuestion:
        """Turn a reader's error into a question. The buttons take the place of the error's remedies."""
        offered = list(ambiguity.choices.items())[:_MAX_CHOICES]
        choices = [Choice(label, replace(options, **{ambiguity.option: value})) for value, label in offered]
        is_refusal = isinstance(ambiguity, RefusalWithOffer)
        if ambiguity.together:
            choices.insert(0, Choice("All of them together", replace(options, column=ambiguity.together)))
        elif "weights" in ambiguity.choices and ambiguity.option == "kind":
            choices = [replace(choice, preview=self._preview(origin, choice.options, progress)) for choice in choices]
        elif ambiguity.columns and options.column is None and not is_refusal:
            if ambiguity.option == "column":
                choices.append(Choice("All of them, as a pointwise log-likelihood", replace(options, kind="log-lik")))
            if len(ambiguity.columns) == 2:
                first, second = ambiguity.columns
                choices += [
                    Choice(f"Two log densities: {first} − {second}", replace(options, column=first, minus=second)),
                    Choice(f"Weights in {first}, for the mean of {second}", replace(options, column=first, h=second)),
                ]
        return UploadQuestion(origin, ambiguity.message.statement, choices, is_refusal)

    def _preview(self, origin: Origin, options: Options, progress: Progress) -> str:
        """Return the diagnostics that these options would give, in a few words."""
        try:
            diagnosis = origin.load(options, self.limits, progress).diagnosis
        except InputError:
            return "The values cannot be read in this way"
        assert isinstance(diagnosis, WeightsDiagnosis)
        k_hat = "" if diagnosis.posterior is None else f"k-hat {diagnosis.k_hat:.2f}, "
        return f"{k_hat}ESS {diagnosis.psis.ess:,.0f} of {diagnosis.draws:,}: {level_name(diagnosis.trust.level)}"
