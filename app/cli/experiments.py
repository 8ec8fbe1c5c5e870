"""The commands that reproduce the paper: `experiment` and `figures`."""

import argparse
import sys
from contextlib import AbstractContextManager

from psis_core import InputError
from psis_core.base.formatting import shorten
from psis_core.base.types import Progress
from psis_core.cases.proteins.cohort import cohort_of
from psis_core.experiments.findings import finding
from psis_core.experiments.paper_values import PAPER_VALUES, measure
from psis_core.experiments.study import run

from ..exports import tables
from ..state.experiments import ExperimentSettings
from ..state.links import apply_query, parse_value


def _settings(arguments: argparse.Namespace) -> ExperimentSettings:
    """Return the settings that the command asks for. A link would ignore a bad value, but the command refuses it."""
    settings, is_proteins = ExperimentSettings(), arguments.experiment == "proteins"
    own_names = ["replications", "refits"] if is_proteins else ["replications"]
    parameters = {name: settings.param[name] for name in own_names}
    parameters |= {name: settings.pair.param[name] for name in settings.pair.FIELDS}
    query = dict(assignment.partition("=")[::2] for assignment in arguments.settings)
    for name, text in query.items():
        if name not in parameters:
            raise InputError(
                f"There is no setting named {shorten(name)}. Use one of {', '.join(parameters)}.",
                code="unknown-setting",
            )
        try:
            parse_value(parameters[name], text)
        except ValueError as expected:
            raise InputError(
                f"The setting {name}={shorten(text)} is not valid. Its value must be {expected}.",
                code="invalid-setting",
            ) from None
    if arguments.data and not is_proteins:
        raise InputError(
            "Only the protein study reads --data. Leave it out, or run the experiment named proteins.",
            code="unused-option",
        )
    settings.follow(query | {"experiment": arguments.experiment}, paper=arguments.paper)
    if arguments.data:
        settings.use_cohort(cohort_of(arguments.data))
        apply_query(settings, ["replications"], query)
    return settings


def experiment(arguments: argparse.Namespace, bar: AbstractContextManager[Progress]) -> None:
    """Run an experiment, and print the numbers of all its charts as CSV."""
    settings = _settings(arguments)
    study = settings.study()
    with bar as progress:
        for results in run(study, settings.replications, spread=arguments.scheduler is not None, progress=progress):
            latest = results
    charts = study.summarise(latest)
    if settings.experiment == "proteins":
        cohort = cohort_of(settings.cohort)
        print(f"From {cohort}.", *cohort.notes, finding("proteins", [], charts), sep="\n", file=sys.stderr)
    print(tables.charts_to_csv(charts), end="")


def figures(arguments: argparse.Namespace) -> None:
    """Print the numbers of the paper beside ours, as a Markdown table."""
    print("| Setting | Paper | Ours | Runs |\n|---|---|---|---|")
    for value in PAPER_VALUES:
        mean, error = measure(value, value.runs, arguments.seed)
        ours = f"{mean:.2f} ± {error:.3f}" if value.runs > 1 else f"{mean:.2f}"
        print(f"| {value.setting} | {value.paper} | {ours} | {value.runs} |", flush=True)
