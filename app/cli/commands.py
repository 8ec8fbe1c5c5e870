"""The `psis-explorer` command."""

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
from psis_core.base.types import Progress, no_progress, part_of
from psis_core.diagnosis.examine import examine
from psis_core.diagnosis.results import PointwiseDiagnosis, WeightsDiagnosis
from psis_core.readers import Options, Reading, read
from psis_core.report.printing import as_text, paragraphs
from psis_core.report.questions.answer import Answer

from ..exports import summary, tables
from ..markup.remedies import for_command
from ..runtime.config import CLASSROOM, Config, Limits
from . import further_checks
from .arguments import FAILED, REFUSED, parse
from .fit_files import files_of, names_of, read_fit

Make = Callable[[], str]


def main(argv: Sequence[str] | None = None) -> int:
    """Exits 0 whatever the verdict unless told to `--fail-on` it. A refusal is one line on standard error."""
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
        print("psis-explorer:", " ".join(for_command(error.message).split()), file=sys.stderr)
        return REFUSED
    except MemoryError:
        print(
            "psis-explorer: Out of memory: save the array as .npy, NetCDF or Zarr, which are streamed.", file=sys.stderr
        )
        return REFUSED
    except KeyboardInterrupt:
        return 130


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
        yield lambda share: bar.update(min(share, 1.0) - bar.n)


def _options(arguments: argparse.Namespace) -> Options:
    return Options(**{field.name: getattr(arguments, field.name, None) for field in fields(Options)})


