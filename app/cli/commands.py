"""The entry point, and what each command does."""

import argparse
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from psis_core import InputError, Verdict, compare
from psis_core._engine.blocks import thread_count
from psis_core.base.errors import about
from psis_core.base.messages import find_message
from psis_core.base.trust import Trust
from psis_core.base.types import Progress, no_progress, part_of
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Options, Reading, read
from psis_core.report.printing import as_text, comparison_as_text
from psis_core.report.questions import Answer, Answers

from ..exports import summary, tables
from ..markup.remedies import for_command
from ..runtime.config import CLASSROOM, Config, Limits
from . import further_checks
from .arguments import FAILED, REFUSED, parse
from .fit_files import files_of, names_of, read_fit

MakeText = Callable[[], str]
_VERBOSE_HINT = "Run with --verbose for explanations and further checks."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status. A refusal is printed as one line on standard error."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        arguments = parse(words)
        with _scheduler(getattr(arguments, "scheduler", None)):
            return _COMMANDS[arguments.command](arguments) or 0
    except InputError as error:
        refusal = " ".join(for_command(error.message).split())
    except MemoryError:
        refusal = "There is not enough memory. Save the array as .npy, NetCDF or Zarr, which are read in blocks."
    except KeyboardInterrupt:
        return 130
    print("psis-explorer:", refusal, file=sys.stderr)
    return REFUSED


def _scheduler(name: str | None) -> AbstractContextManager[None]:
    if name is None:
        return nullcontext()
    from psis_core._engine.cluster import connect

    return connect(name)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from tqdm import tqdm

    with tqdm(total=1.0, delay=0.3, leave=False, bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}") as bar:
        yield lambda fraction: bar.update(min(fraction, 1.0) - bar.n)


def _options(arguments: argparse.Namespace) -> Options:
    return Options(**{field.name: getattr(arguments, field.name, None) for field in fields(Options)})


