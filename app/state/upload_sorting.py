"""Sort what was dropped: chains of one fit, rival models, or something for a fit that is already open."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

from psis_core import InputError
from psis_core.base.errors import AmbiguousInput, SeparateFits
from psis_core.base.formatting import listing
from psis_core.base.messages import find_message
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.diagnosis.same_fit import may_be_one_fit
from psis_core.readers import Options, named
from psis_core.readers.formats.stan_run import is_console_log
from psis_core.readers.meaning.names import is_known
from psis_core.readers.side_data import is_stan_data, read_columns, text_of, with_data

from .origin import Load, Loaded, Origin

_LARGEST_TABLE = 400  # bytes an observation, in a file that may hold data


@dataclass(frozen=True)
class Answer:
    label: str
    options: Options
    preview: str = ""
    origins: tuple[Origin, ...] = ()
    """What to open, if not the question's own origin."""


@dataclass(frozen=True)
class Question:
    origin: Origin
    text: str
    answers: list[Answer]
    is_refusal: bool = False
    settled: bool = True
    """Whether it is known by now which of the files are chains of one fit."""


def as_data_of(fit: Loaded, dropped: Origin, *, expected: bool) -> Origin | None:
    """The fit's origin with the dropped file as its data, if it gains any. If that is `expected`, says why not."""
    if fit.origin is None or fit.reading.kind != "log-lik" or len(dropped.files) > 1:
        return None
    (name, source), count = named(dropped.files[0]), fit.reading.values.observations
    size, stan = len(source) if isinstance(source, bytes) else source.stat().st_size, is_stan_data(source)
    if not stan and size > _LARGEST_TABLE * count + 10_000:
        return None
    try:
        if not stan and any(is_known(key) or key == "elpd_i" for key in read_columns(source, count)):
            return None
        before, after = fit.reading.provenance, with_data(fit.reading, name, source).provenance
    except InputError as error:
        if expected or (stan and fit.reading.provenance.stan):
            raise InputError(str(error) if str(error).startswith(name[:40]) else f"{name}: {error}") from None
        return None
    gains = after.observed is not before.observed or any(
        labels is not before.extras.groupings.get(key) for key, labels in after.extras.groupings.items()
    )
    return fit.origin.with_data(dropped) if gains or stan or expected else None


def sort(origin: Origin, options: Options, load: Load, others: list[Loaded]) -> list[Loaded] | Question:
    """`others` are the fits that are open."""
    try:
        loaded = load(origin, options)
    except SeparateFits:
        return sorted((load(each, options) for each in _by_model(origin, options, load)), key=_is_finished)
    if not isinstance(found := loaded.diagnosis, PointwiseDiagnosis) or found.loo is None or origin.local:
        return [loaded]
    provenance = loaded.reading.provenance
    if provenance.files > 1 and not provenance.model and not provenance.stan:
        fits = [load(each, options).diagnosis for each in _each_alone(origin)]
        if not all(isinstance(each, PointwiseDiagnosis) and may_be_one_fit(fits[0], each) for each in fits[1:]):  # type: ignore[arg-type]
            return chains_or_models(loaded, "These files do not agree as the chains of one fit should")
    for other in others:
        if (
            other.origin
            and other.origin.files
            and isinstance(other.diagnosis, PointwiseDiagnosis)
            and may_be_one_fit(other.diagnosis, found)
        ):
            text = f"{loaded.reading.name} looks like another chain of {other.reading.name}, which is open. Is it?"
            answers = [
                Answer("Another chain", other.options, "Pool it with that fit", (other.origin.with_chains(origin),)),
                Answer("A model of its own", options, "Compare the two"),
            ]
            return Question(origin, text, answers)
    return [loaded]


def chains_or_models(loaded: Loaded, why: str) -> Question:
    origin, options = loaded.origin, loaded.options
    assert origin is not None
    alone = _each_alone(origin)
    alone[0] = replace(alone[0], parts=(origin,))
    answers = [
        Answer("Different models", options, "Open each, and compare them", tuple(alone)),
        Answer("Chains of one fit", options, "Pool their draws"),
    ]
    return Question(origin, f"{why} ({listing([named(each.files[0])[0] for each in alone])}). What are they?", answers)


def offer_for(loaded: Loaded) -> Question | None:
    """Another way to read what is now on show."""
    reading, origin, options = loaded.reading, loaded.origin, loaded.options
    if origin is None:
        return None
    if axes := reading.provenance.swap:
        answer = Answer("Swap the axes", replace(options, axes=axes), reading.layouts.get(axes, ""))
        return Question(origin, f"{reading.name}: {reading.notes[0].partition(' For ')[0]}", [answer])
    if find_message(reading.notes, "also-log-lik"):
        answer = Answer(
            "Cross-validate it", replace(options, kind="log-lik", column=None, minus=None), "corrected by these ratios"
        )
        return Question(
            origin, f"{reading.name}: These are the approximation's ratios. It also holds a log-likelihood.", [answer]
        )
    return None


def disagree(loaded: Loaded) -> bool:
    pooled = loaded.reading.kind == "log-lik" and loaded.reading.provenance.files > 1
    return pooled and any(each.code == "not-converged" for each in loaded.diagnosis.concerns)


def _is_finished(loaded: Loaded) -> bool:
    return loaded.reading.provenance.stored_loo is not None


def _is_beside(file: object) -> bool:
    """Stan's data, settings and logs go with every fit among the files."""
    name, source = named(file)  # type: ignore[arg-type]
    with suppress(InputError):
        if is_console_log(text_of(source, 200)):
            return True
    return is_stan_data(source) or name.lower().endswith(("config.json", "metric.json"))


def _each_alone(origin: Origin) -> list[Origin]:
    beside = list(filter(_is_beside, origin.files))
    return [replace(origin, files=[file, *beside], parts=()) for file in origin.files if file not in beside]


def _by_model(origin: Origin, options: Options, load: Load) -> list[Origin]:
    """Stan's files are chains of the model that they name. Any other is a fit of its own."""
    groups = defaultdict(list)
    for place, each in enumerate(_each_alone(origin)):
        try:
            reading = load(each, options).reading
        except AmbiguousInput:
            return _each_alone(origin)
        groups[reading.provenance.model if reading.values.chains == 1 and reading.provenance.model else place].append(
            each
        )
    return [
        replace(alike[0], files=[*(each.files[0] for each in alike), *alike[0].files[1:]]) for alike in groups.values()
    ]
