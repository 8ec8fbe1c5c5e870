"""Decide what uploaded files are: the chains of one fit, several models, or data for a fit that is already open."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from psis_core import InputError
from psis_core.base.errors import AmbiguousInput, SeparateFits, about
from psis_core.base.formatting import listing
from psis_core.base.messages import find_message
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.diagnosis.same_fit import may_be_one_fit
from psis_core.readers import Options, name_and_source
from psis_core.readers.formats.stan_run import is_console_log
from psis_core.readers.meaning.names import is_weight_or_density
from psis_core.readers.side_data import is_stan_data, read_columns, with_data
from psis_core.readers.text.decoding import read_whole_text

from .origin import LoadedInput, Origin

_MAX_DATA_BYTES_PER_OBSERVATION = 400
Load = Callable[[Origin, Options], LoadedInput]


@dataclass(frozen=True)
class Choice:
    """One button of an `UploadQuestion`."""

    label: str
    options: Options
    preview: str = ""
    """A second line for the button, which says what choosing it would do."""
    origins: tuple[Origin, ...] = ()
    """What to open, if that is not the origin of the question."""


@dataclass(frozen=True)
class UploadQuestion:
    """A question about how to read an upload, which the visitor answers with a button."""

    origin: Origin
    text: str
    answers: list[Choice]
    is_refusal: bool = False
    is_sorted: bool = True
    """Whether it is already known which of the files are chains of one fit."""


def as_data_of(fit: LoadedInput, upload: Origin, *, expected: bool) -> Origin | None:
    """Return the fit's origin with the upload as its data, or None if the upload adds no data or groups to the fit.

    If a data file is `expected`, an upload that cannot serve as one is an error.
    """
    if fit.origin is None or fit.reading.kind != "log-lik" or len(upload.files) > 1:
        return None
    (name, source), count = name_and_source(upload.files[0]), fit.reading.values.observations
    size, is_for_stan = len(source) if isinstance(source, bytes) else source.stat().st_size, is_stan_data(source)
    if not is_for_stan and size > _MAX_DATA_BYTES_PER_OBSERVATION * count + 10_000:
        return None
    try:
        with about(name):
            columns = {} if is_for_stan else read_columns(source, count)
        if any(is_weight_or_density(key) or key == "elpd_i" for key in columns):
            return None
        before, after = fit.reading.provenance, with_data(fit.reading, name, source).provenance
    except InputError:
        if expected or (is_for_stan and fit.reading.provenance.stan):
            raise
        return None
    adds_groups = any(labels is not before.extras.groupings.get(key) for key, labels in after.extras.groupings.items())
    adds_outcome = after.observed is not before.observed
    return fit.origin.with_data(upload) if adds_outcome or adds_groups or is_for_stan or expected else None


def sort_into_fits(
    origin: Origin, options: Options, load: Load, open_fits: list[LoadedInput]
) -> list[LoadedInput] | UploadQuestion:
    """Load the files as one fit or as several. Return a question instead if they could be either."""
    try:
        loaded = load(origin, options)
    except SeparateFits:
        fits = [load(part, options) for part in _group_by_model(origin, options, load)]
        # Saved results come last, because they may be repairs of the other fits.
        return sorted(fits, key=lambda fit: fit.reading.provenance.stored_loo is not None)
    diagnosis, provenance = loaded.diagnosis, loaded.reading.provenance
    if not isinstance(diagnosis, PointwiseDiagnosis) or diagnosis.loo is None or origin.local:
        return [loaded]
    if provenance.files > 1 and not provenance.model and not provenance.stan:
        first, *others = [load(part, options) for part in _one_origin_per_file(origin)]
        if not all(_could_be_one_fit(first, other) for other in others):
            return ask_chains_or_models(loaded, "These files differ more than the chains of one fit should")
    for fit in open_fits:
        if fit.origin and fit.origin.files and _could_be_one_fit(fit, loaded):
            text = f"{loaded.reading.name} looks like another chain of {fit.reading.name}. How should it be opened?"
            answers = [
                Choice("Another chain", fit.options, "Pool it with that fit", (fit.origin.with_chains(origin),)),
                Choice("A separate model", options, "Compare the two"),
            ]
            return UploadQuestion(origin, text, answers)
    return [loaded]


def ask_chains_or_models(loaded: LoadedInput, reason: str) -> UploadQuestion:
    origin, options = loaded.origin, loaded.options
    assert origin is not None
    separate = _one_origin_per_file(origin)
    separate[0] = replace(separate[0], parts=(origin,))
    answers = [
        Choice("Different models", options, "Open them separately and compare them", tuple(separate)),
        Choice("Chains of one fit", options, "Pool their draws"),
    ]
    names = listing([name_and_source(part.files[0])[0] for part in separate])
    return UploadQuestion(origin, f"{reason} ({names}). How should they be opened?", answers)


def offer_other_reading(loaded: LoadedInput) -> UploadQuestion | None:
    """Return a question that offers another way to read the input, if its notes suggest one."""
    reading, origin, options = loaded.reading, loaded.origin, loaded.options
    if origin is None:
        return None
    if (axes := reading.provenance.suggested_axes) and (note := find_message(reading.notes, "axes-may-be-swapped")):
        choice = Choice("Swap the axes", replace(options, axes=axes), reading.layouts.get(axes, ""))
    elif note := find_message(reading.notes, "also-log-lik"):
        as_log_lik = replace(options, kind="log-lik", column=None, minus=None)
        choice = Choice("Cross-validate it", as_log_lik, "Use the log-likelihood, corrected by these ratios")
    else:
        return None
    return UploadQuestion(origin, f"{reading.name}: {note.statement}", [choice])


def pooled_files_disagree(loaded: LoadedInput) -> bool:
    is_pooled = loaded.reading.kind == "log-lik" and loaded.reading.provenance.files > 1
    return is_pooled and any(concern.code == "not-converged" for concern in loaded.diagnosis.concerns)


def _could_be_one_fit(first: LoadedInput, second: LoadedInput) -> bool:
    one, other = first.diagnosis, second.diagnosis
    return isinstance(one, PointwiseDiagnosis) and isinstance(other, PointwiseDiagnosis) and may_be_one_fit(one, other)


def _is_side_file(file: Any) -> bool:
    """Return whether this is Stan's data, settings or console log, which go with every fit in the upload."""
    name, source = name_and_source(file)
    with suppress(InputError):
        if is_console_log(read_whole_text(source, 200)):
            return True
    return is_stan_data(source) or name.lower().endswith(("config.json", "metric.json"))


def _one_origin_per_file(origin: Origin) -> list[Origin]:
    side_files = list(filter(_is_side_file, origin.files))
    return [replace(origin, files=[file, *side_files], parts=()) for file in origin.files if file not in side_files]


def _group_by_model(origin: Origin, options: Options, load: Load) -> list[Origin]:
    """Group Stan's files by the model that they name. Any other file is a fit by itself."""
    parts, groups = _one_origin_per_file(origin), defaultdict(list)
    for position, part in enumerate(parts):
        try:
            reading = load(part, options).reading
        except AmbiguousInput:
            return parts
        model = reading.provenance.model
        groups[model if model and reading.values.chains == 1 else position].append(part)
    return [
        replace(chains[0], files=[*(chain.files[0] for chain in chains), *chains[0].files[1:]])
        for chains in groups.values()
    ]