def _serve(arguments: argparse.Namespace) -> None:
    for path in [*arguments.files, *filter(None, [arguments.lessons, arguments.data])]:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name.", code="no-such-file")
    if (flag := further_checks.flag_needing_log_lik(arguments)) and not arguments.files:
        raise InputError(f"{flag} applies to a fit, but none was given. Name the files of the fit too.", code="usage")
    for flag in ("workers", "tabs"):
        if getattr(arguments, flag) is not None and getattr(arguments, flag) < 1:
            raise InputError(f"--{flag} must be at least 1.", code="usage")
    can_fork = hasattr(os, "fork") and not arguments.scheduler
    one_for_each_core = arguments.classroom and can_fork and sys.platform == "linux"
    workers = arguments.workers or (thread_count(None) if one_for_each_core else 1)
    if workers > 1 and not can_fork:
        raise InputError(
            "Several workers cannot run on Windows or with --scheduler. Leave out --workers.", code="usage"
        )
    from ..shell import serve

    limits = CLASSROOM if arguments.classroom else Limits()
    limits = replace(limits, tabs=arguments.tabs or limits.tabs)
    limits = replace(limits, kept=limits.kept // workers, drawn_by_all=limits.drawn_by_all // workers)
    config = Config(limits, tuple(arguments.files), _options(arguments), spread=arguments.scheduler is not None)
    config = replace(config, data=arguments.data, adapter=further_checks.adapter_of(arguments))
    config = replace(config, lessons=arguments.lessons or config.lessons)
    address = arguments.address or ("0.0.0.0" if arguments.classroom else "127.0.0.1")
    show = sys.stdout.isatty() and not arguments.no_browser
    serve(config, address=address, port=arguments.port, show=show, workers=workers)


def _diagnose(arguments: argparse.Namespace) -> int:
    others = [arguments.data, arguments.model, *(arguments.merge or []), arguments.groups and Path(arguments.groups)]
    _refuse_to_overwrite(arguments, [*arguments.files, *filter(None, others)])
    with _progress_bar() as progress:
        reading = read(arguments.files, _options(arguments), progress=part_of(progress, 0.0, 0.2))
        wants_log_lik = further_checks.flag_needing_log_lik(arguments) and not arguments.kind
        if wants_log_lik and find_message(reading.notes, "also-log-lik"):
            reading = read(arguments.files, replace(_options(arguments), kind="log-lik"))
        reading = further_checks.with_its_data(reading, arguments)
        repair_starts = 0.4 if arguments.model else 0.8
        diagnosis, answers = _examine(reading, arguments, part_of(progress, 0.2, repair_starts)), Answers()
        if isinstance(diagnosis, PointwiseDiagnosis):
            diagnosis = further_checks.repaired(diagnosis, arguments, part_of(progress, repair_starts, 0.8))
            is_long = arguments.verbose or arguments.json or arguments.report or _is_json(arguments.output)
            everything = bool(is_long) and not arguments.brief
            answers = further_checks.answers_to(diagnosis, arguments, everything, part_of(progress, 0.8, 1.0))
    parameters = arguments.parameters
    printed = answers if arguments.verbose else further_checks.only_requested(answers, arguments)
    _output(
        arguments,
        text=lambda: as_text(diagnosis, parameters, printed, **_text_style(arguments)),
        json=lambda: summary.to_json(diagnosis, parameters, answers, wording=for_command),
        table=lambda: tables.to_csv(diagnosis),
        html=lambda report: report.to_html(diagnosis, parameters, answers=answers),
    )
    judged = [diagnosis, *(answer for answer in (answers.groups, *answers.scaled) if isinstance(answer, Answer))]
    return _exit_status(arguments.fail_on, [result.trust for result in judged])


def _compare(arguments: argparse.Namespace) -> int:
    if len(arguments.fits) < 2:
        raise InputError(
            "A comparison needs at least two fits. Name each one as a file, a folder or a quoted pattern.",
            code="too-few-models",
        )
    files_by_name = dict(zip(names_of(arguments.fits), map(files_of, arguments.fits), strict=True))
    _refuse_to_overwrite(arguments, [file for files in files_by_name.values() for file in files])
    fits: dict[str, Any] = {}
    with _progress_bar() as progress:
        for done, (name, files) in enumerate(files_by_name.items()):
            reading, count = read_fit(name, files, _options(arguments)), len(files_by_name)
            with about(name):
                fits[name] = _examine(reading, arguments, part_of(progress, done / count, (done + 1) / count))
    comparison, readings = compare(fits), {name: fit.reading for name, fit in fits.items()}
    _output(
        arguments,
        text=lambda: comparison_as_text(comparison, readings, **_text_style(arguments)),
        json=lambda: summary.comparison_to_json(comparison, wording=for_command),
        table=lambda: tables.comparison_to_csv(comparison),
        html=lambda report: report.comparison_to_html(comparison, fits),
    )
    return _exit_status(arguments.fail_on, [comparison.trust])


def _examine(
    reading: Reading, arguments: argparse.Namespace, progress: Progress
) -> WeightsDiagnosis | PointwiseDiagnosis:
    if arguments.scheduler and reading.kind == "log-lik" and not reading.provenance.stored_loo:
        from psis_core._engine.cluster import as_dask

        reading = replace(reading, values=as_dask(reading.values))
    return examine(reading, r_eff=arguments.r_eff, tail_length=arguments.tail_length, progress=progress)


def _exit_status(fail_on: str | None, trusts: list[Trust]) -> int:
    """Apply ``--fail-on``. A result that cannot be assessed fails as an unreliable one does, since it may be one."""
    trusted = all(trust.trusted for trust in trusts)
    usable = all(trust.verdict in (Verdict.RELIABLE, Verdict.MORE_DRAWS) for trust in trusts)
    return FAILED if (fail_on == "doubt" and not trusted) or (fail_on == "unreliable" and not usable) else 0


def _refuse_to_overwrite(arguments: argparse.Namespace, inputs: list[Path]) -> None:
    for target in filter(None, [arguments.output, arguments.report]):
        if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
            raise InputError(
                f"Writing {target} would overwrite an input. Choose another name.", code="overwrites-input"
            )


def _text_style(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"verbose": arguments.verbose, "wording": for_command, "hint": _VERBOSE_HINT}


def _is_json(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() == ".json"


def _output(
    arguments: argparse.Namespace, *, text: MakeText, json: MakeText, table: MakeText, html: Callable[[Any], str]
) -> None:
    """Write the files that were asked for, and print the result. `html` is given the module `exports.report`."""
    if arguments.output:
        _write(arguments.output, json() if _is_json(arguments.output) else table())
    if arguments.report:
        from ..exports import report  # This loads Bokeh, which takes longer than most diagnoses.

        _write(arguments.report, html(report))
    print(json() if arguments.json else text(), end="")


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another path.", code="cannot-write"
        ) from None


def _reproduce_paper(arguments: argparse.Namespace) -> None:
    from . import experiments  # This loads param and Panel, which a diagnosis does not need.

    if arguments.command == "figures":
        experiments.figures(arguments)
    else:
        experiments.experiment(arguments, _progress_bar())


_COMMANDS: dict[str, Callable[[argparse.Namespace], int | None]] = {
    "serve": _serve,
    "diagnose": _diagnose,
    "compare": _compare,
    "experiment": _reproduce_paper,
    "figures": _reproduce_paper,
}