def _serve(arguments: argparse.Namespace) -> None:
    for path in [*arguments.files, *filter(None, [arguments.lessons, arguments.data])]:
        if not path.exists():
            raise InputError(f"{path} does not exist: check the name.")
    if (flag := further_checks.needs_log_lik(arguments)) and not arguments.files:
        raise InputError(f"{flag} goes with a fit: name its files too.")
    for flag in ("workers", "tabs"):
        if getattr(arguments, flag) is not None and getattr(arguments, flag) < 1:
            raise InputError(f"--{flag} must be at least 1.")
    can_fork = hasattr(os, "fork") and not arguments.scheduler
    workers = arguments.workers or (
        thread_count(None) if arguments.classroom and can_fork and sys.platform == "linux" else 1
    )
    if workers > 1 and not can_fork:
        raise InputError("Several workers run neither on Windows nor beside --scheduler: leave --workers out.")
    from ..runtime.server import serve

    limits = CLASSROOM if arguments.classroom else Limits()
    limits = replace(limits, tabs=arguments.tabs or limits.tabs)
    limits = replace(limits, kept=limits.kept // workers, drawn_by_all=limits.drawn_by_all // workers)
    config = Config(limits, tuple(arguments.files), _options(arguments), spread=arguments.scheduler is not None)
    config = replace(config, data=arguments.data, adapter=further_checks.adapter_of(arguments))
    address = arguments.address or ("0.0.0.0" if arguments.classroom else "127.0.0.1")
    show = sys.stdout.isatty() and not arguments.no_browser
    serve(
        replace(config, lessons=arguments.lessons or config.lessons),
        address=address,
        port=arguments.port,
        show=show,
        workers=workers,
    )


def _diagnose(arguments: argparse.Namespace) -> int:
    others = [arguments.data, arguments.model, *(arguments.merge or []), arguments.groups and Path(arguments.groups)]
    _spare_inputs(arguments, [*arguments.files, *filter(None, others)])
    with _progress_bar() as progress:
        reading = read(arguments.files, _options(arguments), progress=part_of(progress, 0.0, 0.2))
        if (
            further_checks.needs_log_lik(arguments)
            and find_message(reading.notes, "also-log-lik")
            and not arguments.kind
        ):
            reading = read(arguments.files, replace(_options(arguments), kind="log-lik"))
        halfway = 0.4 if arguments.model else 0.8
        found = _examine(further_checks.with_its_data(reading, arguments), arguments, part_of(progress, 0.2, halfway))
        if isinstance(found, PointwiseDiagnosis):
            found = further_checks.repaired(found, arguments, part_of(progress, halfway, 0.8))
        answers = further_checks.answers_to(found, arguments, part_of(progress, 0.8, 1.0))
    parameters = arguments.parameters
    _put_out(
        arguments,
        text=lambda: as_text(found, parameters) + answers.as_text(),
        json=lambda: summary.to_json(found, parameters, answers),
        table=lambda: tables.to_csv(found),
        html=lambda report: report.to_html(found, parameters, answers=answers),
    )
    asked = [each.advice for each in (answers.groups, *answers.scaled) if isinstance(each, Answer)]
    trusted = found.trusted and all(each.level == Verdict.RELIABLE for each in asked)
    return _status(arguments.fail_on, trusted, [found.verdict, *(each.verdict for each in asked)])


def _compare(arguments: argparse.Namespace) -> int:
    if len(arguments.fits) < 2:
        raise InputError("A comparison needs at least two fits: name each as a file, a folder or a quoted pattern.")
    files = dict(zip(names_of(arguments.fits), map(files_of, arguments.fits), strict=True))
    _spare_inputs(arguments, [file for each in files.values() for file in each])
    fits: dict[str, Any] = {}
    with _progress_bar() as progress:
        for done, (name, each) in enumerate(files.items()):
            reading = read_fit(name, each, _options(arguments))
            with about(name):
                fits[name] = _examine(reading, arguments, part_of(progress, done / len(files), (done + 1) / len(files)))
    compared = compare(fits)
    read_as = [f"{name}: {' '.join([fit.reading.description, *fit.reading.notes])}" for name, fit in fits.items()]
    _put_out(
        arguments,
        text=lambda: f"{paragraphs(read_as)}\n{compared}\n",
        json=lambda: summary.comparison_to_json(compared),
        table=lambda: tables.comparison_to_csv(compared),
        html=lambda report: report.comparison_to_html(compared, fits),
    )
    verdicts = [each.verdict for each in compared.models] if compared.ranked else [Verdict.WITHHELD]
    return _status(arguments.fail_on, compared.trusted, verdicts)


def _examine(
    reading: Reading, arguments: argparse.Namespace, progress: Progress
) -> WeightsDiagnosis | PointwiseDiagnosis:
    if arguments.scheduler and reading.kind == "log-lik" and not reading.provenance.stored_loo:
        from psis_core._engine.cluster import as_dask

        reading = replace(reading, values=as_dask(reading.values))
    return examine(reading, r_eff=arguments.r_eff, tail_length=arguments.tail_length, progress=progress)


def _status(fail_on: str | None, trusted: bool, verdicts: Sequence[Verdict | None]) -> int:
    """A withheld verdict fails as an unreliable one does, since it may hide one."""
    usable = set(verdicts) <= {Verdict.RELIABLE, Verdict.MORE_DRAWS}
    return FAILED if (fail_on == "doubt" and not trusted) or (fail_on == "unreliable" and not usable) else 0


def _spare_inputs(arguments: argparse.Namespace, files: list[Path]) -> None:
    for target in filter(None, [arguments.output, arguments.report]):
        if target.exists() and any(file.exists() and target.samefile(file) for file in files):
            raise InputError(f"Writing {target} would overwrite the input: choose another name.")


def _put_out(arguments: argparse.Namespace, *, text: Make, json: Make, table: Make, html: Callable[[Any], str]) -> None:
    if arguments.output:
        _write(arguments.output, json() if arguments.output.suffix.lower() == ".json" else table())
    if arguments.report:
        from ..exports import report  # loads Bokeh, which takes longer than most diagnoses

        _write(arguments.report, html(report))
    print(json() if arguments.json else text(), end="")


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}): choose another place.") from None


def _study(arguments: argparse.Namespace) -> None:
    from . import experiments  # loads param and Panel, which a diagnosis does without

    if arguments.command == "figures":
        experiments.figures(arguments)
    else:
        experiments.experiment(arguments, _progress_bar())


_COMMANDS: dict[str, Callable[[argparse.Namespace], int | None]] = {
    "serve": _serve,
    "diagnose": _diagnose,
    "compare": _compare,
    "experiment": _study,
    "figures": _study,
}
