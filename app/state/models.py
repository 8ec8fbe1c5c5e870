"""The fitted models that a visitor has open, the one that is shown, and their comparison."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import param

from psis_core import Comparison, InputError, compare
from psis_core.cross_validation.result import MatchingHistory
from psis_core.diagnosis.imported_repairs import from_same_draws, with_exact_table, with_repair_file, with_repairs_of
from psis_core.diagnosis.repairing import repair_diagnosis
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.readers import name_and_source

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .model import Model, example_model
from .origin import LoadedInput, Origin


class Models(param.Parameterized):
    """The state of the Fitted model page. Every change goes through `_show`, which also updates the comparison."""

    models = param.List([], item_type=Model)
    current = param.ClassSelector(class_=Model)
    observation = param.Integer(0, doc="The selected observation, counted from 0.")
    comparison = param.ClassSelector(class_=Comparison)
    not_compared = param.List([], item_type=str, doc="The reasons why some open models are not in the comparison.")
    closed = param.ClassSelector(class_=Model, doc="The model that was closed last, which can be reopened.")
    live_histories = param.Dict({}, doc="The moment matching history of each observation, while a repair is running.")

    def __init__(self, visit: Visit, limits: Limits) -> None:
        super().__init__()
        self.job = Job(visit, "Fitting")
        self.comparing = Job(visit, "Comparing")
        self.repairing = Job(visit, "Repairing", long=True, stoppable=True)
        self.expects_data = False
        """Whether the page has asked for group labels, so that the next upload is probably a data file."""
        self._limits = limits

    @property
    def own(self) -> list[Model]:
        """The open models other than the built-in examples."""
        return [model for model in self.models if not model.example]

    def fits(self) -> list[LoadedInput]:
        """Return the inputs of the open models, starting with the current one."""
        return [model.loaded for model in self._current_first(self.models)]

    def add(self, loaded: LoadedInput) -> None:
        """Open an upload in place of the examples, and in place of any earlier reading of the same files.

        A saved repair of a fit that is already open is applied to that fit instead.
        """
        own, origin, new = self.own, loaded.origin, Model.from_loaded(loaded)
        repairable = self._could_be_repaired_by(new)
        if fit := next((model for model in repairable if from_same_draws(model.loo, new.loo)), None):
            self._change(lambda: fit.with_result(with_repairs_of(fit.loo, new.loo, fit.original_loo)))
            return
        superseded = (origin, *origin.parts[:1]) if origin else ()
        old = next((model for model in own if model.loaded.origin in superseded), None)
        if old is None and len(own) >= self._limits.models:
            self.job.cancel(f"This server allows {len(own)} open models. Close one, and then upload the file again.")
            return
        self.job.cancel(_why_not_applied(new, repairable))
        taken = {model.name for model in own if model is not old}
        names = [new.name, *(f"{new.name} ({number})" for number in range(2, len(own) + 2))]
        new = replace(new, name=next(name for name in names if name not in taken))
        self._show(new, [new if model is old else model for model in own] if old else [*own, new])
        if old and old.is_repaired and new.diagnosis.loo and old.loo.draws == new.loo.draws:
            self._change(partial(_with_earlier_repairs, new, old))

    def _could_be_repaired_by(self, saved: Model) -> list[Model]:
        """Return the open fits with draws, if the new model is a saved result that contains repairs."""
        if saved.has_draws or not (saved.loo.exact.any() or saved.loo.matched.any()):
            return []
        return [model for model in self._current_first(self.own) if model.diagnosis.loo and model.has_draws]

    def restore(self, models: list[Model], current: Model | None) -> None:
        """Reopen the models of an earlier visit. They replace the examples, unless `current` is None."""
        if current is None and self.current is not None:
            self._show(self.current, [*self.models, *(model for model in models if not model.example)])
        else:
            self.job.cancel()
            uploaded = [model for model in self.own if not (model.loaded.origin and model.loaded.origin.local)]
            self._show(current or models[0], [*models, *uploaded])

    def open_examples(self, likelihoods: list[str], *, exact: bool = False, matched: bool = False) -> None:
        """Open built-in examples, optionally repaired by exact refits or by moment matching."""

        def prepare(likelihood: str) -> Model:
            model = example_model(likelihood)
            if exact and model.loo.flagged.size:
                return model.refitted()
            if matched and model.adapter and model.loo.flagged.size:
                return model.with_diagnosis(repair_diagnosis(model.diagnosis, model.adapter))
            return model

        def show(examples: list[Model]) -> None:
            self._show(examples[0], [*(model for model in self.models if model.example not in likelihoods), *examples])

        self.job.start(lambda run: list(map(prepare, likelihoods)), show, light=likelihoods == ["normal"])

    def open_protein(self, models: list[Model]) -> None:
        """Open the fits of one protein, in place of the examples and of any other protein's fits."""
        self.job.cancel()
        self._show(models[0], [*(model for model in self.own if not model.is_protein), *models])

    def select(self, key: int) -> None:
        self._show(self._by_key(key), self.models)

    def close(self, key: int) -> None:
        closed = self._by_key(key)
        rest = [model for model in self.models if model is not closed]
        self._show(next(reversed(rest), None) if closed is self.current else self.current, rest, closed=closed)

    def reopen(self) -> None:
        if (reopened := self.closed) and len(self.own) < self._limits.models:
            if any(model.name == reopened.name for model in self.models):
                reopened = replace(reopened, name=f"{reopened.name} (again)")
            others = [model for model in self.models if model.key != reopened.key]
            self._show(reopened, [*others, reopened], closed=None)

    def set_parameters(self, parameters: int | None) -> None:
        if self.current and parameters != self.current.parameters:
            self._replace(replace(self.current, parameters=parameters))

    def repair(self) -> None:
        """Start moment matching on the current model."""
        model = self.current

        def work(run: Run) -> Model:
            def show_step(history: MatchingHistory) -> None:
                run.land(lambda: setattr(self, "live_histories", self.live_histories | {history.observation: history}))

            def keep_partial(diagnosis: PointwiseDiagnosis) -> None:
                # Finished repairs are kept, even if the rest is cancelled or the tab is reloaded.
                run.land(partial(self._replace, model.with_diagnosis(diagnosis), repairing=True))

            done = repair_diagnosis(model.diagnosis, model.adapter, progress=run, watch=show_step, so_far=keep_partial)
            return model.with_diagnosis(done)

        self.live_histories = {}
        self.repairing.start(work, self._replace)
        self.param.trigger("live_histories")

    def undo_repair(self) -> None:
        self.job.cancel()
        self._replace(self.current.without_repairs())

    def refit(self) -> None:
        self.job.start(self.current.refitted, self._replace)

    def use_exact(self, text: str) -> None:
        """Apply exact values that were typed in to the current model."""
        model = self.current
        self._change(lambda: model.with_result(with_exact_table(model.loo, text, model.original_loo)))

    def use_exact_file(self, origin: Origin) -> None:
        """Apply an uploaded table of exact values to the current model."""
        model = self.current

        def repaired() -> Model:  # This has to refer to `origin`, because an upload is deleted with its last reference.
            return model.with_result(with_repair_file(model.loo, *name_and_source(origin.files[0]), model.original_loo))

        self._change(repaired)

    def _current_first(self, models: list[Model]) -> list[Model]:
        return sorted(models, key=lambda model: model is not self.current)

    def _by_key(self, key: int) -> Model:
        return next(model for model in self.models if model.key == key)

    def _change(self, compute: Callable[[], Model]) -> None:
        """Compute a new version of an open model in the background, and then show it."""
        self.job.start(lambda run: compute(), self._replace)

    def _replace(self, new: Model, *, repairing: bool = False) -> None:
        if any(model.key == new.key for model in self.models):
            self._show(new, [new if model.key == new.key else model for model in self.models], repairing)

    def _show(self, model: Model | None, models: list[Model], repairing: bool = False, **more: Model | None) -> None:
        same_input = model is not None and self.current is not None and self.current.loaded is model.loaded
        if not repairing and (not same_input or model is None or model.diagnosis is not self.current.diagnosis):
            self.repairing.cancel()
        observation = self.observation if same_input else int(model.worst_first[0]) if model else 0
        self.param.update(models=models, current=model, observation=observation, **more)
        self.comparing.start(
            lambda run: _compare(model, models) if model else (None, []),
            lambda outcome: self.param.update(comparison=outcome[0], not_compared=outcome[1]),
            light=len(models) < 2,
        )


