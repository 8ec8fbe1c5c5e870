"""The command's arguments and its help."""

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from psis_core import InputError
from psis_core.experiments import EXPERIMENTS
from psis_core.readers.record import CHOICES, KINDS

REFUSED, FAILED = 2, 3
_STATUS = f"exit status: 0 whatever the verdict, {REFUSED} if the input is refused, {FAILED} if --fail-on applies."
_EXAMPLES = {
    "serve": [
        "psis-explorer                         the dashboard, on localhost",
        "psis-explorer serve fit.nc            the same, with a file already open",
    ],
    "diagnose": [
        "psis-explorer diagnose fit_*.csv      one fit, from the files of its chains",
        "psis-explorer diagnose draws.csv --column log_p --minus log_q --h theta",
        "psis-explorer diagnose fit_*.csv --model model.stan --data data.json      and repair it",
        "psis-explorer diagnose fit.nc --groups school --prior-power 0.5",
        "psis-explorer diagnose fit.nc --fail-on doubt --report fit.html",
    ],
    "compare": [
        "psis-explorer compare normal.nc robust.nc",
        "psis-explorer compare 'pooled_*.csv' varying/ --json      quote a pattern, so that it stays one fit",
    ],
    "experiment": [
        "psis-explorer experiment rate --paper replications=2000 > rate.csv",
        "psis-explorer experiment calibration replications=50",
        "psis-explorer experiment proteins --data tables/ refits=true > proteins.csv",
    ],
    "figures": ["psis-explorer figures --seed 1"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _epilog(examples: list[str], *after: str) -> dict[str, Any]:
    text = "\n\n".join(["\n  ".join(["examples:", *examples]), *after])
    return {"epilog": text, "formatter_class": argparse.RawDescriptionHelpFormatter}


def parse(words: list[str]) -> argparse.Namespace:
    """Files and settings may stand on both sides of a flag, which argparse by itself does not allow."""
    parser = parser_of_commands()
    arguments, others = parser.parse_known_args(words)
    listed = next((name for name in ("files", "fits", "settings") if hasattr(arguments, name)), None)
    if others and (listed is None or any(word.startswith("-") for word in others)):
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    if listed:
        getattr(arguments, listed).extend(map(Path, others) if listed == "files" else others)
    return arguments


def parser_of_commands() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="psis-explorer",
        description="Pareto smoothed importance sampling. With no command: serve.",
        **_epilog([lines[0] for lines in _EXAMPLES.values()], _STATUS),
    )
    parser.add_argument("--version", action="version", version=version("psis-explorer"))
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, does: str, *after: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=does, description=does, **_epilog(_EXAMPLES[name], *after))

    serve = add("serve", "serve the dashboard, on localhost unless told otherwise")
    check = add("diagnose", "say whether weights or a fitted model can be trusted", _STATUS)
    compare = add("compare", "rank fitted models by how well they predict", _STATUS)
    experiment = add("experiment", "run an experiment and print its CSV")
    figures = add("figures", "recompute the paper's figures and print them beside ours")

    compare.add_argument("--kind", choices=["log-lik"], help="values that no name describes are a log-likelihood")
    compare.add_argument("fits", nargs="+", metavar="FIT", help="a file, or a folder or quoted pattern of chains")
    for command, count in ((serve, "*"), (check, "+")):
        command.add_argument("files", nargs=count, type=Path, metavar="FILE", help="a file, or the chains of one fit")
        command.add_argument("--kind", choices=KINDS, help="what the values are, where no name says")
        command.add_argument("--minus", metavar="NAME", help="log proposal densities to subtract from --column")
        command.add_argument("--h", metavar="NAME", help="a column whose mean under the target is wanted")
        command.add_argument("--data", type=Path, metavar="FILE", help="the fit's data: Stan's JSON, or a CSV")
        command.add_argument("--model", type=Path, metavar="FILE", help="its Stan program, to repair it with")
        command.add_argument("--y", metavar="NAME", help="the variable of the data that the model predicts")
        command.add_argument("--predictions", metavar="NAME", help="the replicated data, if not named as y_rep is")
        command.add_argument("--prior", metavar="NAME,...", help="the log prior, if not lprior or all of log_prior")
    for command in (serve, check, compare):
        command.add_argument(
            "--column", action="append", metavar="NAME", help="the variable to read; repeat it to take several together"
        )
        command.add_argument("--header", choices=CHOICES["header"], help="whether a first row of numbers is a header")
        command.add_argument("--missing", choices=CHOICES["missing"], help="leave out empty observations and draws")
        command.add_argument("--axes", help="the array's axes, such as observation,draw or draw,chain,observation")
        command.add_argument("--decimal", choices=("point", "comma"), help="a text file's decimal mark")
        command.add_argument("--sheet", metavar="NAME", help="the sheet of an Excel workbook")
    for command in (serve, check, compare, experiment):
        command.add_argument("--scheduler", help="compute on Dask: a scheduler's address, processes or threads")

    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument("--address", help="the interface to listen on")
    serve.add_argument("--classroom", action="store_true", help="listen on the network, with lower limits")
    serve.add_argument("--workers", type=int, metavar="N", help="processes; with --classroom on Linux, one a core")
    serve.add_argument("--tabs", type=int, metavar="N", help="the most that may be open at once; by default 200")
    serve.add_argument("--lessons", type=Path, metavar="FOLDER", help="a folder of further lessons")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    for command in (check, compare):
        command.add_argument("--json", action="store_true", help="print JSON")
        command.add_argument(
            "--output", type=Path, metavar="FILE", help="write the table as CSV, or the summary if FILE ends in .json"
        )
        command.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
        command.add_argument(
            "--fail-on",
            choices=("doubt", "unreliable"),
            help=f"exit {FAILED} unless trusted (doubt), or if unreliable, invalid or withheld (unreliable)",
        )
        command.add_argument("--r-eff", type=float, help="relative efficiency; by default from the chains, or 1")
        command.add_argument("--tail-length", type=int, metavar="M", help="instead of the paper's rule")
    check.add_argument("--parameters", type=int, metavar="P", help="their number, if the file's count is wrong")
    check.add_argument(
        "--merge",
        type=Path,
        action="append",
        metavar="FILE",
        help="a repaired result, or a CSV of exact values; may be repeated",
    )
    check.add_argument("--groups", metavar="NAME|FILE", help="leave out a group at a time: a coordinate, or a CSV")
    for part in ("prior", "likelihood"):
        check.add_argument(f"--{part}-power", type=float, metavar="A", help=f"raise the {part} to this power")
    check.add_argument("--brief", action="store_true", help="the verdict alone, and only the questions asked for")
    experiment.add_argument("experiment", choices=EXPERIMENTS)
    experiment.add_argument(
        "settings", nargs="*", metavar="NAME=VALUE", help="as in a link, such as draws=1000 replications=50"
    )
    experiment.add_argument("--paper", action="store_true", help="start from the paper's settings")
    experiment.add_argument("--data", type=Path, metavar="FOLDER", help="the three tables of the protein study")
    figures.add_argument("--seed", type=int, default=0)
    return parser
