"""The command's arguments and its help."""

import argparse
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from psis_core import InputError
from psis_core.experiments import EXPERIMENTS
from psis_core.readers.record import CHOICES, KINDS

REFUSED, FAILED = 2, 3
_EXIT_STATUS = f"""exit status:
  0  the command ran, whatever the verdict
  {REFUSED}  the input or the arguments were refused
  {FAILED}  the result failed the test chosen by --fail-on"""
_EXAMPLES = {
    "serve": {"": "Open the dashboard.", "serve fit.nc": "Open the dashboard with a file loaded."},
    "diagnose": {
        "diagnose fit_*.csv": "Check one fit, given the files of its chains.",
        "diagnose draws.csv --column log_p --minus log_q --h theta": "Check weights, and estimate the mean of theta.",
        "diagnose fit_*.csv --model model.stan --data data.json": "Repair high k-hats by moment matching.",
        "diagnose fit.nc --groups school --prior-power 0.5": "Leave out one school at a time, and weaken the prior.",
        "diagnose fit.nc --fail-on doubt --report fit.html": "Write a report, and fail unless the result is trusted.",
    },
    "compare": {
        "compare normal.nc robust.nc": "Rank two models.",
        "compare 'pooled_*.csv' varying/ --json": "Quote a pattern, so that its files stay together as one fit.",
    },
    "experiment": {
        "experiment rate --paper replications=2000 > rate.csv": "Run an experiment with the paper's settings.",
        "experiment calibration replications=50": "Run a quick version of an experiment.",
        "experiment proteins --data tables/ refits=true > proteins.csv": "Run the protein study on your own tables.",
    },
    "figures": {"figures --seed 1": "Recompute the numbers that the paper reports."},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.", code="usage")


def _epilog(examples: dict[str, str], *after: str) -> dict[str, Any]:
    lines = (f"  # {purpose}\n  psis-explorer {words}".rstrip() for words, purpose in examples.items())
    text = "\n\n".join(["\n".join(["examples:", *lines]), *after])
    return {"epilog": text, "formatter_class": argparse.RawDescriptionHelpFormatter}


def parse(words: list[str]) -> argparse.Namespace:
    """Parse the command line. Unlike plain argparse, this accepts files and settings on both sides of a flag."""
    parser = parser_of_commands()
    arguments, others = parser.parse_known_args(words)
    listed = next((name for name in ("files", "fits", "settings") if hasattr(arguments, name)), None)
    if others and (listed is None or any(word.startswith("-") for word in others)):
        parser.error(f"unrecognised arguments: {' '.join(others)}")
    if listed:
        getattr(arguments, listed).extend(map(Path, others) if listed == "files" else others)
    return arguments


def parser_of_commands() -> argparse.ArgumentParser:
    """Return the parser, with a subparser for each command."""
    parser = _Parser(
        prog="psis-explorer",
        description="Check importance weights and cross-validate Bayesian models with Pareto smoothed\n"
        "importance sampling (PSIS). With no command, it opens the dashboard.",
        **_epilog(dict(next(iter(examples.items())) for examples in _EXAMPLES.values()), _EXIT_STATUS),
    )
    parser.add_argument("--version", action="version", version=version("psis-explorer"))
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, purpose: str, *after: str) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        return commands.add_parser(name, help=purpose, description=description, **_epilog(_EXAMPLES[name], *after))

    serve = add("serve", "open the dashboard, by default for this computer only")
    diagnose = add("diagnose", "say whether to trust a set of weights or a model's cross-validation", _EXIT_STATUS)
    compare = add("compare", "rank fitted models by how well they predict new data", _EXIT_STATUS)
    experiment = add("experiment", "run one of the paper's simulations and print the results as CSV")
    figures = add("figures", "recompute the numbers that the paper reports and print both")

    for command, count in ((serve, "*"), (diagnose, "+")):
        command.add_argument("files", nargs=count, type=Path, metavar="FILE", help="a file, or the chains of one fit")
    compare.add_argument("fits", nargs="+", metavar="FIT", help="a file, or a folder or quoted pattern of chain files")
    _add_server_flags(serve)
    for command in (diagnose, compare):
        _add_output_flags(command)
    for command in (serve, diagnose, compare):
        _add_reading_flags(command, only_log_lik=command is compare)
    for command in (serve, diagnose):
        _add_analysis_flags(command, runs_them=command is diagnose)
    for command in (diagnose, compare):
        flag = command.add_argument_group("tuning PSIS").add_argument
        flag("--r-eff", type=float, metavar="X", help="the relative efficiency (default: from the chains, or 1)")
        flag("--tail-length", type=int, metavar="M", help="how many ratios to smooth (default: the paper's rule)")
    for command in (serve, diagnose, compare, experiment):
        command.add_argument("--scheduler", help="compute with Dask: processes, threads or a scheduler's address")

    flag = experiment.add_argument
    flag("experiment", choices=EXPERIMENTS, help="the experiment to run")
    flag("settings", nargs="*", metavar="NAME=VALUE", help="a setting, such as draws=1000 or replications=50")
    flag("--paper", action="store_true", help="start from the paper's settings")
    flag("--data", type=Path, metavar="FOLDER", help="the folder with the three tables of the protein study")
    figures.add_argument("--seed", type=int, default=0, help="the random seed (default: 0)")
    return parser