def _why_not_applied(saved: Model, fits: list[Model]) -> str:
    """Return a warning if a saved repair seems meant for one of these fits but has other draws, and otherwise ""."""
    for fit in fits:
        if fit.loo.flagged.size and fit.diagnosis.count == saved.diagnosis.count:
            return (
                f"{saved.name} does not come from the draws of {fit.name}, so it was opened as a separate model. "
                "To repair a fit, upload a repair that was computed from the same draws."
            )
    return ""


def _with_earlier_repairs(new: Model, old: Model) -> Model:
    """Carry repairs over to a new reading of a fit, unless that reading has a different log-likelihood."""
    with suppress(InputError):
        return new.with_result(with_repairs_of(new.loo, replace(old.loo, concerns=())))  # It was checked afresh.
    return new


def _compare(current: Model, models: list[Model]) -> tuple[Comparison | None, list[str]]:
    """Compare the models that have as many observations as the current one, and say why any other is left out."""
    # The current model comes first, so that the pointwise differences are in the order of its observations.
    diagnoses, reasons = {current.name: current.diagnosis}, []
    for model in models if current.diagnosis.loo else []:
        if model.diagnosis.loo is None:
            reasons.append(f"{model.name} contains log ratios rather than a log-likelihood, so it cannot be compared.")
        elif model.diagnosis.count != current.diagnosis.count:
            reasons.append(
                f"{model.name} has {model.diagnosis.count:,} observations and {current.name} has "
                f"{current.diagnosis.count:,}, so they cannot be compared. Fit both models to the same data."
            )
        else:
            diagnoses[model.name] = model.diagnosis
    return (compare(diagnoses) if len(diagnoses) > 1 else None), reasons
