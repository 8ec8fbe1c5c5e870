"""The fitted models that a visitor has open, the one on show, and their comparison."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import param

from psis_core import Comparison, InputError, cases, compare, loo_plus
from psis_core.cases.stack_loss_regression import PARAMETERS
from psis_core.diagnosis.examine import examine, examine_column, with_result
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.draws import Draws
from psis_core.readers import Options, Reading
from psis_core.words import shorten

from ..config import Limits
from .intake import Loaded
from .jobs import Job, Run
from .scenes import Stage, Subject
from .visit import Visit

EXAMPLES = {"normal": "Stack loss, normal", "student-t": "Stack loss, Student-t"}
_CREDIT = "Brownlee's (1965) 21 days at an ammonia plant, in a linear regression with the paper's priors."


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    loaded: Loaded
    found: PointwiseDiagnosis
    """As loaded, or with exact values put in."""
    order: np.ndarray
    """Its observations, worst first."""
    example: str | None = None
    parameters: int | None = None


@cache
def example_model(likelihood: str, draws: int = 4000) -> Model:
    """Frozen and seeded, so every visitor can share it."""
    fit = cases.stack_loss(draws=draws, likelihood=likelihood)
    labels = [f"day {day}" for day in range(1, 22)]
    description = f"Built-in example: {draws:,} draws × 21 observations."
    reading = Reading(EXAMPLES[likelihood], "log-lik", Draws.of(fit.log_lik), description, (_CREDIT,), labels)
    return replace(
        _model(reading.name, Loaded(None, Options(), reading, examine(reading))),
        example=likelihood,
        parameters=PARAMETERS,
    )


def _model(name: str, loaded: Loaded) -> Model:
    assert isinstance(loaded.found, PointwiseDiagnosis)
    return Model(name, loaded, loaded.found, loaded.found.worst_first())


class Models(param.Parameterized):
    models = param.List([], item_type=Model)
    current = param.ClassSelector(class_=Model)
    observation = param.Integer(0, doc="From 0.")
    comparison = param.ClassSelector(class_=Comparison)
    not_compared = param.List([], item_type=str, doc="Why some open models are not in the comparison.")

    def __init__(self, visit: Visit, limits: Limits) -> None:
        super().__init__()
        self.stage = Stage(visit)
        self.job = Job(visit, "Fitting")
        self.comparing = Job(visit, "Comparing")
        self._limits = limits

    def add(self, loaded: Loaded) -> None:
        """A file that was read again takes its own place; the first file takes that of the examples."""
        own = [each for each in self.models if not each.example]
        old = next((each for each in own if each.loaded.origin is loaded.origin), None)
        if old is None and len(own) >= self._limits.models:
            self.job.cancel(f"This server keeps at most {len(own)} models open: close one, then drop the file again.")
            return
        self.job.cancel()
        taken = {each.name for each in own if each is not old}
        names = [loaded.reading.name, *(f"{loaded.reading.name} ({n})" for n in range(2, len(own) + 2))]
        model = _model(next(name for name in names if name not in taken), loaded)
        self._show(model, [model if each is old else each for each in own] if old else [*own, model])

    def open_examples(self, likelihoods: list[str], exact: bool = False) -> None:
        def work(run: Run) -> list[Model]:
            models = [example_model(each) for each in likelihoods]
            return [_with_exact(each, _refit(each)) for each in models] if exact else models

        def done(models: list[Model]) -> None:
            self._show(models[0], [*(each for each in self.models if each.example not in likelihoods), *models])

        self.job.start(work, done, light=likelihoods == ["normal"])

    def select(self, index: int) -> None:
        self._show(self.models[index], self.models)

    def close(self, index: int) -> None:
        closed, rest = self.models[index], self.models[:index] + self.models[index + 1 :]
        if rest:
            self._show(rest[-1] if closed is self.current else self.current, rest)
        else:
            self.models = []
            self.open_examples(["normal"])

    def set_parameters(self, parameters: int | None) -> None:
        if parameters != self.current.parameters:
            self._replace(replace(self.current, parameters=parameters))

    def refit_example(self) -> None:
        model = self.current
        self.job.start(lambda run: _with_exact(model, _refit(model)), lambda new: self._replace(new, model))

    def use_exact(self, text: str) -> None:
        """`text` has a line for each refit: the observation's number from 1, then its exact elpd."""
        model = self.current
        self.job.start(lambda run: _with_exact(model, _parse_exact(text, model.found.count)), self._replace, light=True)

    def _replace(self, new: Model, old: Model | None = None) -> None:
        old = old or self.current
        if old in self.models:
            self._show(new, [new if each is old else each for each in self.models])

    def _show(self, model: Model, models: list[Model]) -> None:
        same = self.current is not None and self.current.loaded is model.loaded
        self.param.update(models=models, current=model, observation=self.observation if same else int(model.order[0]))
        self.comparing.start(lambda run: _compare(model, models), self._compared, light=len(models) == 1)

    def _compared(self, outcome: tuple[Comparison | None, list[str]]) -> None:
        self.param.update(comparison=outcome[0], not_compared=outcome[1])

    @param.depends("current", "observation", watch=True)
    def _inspect(self) -> None:
        found, index, frame = self.current.found, self.observation, self.current.loaded
        if found.reading.provenance.finished:
            self.stage.job.cancel()
            return
        source = found.reading.values
        size = source.draws if isinstance(source.array, np.ndarray) else np.inf  # a file may be slow to read
        self.stage.present(lambda progress: Subject(examine_column(found, index), frame), size)


def _refit(model: Model) -> np.ndarray:
    return cases.stack_loss(draws=1, likelihood=str(model.example)).exact_elpd_i


def _with_exact(model: Model, exact: np.ndarray) -> Model:
    original = model.loaded.found
    assert isinstance(original, PointwiseDiagnosis)
    if original.loo is None:
        raise InputError("Exact values replace those of cross-validation, which takes a log-likelihood.")
    found = with_result(original, loo_plus(original.loo, exact))
    return replace(model, found=found, order=found.worst_first())


def _parse_exact(text: str, count: int) -> np.ndarray:
    exact = np.full(count, np.nan)
    for line in filter(str.strip, text.splitlines()):
        match = re.fullmatch(r"\s*([0-9]{1,9})[\s,;:]+([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*", line)
        if not match or not 1 <= int(match[1]) <= count:
            raise InputError(
                f"“{shorten(line)}” is not an observation's number (1 to {count:,}) and its exact elpd: "
                "write lines such as 21, -6.34."
            )
        exact[int(match[1]) - 1] = float(match[2])
    return exact


def _compare(current: Model, models: list[Model]) -> tuple[Comparison | None, list[str]]:
    """Compare the models whose observations are those of the one on show."""
    results, reasons = {current.name: current.found}, []  # it comes first, so the differences are in its order
    for model in models if current.found.loo else []:
        if model.found.loo is None:
            reasons.append(f"{model.name} holds log ratios, not a log-likelihood, and cannot be compared.")
        elif model.found.count != current.found.count:
            reasons.append(
                f"{model.name} has {model.found.count:,} observations and {current.name} has "
                f"{current.found.count:,}, so they cannot be compared: fit them to the same data."
            )
        else:
            results[model.name] = model.found
    return (compare(results) if len(results) > 1 else None), reasons
