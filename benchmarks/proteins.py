"""The whole protein study, as the command runs it."""

import os
import sys
import time
from collections.abc import Iterator

from psis_core.cases.proteins.cohort import cohort_of
from psis_core.distributions import PRESETS
from psis_core.experiments.findings import finding
from psis_core.experiments.protein_study import Proteins
from psis_core.experiments.study import run

from .measuring import row, span


def measure() -> Iterator[str]:
    """Time the study on the tables in the folder $PROTEINS, or else on the simulated cohort."""
    cohort, began = cohort_of(os.environ.get("PROTEINS")), time.perf_counter()
    study = Proteins(PRESETS["first-look"].pair, 4000, cohort=cohort)
    *_, results = run(study, study.max_replications)
    print(finding("proteins", [], study.summarise(results)), file=sys.stderr)
    seconds = time.perf_counter() - began
    which = "simulated" if cohort.simulated else "real"
    yield row(
        f"both models of {len(results)} {which} proteins, with the Gaussian exact values",
        span(seconds),
        "",
        "",
        "< 300 s",
        seconds < 300,
    )
