"""The commands that redo the paper: `experiment` and `figures`."""

import argparse
import sys
from contextlib import AbstractContextManager

from psis_core import InputError
from psis_core.base.types import Progress
from psis_core.cases.proteins.cohort import cohort_of
from psis_core.experiments.figures import FIGURES, measure
from psis_core.experiments.findings import finding
from psis_core.experiments.study import run

from ..exports import tables
from ..state.experiments import ExperimentSettings


def experiment(arguments: argparse.Namespace, bar: AbstractContextManager[Progress]) -> None:
    settings = ExperimentSettings()
    query = dict(each.partition("=")[::2] for each in arguments.settings)
    proteins = arguments.experiment == "proteins"
    known = ["replications", *["refits"] * proteins, *settings.pair.FIELDS]
    if unknown := query.keys() - set(known):
        raise InputError(f"There is no setting {min(unknown)}: use {', '.join(known)}.")
    if arguments.data and not proteins:
        raise InputError("--data holds the tables of the protein study: leave it out, or run the experiment proteins.")
    if arguments.data:
        settings.cohort = cohort_of(arguments.data)
        query = {"replications": str(min(max(len(settings.cohort.genes), 2), 10_000))} | query
    if problems := settings.follow(query | {"experiment": arguments.experiment}, paper=arguments.paper):
        raise InputError(problems[0].removeprefix("The link's ").replace("was ignored", "is refused"))
    study = settings.study()
    with bar as progress:
        for results in run(study, settings.replications, spread=arguments.scheduler is not None, progress=progress):
            latest = results
    charts = study.summarise(latest)
    if proteins:
        cohort = cohort_of(settings.cohort)
        print(f"From {cohort}.", *cohort.notes, finding("proteins", [], charts), file=sys.stderr)
    print(tables.charts_to_csv(charts), end="")


def figures(arguments: argparse.Namespace) -> None:
    print("| Setting | Paper | Ours | Runs |\n|---|---|---|---|")
    for figure in FIGURES:
        mean, error = measure(figure, figure.runs, arguments.seed)
        ours = f"{mean:.2f} ± {error:.3f}" if figure.runs > 1 else f"{mean:.2f}"
        print(f"| {figure.setting} | {figure.paper} | {ours} | {figure.runs} |", flush=True)
