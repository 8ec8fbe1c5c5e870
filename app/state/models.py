"""The fitted models that a visitor has open, the one on show, and their comparison."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import param

from psis_core import Comparison, InputError, compare
from psis_core.cross_validation.result import MatchingHistory
from psis_core.diagnosis.imported_repairs import same_fit, with_repairs_of, with_returned, with_table
from psis_core.diagnosis.repairing import repair_diagnosis
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.readers import named

from ..runtime.config import Limits
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .model import Model, example_model
from .origin import Loaded, Origin


class Models(param.Parameterized):
    models = param.List([], item_type=Model)
    current = param.ClassSelector(class_=Model)
    observation = param.Integer(0, doc="From 0.")
    comparison = param.ClassSelector(class_=Comparison)
    not_compared = param.List([], item_type=str, doc="Why some open models are not in the comparison.")
    closed = param.ClassSelector(class_=Model, doc="The last one, which can be opened again.")
    trails = param.Dict({}, doc="By observation, of a repair that is under way.")

    def __init__(self, visit: Visit, limits: Limits) -> None:
        super().__init__()
        self.job = Job(visit, "Fitting")
        self.comparing = Job(visit, "Comparing")
        self.repairing = Job(visit, "Repairing", long=True, stoppable=True)
        self.expects_data = False
        self._limits = limits

    @property
    def own(self) -> list[Model]:
        return [each for each in self.models if not each.example]

    def fits(self) -> list[Loaded]:
        return [each.loaded for each in sorted(self.models, key=lambda each: each is not self.current)]

    def add(self, loaded: Loaded) -> None:
        """A file that was read again takes its own place; the first file takes that of the examples."""
        own, origin, new = self.own, loaded.origin, Model.of(loaded.reading.name, loaded)
        remark = ""
        if loaded.reading.provenance.stored_loo and (new.loo.exact.any() or new.loo.matched.any()):
            for each in sorted(own, key=lambda each: each is not self.current):
                if not each.diagnosis.loo or each.diagnosis.reading.provenance.stored_loo:
                    continue
                if same_fit(each.loo, new.loo):
                    self._change(each, lambda it: it.with_result(with_repairs_of(it.loo, new.loo, it.plain)))
                    return
                if each.loo.flagged.size and each.diagnosis.count == new.diagnosis.count and not remark:
                    remark = (
                        f"{new.name} was computed from other draws than {each.name}, so it has opened as a model of "
                        "its own. To repair a fit, bring the result of those very draws."
                    )
        before = (origin, *origin.parts[:1]) if origin else ()
        old = next((each for each in own if each.loaded.origin in before), None)
        if old is None and len(own) >= self._limits.models:
            self.job.cancel(f"This server keeps at most {len(own)} models open: close one, then drop the file again.")
            return
        self.job.cancel(remark)
        taken = {each.name for each in own if each is not old}
        names = [new.name, *(f"{new.name} ({n})" for n in range(2, len(own) + 2))]
        new = replace(new, name=next(name for name in names if name not in taken))
        self._show(new, [new if each is old else each for each in own] if old else [*own, new])
        if old and old.is_repaired and new.diagnosis.loo and old.loo.draws == new.loo.draws:
            self._change(new, partial(_with_repairs, old=old))

    def restore(self, models: list[Model], current: Model | None) -> None:
        """Those of an earlier visit, in the place of the examples, unless `current` is None."""
        if current is None and self.current is not None:
            self._show(self.current, [*self.models, *(each for each in models if not each.example)])
        else:
            self.job.cancel()
            dropped = [each for each in self.own if not (each.loaded.origin and each.loaded.origin.local)]
            self._show(current or models[0], [*models, *dropped])

    def open_examples(self, likelihoods: list[str], *, exact: bool = False, matched: bool = False) -> None:
        def opened(likelihood: str) -> Model:
            model = example_model(likelihood)
            if exact and model.loo.flagged.size:
                return model.refitted()
            if matched and model.adapter and model.loo.flagged.size:
                return model.showing(repair_diagnosis(model.diagnosis, model.adapter))
            return model

        def done(models: list[Model]) -> None:
            self._show(models[0], [*(each for each in self.models if each.example not in likelihoods), *models])

        self.job.start(lambda run: list(map(opened, likelihoods)), done, light=likelihoods == ["normal"])

    def open_protein(self, models: list[Model]) -> None:
        """They take the place of the examples, and of another protein's."""
        self.job.cancel()
        self._show(models[0], [*(each for each in self.own if not each.is_protein), *models])

    def select(self, key: int) -> None:
        self._show(self._by_key(key), self.models)

    def close(self, key: int) -> None:
        closed = self._by_key(key)
        rest = [each for each in self.models if each is not closed]
        self._show(next(reversed(rest), None) if closed is self.current else self.current, rest, closed=closed)

    def reopen(self) -> None:
        if (model := self.closed) and len(self.own) < self._limits.models:
            names = {each.name for each in self.models}
            model = replace(model, name=f"{model.name} (again)") if model.name in names else model
            self._show(model, [*(each for each in self.models if each.key != model.key), model], closed=None)

    def set_parameters(self, parameters: int | None) -> None:
        if self.current and parameters != self.current.parameters:
            self._replace(replace(self.current, parameters=parameters))

    def repair(self) -> None:
        model = self.current

        def work(run: Run) -> Model:
            def watch(trail: MatchingHistory) -> None:
                run.land(lambda: setattr(self, "trails", self.trails | {trail.observation: trail}))

            def so_far(found: PointwiseDiagnosis) -> None:
                """What has been mended stays so, even if the rest is cancelled or the tab is reloaded."""
                run.land(partial(self._replace, model.showing(found), repairing=True))

            return model.showing(
                repair_diagnosis(model.diagnosis, model.adapter, progress=run, watch=watch, so_far=so_far)
            )

        self.trails = {}
        self.repairing.start(work, self._replace)
        self.param.trigger("trails")

    def undo_repair(self) -> None:
        self.job.cancel()
        self._replace(self.current.as_loaded())

    def refit(self) -> None:
        self.job.start(self.current.refitted, self._replace)

    def use_exact(self, text: str) -> None:
        self._change(self.current, lambda model: model.with_result(with_table(model.loo, text, model.plain)))

    def take_exact(self, origin: Origin) -> None:
        self._change(
            self.current,
            lambda model: model.with_result(with_returned(model.loo, *named(origin.files[0]), model.plain)),
        )

    def _by_key(self, key: int) -> Model:
        return next(each for each in self.models if each.key == key)

    def _change(self, model: Model, change: Callable[[Model], Model]) -> None:
        self.job.start(lambda run: change(model), self._replace)

    def _replace(self, new: Model, *, repairing: bool = False) -> None:
        if any(each.key == new.key for each in self.models):
            self._show(new, [new if each.key == new.key else each for each in self.models], repairing)

    def _show(self, model: Model | None, models: list[Model], repairing: bool = False, **more: Model | None) -> None:
        same = model is not None and self.current is not None and self.current.loaded is model.loaded
        if not repairing and (not same or model is None or model.diagnosis is not self.current.diagnosis):
            self.repairing.cancel()
        observation = self.observation if same else int(model.order[0]) if model else 0
        self.param.update(models=models, current=model, observation=observation, **more)
        self.comparing.start(
            lambda run: _compare(model, models) if model else (None, []), self._compared, light=len(models) < 2
        )

    def _compared(self, outcome: tuple[Comparison | None, list[str]]) -> None:
        self.param.update(comparison=outcome[0], not_compared=outcome[1])


def _with_repairs(model: Model, old: Model) -> Model:
    """A fit keeps its repairs when it gains its data, but not when other values are read from its file."""
    with suppress(InputError):
        return model.with_result(with_repairs_of(model.loo, old.loo))
    return model


def _compare(current: Model, models: list[Model]) -> tuple[Comparison | None, list[str]]:
    """Compare the models whose observations are those of the one on show."""
    results, reasons = {current.name: current.diagnosis}, []  # it comes first, so the differences are in its order
    for model in models if current.diagnosis.loo else []:
        if model.diagnosis.loo is None:
            reasons.append(f"{model.name} holds log ratios, not a log-likelihood, and cannot be compared.")
        elif model.diagnosis.count != current.diagnosis.count:
            reasons.append(
                f"{model.name} has {model.diagnosis.count:,} observations and {current.name} has "
                f"{current.diagnosis.count:,}, so they cannot be compared: fit them to the same data."
            )
        else:
            results[model.name] = model.diagnosis
    return (compare(results) if len(results) > 1 else None), reasons
