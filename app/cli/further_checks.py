"""What the flags of `psis-explorer diagnose` add to a fit: its data, a repair, and the other questions."""

import argparse
from dataclasses import replace
from pathlib import Path

from psis_core import InputError
from psis_core.base.formatting import listing
from psis_core.base.types import Progress
from psis_core.diagnosis.examine import with_result
from psis_core.diagnosis.imported_repairs import with_returned
from psis_core.diagnosis.repairing import Adapter, adapter_for, repair_diagnosis
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Reading, named
from psis_core.readers.side_data import is_stan_data, read_columns, with_data
from psis_core.report.questions import Answers, Unanswered, answer_all, check_prior, leave_groups_out
from psis_core.report.questions.prior import PARTS, raised

_OF_A_FIT = ("model", "data", "merge", "groups", "prior_power", "likelihood_power")


def needs_log_lik(arguments: argparse.Namespace) -> str | None:
    """The first flag that only a log-likelihood can serve."""
    given = (name for name in _OF_A_FIT if getattr(arguments, name, None) is not None)
    return next((f"--{name.replace('_', '-')}" for name in given), None)


def adapter_of(arguments: argparse.Namespace) -> Adapter | None:
    if arguments.model is None:
        return None
    data = arguments.data or next((each for each in arguments.files if is_stan_data(each)), None)
    return adapter_for(arguments.model, data)


def with_its_data(reading: Reading, arguments: argparse.Namespace) -> Reading:
    if reading.kind != "log-lik" and (flag := needs_log_lik(arguments)):
        raise InputError(f"{flag} takes a pointwise log-likelihood, and {reading.name} holds weights: leave it out.")
    if arguments.data is None:
        return reading
    return with_data(reading, *named(arguments.data), arguments.y, needed=arguments.model is None)


def repaired(found: PointwiseDiagnosis, arguments: argparse.Namespace, progress: Progress) -> PointwiseDiagnosis:
    plain = found.result
    for path in arguments.merge or []:
        found = with_result(found, with_returned(found.result, *named(path), plain))
    adapter = adapter_of(arguments)
    return repair_diagnosis(found, adapter, progress=progress) if adapter else found


def answers_to(
    found: PointwiseDiagnosis | WeightsDiagnosis, arguments: argparse.Namespace, progress: Progress
) -> Answers:
    if isinstance(found, WeightsDiagnosis):
        return Answers()
    groups = _groups(arguments.groups, found)
    if arguments.brief:
        answers = Answers(groups=None if groups is None else leave_groups_out(found, groups, progress))
    else:
        answers = answer_all(found, groups, progress)
    if groups is not None and found.reading.provenance.stored_loo:
        raise InputError("A finished result holds no draws to sum within groups: bring the log-likelihood.")
    powers = {part: power for part in PARTS if (power := getattr(arguments, f"{part}_power")) is not None}
    if not powers:
        return answers
    if isinstance(prior := answers.prior or check_prior(found), Unanswered):
        raise InputError(f"The {next(iter(powers))} cannot be raised to a power. {prior.text}")
    return replace(answers, prior=prior, scaled=tuple(raised(prior, *each) for each in powers.items()))


def _groups(given: str | None, found: PointwiseDiagnosis) -> object:
    """A coordinate's name, or the labels in a file."""
    if given is None or given in found.reading.provenance.extras.groupings or not Path(given).exists():
        return given
    try:
        columns = {
            name: each for name, each in read_columns(Path(given), found.count).items() if each.size == found.count
        }
    except InputError as error:
        raise InputError(f"{given}: {error}") from None
    if len(columns) != 1:
        raise InputError(
            f"{given} has {len(columns)} columns with a value for each observation ({listing(list(columns))}): "
            "give it as --data, and name one with --groups."
        )
    return next(iter(columns.values()))
