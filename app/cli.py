"""The `psis-explorer` command."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import fields, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from psis_core import InputError
from psis_core.diagnosis.results import diagnose
from psis_core.experiments import EXPERIMENTS
from psis_core.readers import Options, read
from psis_core.readers.record import KINDS
from psis_core.typedefs import Progress, no_progress, part_of

from .config import CLASSROOM, Config, Limits
from .exports import summary, tables


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="psis-explorer", description="Pareto smoothed importance sampling. With no command: serve.")
    parser.add_argument("--version", action="version", version=version("psis-explorer"))
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="serve the dashboard, on localhost unless told otherwise")
    check = commands.add_parser("diagnose", help="diagnose weights or a fitted model")
    experiment = commands.add_parser("experiment", help="run one of the paper's experiments and print its CSV")
    figures = commands.add_parser("figures", help="recompute the paper's figures and print them beside ours")

    for command, count in ((serve, "*"), (check, "+")):
        command.add_argument("files", nargs=count, type=Path, metavar="FILE", help="a file, or the chains of one fit")
        command.add_argument("--kind", choices=KINDS, help="what the values are, where no name says")
        command.add_argument("--column", metavar="NAME", help="the column or variable to read")
        command.add_argument("--minus", metavar="NAME", help="log proposal densities to subtract from --column")
        command.add_argument("--h", metavar="NAME", help="a column whose mean under the target is wanted")
        command.add_argument("--axes", help="the array's axes, such as observation,draw or draw,chain,observation")
        command.add_argument("--decimal", choices=("point", "comma"), help="a text file's decimal mark")
        command.add_argument("--sheet", metavar="NAME", help="the sheet of an Excel workbook")
    for command in (serve, check, experiment):
        command.add_argument("--scheduler", help="compute on Dask: a scheduler's address, processes or threads")

    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument("--address", help="the interface to listen on")
    serve.add_argument("--classroom", action="store_true", help="listen on the network, with lower limits")
    serve.add_argument("--lessons", type=Path, metavar="FOLDER", help="a folder of further lessons")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    check.add_argument("--json", action="store_true", help="print JSON")
    check.add_argument(
        "--output", type=Path, metavar="FILE", help="write the table as CSV, or the summary if FILE ends in .json"
    )
    check.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
    check.add_argument("--r-eff", type=float, help="relative efficiency; by default from the chains, or 1")
    check.add_argument("--tail-length", type=int, metavar="M")
    check.add_argument("--parameters", type=int, metavar="P", help="the model's number of parameters, to read p_loo by")
    experiment.add_argument("experiment", choices=EXPERIMENTS)
    experiment.add_argument(
        "settings", nargs="*", metavar="NAME=VALUE", help="as in a link, such as draws=1000 replications=50"
    )
    experiment.add_argument("--paper", action="store_true", help="start from the paper's settings")
    figures.add_argument("--seed", type=int, default=0)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exits 0 whatever the verdict, and 2 with one line on standard error when it refuses the input."""
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        arguments = _parser().parse_args(words)
        with _scheduler(getattr(arguments, "scheduler", None)):
            {"serve": _serve, "diagnose": _diagnose, "experiment": _experiment, "figures": _figures}[arguments.command](
                arguments
            )
    except InputError as error:
        print("psis-explorer:", " ".join(str(error).split()), file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "psis-explorer: Out of memory: save the array as .npy, NetCDF or Zarr, which are streamed.", file=sys.stderr
        )
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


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
    return Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})


def _serve(arguments: argparse.Namespace) -> None:
    for path in [*arguments.files, *filter(None, [arguments.lessons])]:
        if not path.exists():
            raise InputError(f"{path} does not exist: check the name.")
    from .server import serve

    limits = CLASSROOM if arguments.classroom else Limits()
    config = Config(limits, tuple(arguments.files), _options(arguments), spread=arguments.scheduler is not None)
    address = arguments.address or ("0.0.0.0" if arguments.classroom else "127.0.0.1")
    show = sys.stdout.isatty() and not arguments.no_browser
    serve(replace(config, lessons=arguments.lessons or config.lessons), address=address, port=arguments.port, show=show)


def _diagnose(arguments: argparse.Namespace) -> None:
    for target in filter(None, [arguments.output, arguments.report]):
        if target.exists() and any(file.exists() and target.samefile(file) for file in arguments.files):
            raise InputError(f"Writing {target} would overwrite the input: choose another name.")
    with _progress_bar() as progress:
        reading = read(arguments.files, _options(arguments), progress=part_of(progress, 0.0, 0.2))
        computed = reading
        if arguments.scheduler and reading.kind == "log-lik":
            from psis_core._engine.cluster import as_dask

            computed = replace(reading, values=as_dask(reading.values))
        found = diagnose(
            computed, r_eff=arguments.r_eff, tail_length=arguments.tail_length, progress=part_of(progress, 0.2, 1.0)
        )
    result: tuple[Any, ...] = (found, reading, arguments.parameters)
    if arguments.output:
        _write(
            arguments.output,
            summary.to_json(*result) if arguments.output.suffix.lower() == ".json" else tables.to_csv(found),
        )
    if arguments.report:
        from .exports import report

        _write(arguments.report, report.to_html(*result))
    print((summary.to_json if arguments.json else summary.to_text)(*result), end="")


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror}): choose another place.") from None


def _experiment(arguments: argparse.Namespace) -> None:
    from psis_core.experiments.study import run

    from .state.experiments import ExperimentSettings

    settings = ExperimentSettings()
    query = dict(each.partition("=")[::2] for each in arguments.settings)
    if unknown := query.keys() - {*settings.pair.FIELDS, "replications"}:
        raise InputError(f"There is no setting {min(unknown)}: use replications, {', '.join(settings.pair.FIELDS)}.")
    if problems := settings.follow(query | {"experiment": arguments.experiment}, paper=arguments.paper):
        raise InputError(problems[0].removeprefix("The link's ").replace("was ignored", "is refused"))
    study = settings.study()
    with _progress_bar() as progress:
        for results in run(study, settings.replications, spread=arguments.scheduler is not None, progress=progress):
            latest = results
    print(tables.charts_to_csv(study.summarise(latest)), end="")


def _figures(arguments: argparse.Namespace) -> None:
    from psis_core.experiments.figures import FIGURES, measure

    print("| Setting | Paper | Ours | Runs |\n|---|---|---|---|")
    for figure in FIGURES:
        mean, error = measure(figure, figure.runs, arguments.seed)
        ours = f"{mean:.2f} ± {error:.3f}" if figure.runs > 1 else f"{mean:.2f}"
        print(f"| {figure.setting} | {figure.paper} | {ours} | {figure.runs} |", flush=True)
