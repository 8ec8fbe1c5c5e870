"""What the flags of `psis-explorer diagnose` add to a fit: its data, a repair, and further analyses."""

import argparse
from dataclasses import replace
from pathlib import Path

from psis_core import InputError
from psis_core.base.errors import about
from psis_core.base.formatting import listing
from psis_core.base.types import Progress
from psis_core.diagnosis.examine import with_result
from psis_core.diagnosis.imported_repairs import with_repair_file
from psis_core.diagnosis.questions.prior import PARTS
from psis_core.diagnosis.repairing import Adapter, adapter_for, repair_diagnosis
from psis_core.diagnosis.results import PointwiseDiagnosis
from psis_core.readers import Reading, name_and_source
from psis_core.readers.side_data import is_stan_data, read_columns, with_data
from psis_core.report.questions import Answers, Unanswered, answer_all, check_predictions, check_prior, leave_groups_out
from psis_core.report.questions.prior import raise_to_power

_FLAGS_NEEDING_LOG_LIK = ("model", "data", "merge", "groups", "prior_power", "likelihood_power")


def flag_needing_log_lik(arguments: argparse.Namespace) -> str | None:
    """Return the first flag that was given and applies only to a log-likelihood."""
    given = (name for name in _FLAGS_NEEDING_LOG_LIK if getattr(arguments, name, None) is not None)
    return next((f"--{name.replace('_', '-')}" for name in given), None)


def adapter_of(arguments: argparse.Namespace) -> Adapter | None:
    """Return the model named by ``--model``, with its data."""
    if arguments.model is None:
        return None
    data = arguments.data or next(filter(is_stan_data, arguments.files), None)
    return adapter_for(arguments.model, data)


def with_its_data(reading: Reading, arguments: argparse.Namespace) -> Reading:
    """Add the file named by ``--data`` to the reading."""
    if reading.kind != "log-lik" and (flag := flag_needing_log_lik(arguments)):
        raise InputError(
            f"{flag} needs a pointwise log-likelihood, but {reading.name} contains weights. Leave out {flag}.",
            code="not-a-log-likelihood",
        )
    if arguments.data is None:
        return reading
    return with_data(reading, *name_and_source(arguments.data), arguments.y, needed=arguments.model is None)


def repaired(fit: PointwiseDiagnosis, arguments: argparse.Namespace, progress: Progress) -> PointwiseDiagnosis:
    """Apply the repairs named by ``--merge``, and then moment matching if there is a ``--model``."""
    plain = fit.result
    for path in arguments.merge or []:
        fit = with_result(fit, with_repair_file(fit.result, *name_and_source(path), plain))
    adapter = adapter_of(arguments)
    return repair_diagnosis(fit, adapter, progress=progress) if adapter else fit


def answers_to(fit: PointwiseDiagnosis, arguments: argparse.Namespace, everything: bool, progress: Progress) -> Answers:
    """Run the analyses that the flags ask for, or with `everything` all those that the fit allows."""
    groups = _groups(arguments.groups, fit)
    if groups is not None and fit.reading.provenance.stored_loo:
        raise InputError(
            "A saved result contains no draws, so its observations cannot be grouped. Provide the fit itself.",
            code="no-draws",
        )
    if everything:
        answers = answer_all(fit, groups, progress)
    else:
        can_run = not (arguments.brief or fit.trust.withheld_by)
        answers = Answers(
            predictions=check_predictions(fit) if can_run and _asks_for_predictions(arguments) else None,
            groups=None if groups is None else leave_groups_out(fit, groups, progress),
            prior=check_prior(fit) if can_run and arguments.prior else None,
        )
    powers = {part: power for part in PARTS if (power := getattr(arguments, f"{part}_power")) is not None}
    if not powers:
        return answers
    if isinstance(prior := answers.prior or check_prior(fit), Unanswered):
        raise InputError(f"The {next(iter(powers))} cannot be raised to a power. {prior.text}", code="cannot-scale")
    scaled = tuple(raise_to_power(prior, part, power) for part, power in powers.items())
    return replace(answers, prior=prior, scaled=scaled)


def only_requested(answers: Answers, arguments: argparse.Namespace) -> Answers:
    """Leave out the answers that were computed only for the JSON or the HTML report."""
    predictions = answers.predictions if _asks_for_predictions(arguments) else None
    prior = answers.prior if arguments.prior or answers.scaled else None
    return replace(answers, why=(), predictions=predictions, prior=prior)


def _asks_for_predictions(arguments: argparse.Namespace) -> bool:
    return bool(arguments.data or arguments.y or arguments.predictions)


def _groups(given: str | None, fit: PointwiseDiagnosis) -> object:
    """Return the name of one of the fit's coordinates, or the group labels in a file of that name."""
    if given is None or given in fit.reading.provenance.extras.groupings or not Path(given).exists():
        return given
    with about(given):
        columns = read_columns(Path(given), fit.count)
    columns = {name: column for name, column in columns.items() if column.size == fit.count}
    if len(columns) != 1:
        raise InputError(
            f"{given} has {len(columns)} columns with a value for each observation ({listing(list(columns))}), but one "
            "is needed. Give the file as --data, and name the column with --groups.",
            code="unknown-grouping",
        )
    return next(iter(columns.values()))