def _add_server_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument_group("the server").add_argument
    flag("--port", type=int, default=5006, help="the port to listen on (default: 5006)")
    flag("--address", help="the address to listen on (default: 127.0.0.1, or all addresses with --classroom)")
    flag("--classroom", action="store_true", help="accept visitors from the network, with smaller size limits")
    flag("--workers", type=int, metavar="N", help="server processes (default: 1; one per core for a class on Linux)")
    flag("--tabs", type=int, metavar="N", help="how many browser tabs may be open at once (default: 200)")
    flag("--lessons", type=Path, metavar="FOLDER", help="a folder of your own lessons to add")
    flag("--no-browser", action="store_true", help="do not open a browser")


def _add_output_flags(command: argparse.ArgumentParser) -> None:
    flag = command.add_argument_group("output").add_argument
    flag("--verbose", action="store_true", help="also print the explanations and the further checks")
    flag("--json", action="store_true", help="print the full result as JSON instead of text")
    flag("--output", type=Path, metavar="FILE", help="write the table as CSV, or the JSON if FILE ends in .json")
    flag("--report", type=Path, metavar="FILE", help="write an HTML report with plots")
    flag(
        "--fail-on",
        choices=("doubt", "unreliable"),
        help=f"exit with status {FAILED} if the result is not trusted (doubt), or only if it is unreliable, is invalid "
        "or cannot be assessed (unreliable)",
    )


def _add_reading_flags(command: argparse.ArgumentParser, *, only_log_lik: bool) -> None:
    flag = command.add_argument_group("reading the input (needed only if the file is ambiguous)").add_argument
    flag("--kind", choices=["log-lik"] if only_log_lik else KINDS, help="what the values are")
    flag("--column", action="append", metavar="NAME", help="the variable to read; repeat to combine log-likelihoods")
    if not only_log_lik:
        flag("--minus", metavar="NAME", help="a column of log proposal densities to subtract from --column")
        flag("--h", metavar="NAME", help="a column whose mean under the target should be estimated")
    flag("--axes", help="the order of the array's axes, such as observation,draw or draw,chain,observation")
    flag("--header", choices=CHOICES["header"], help="whether a first row of numbers is a header")
    flag("--missing", choices=CHOICES["missing"], help="leave out the observations and draws that are empty")
    flag("--decimal", choices=("point", "comma"), help="the decimal mark of a text file")
    flag("--sheet", metavar="NAME", help="the sheet to read from an Excel workbook")


def _add_analysis_flags(command: argparse.ArgumentParser, *, runs_them: bool) -> None:
    flag = command.add_argument_group("repairs and further checks of a fitted model").add_argument
    flag("--data", type=Path, metavar="FILE", help="the data that the model was fitted to, as Stan's JSON or a CSV")
    flag("--model", type=Path, metavar="FILE", help="the Stan program, to repair high k-hats by moment matching")
    flag("--y", metavar="NAME", help="the variable in the data that the model predicts")
    flag("--predictions", metavar="NAME", help="the variable with the replicated data (default: a name like y_rep)")
    flag("--prior", metavar="NAME,...", help="the terms of the log prior (default: lprior, or all of log_prior)")
    if not runs_them:
        return
    flag("--merge", type=Path, action="append", metavar="FILE", help="add a saved repair or a CSV of exact values")
    flag("--groups", metavar="NAME|FILE", help="leave out one group at a time, by a coordinate or a CSV of labels")
    for part in ("prior", "likelihood"):
        flag(f"--{part}-power", type=float, metavar="A", help=f"show the posterior with the {part} raised to power A")
    flag("--parameters", type=int, metavar="P", help="the number of parameters, if the count from the file is wrong")
    flag("--brief", action="store_true", help="skip every further check except --groups and the powers, even in JSON")
