"""The paper's experiments, as repeated simulations. Their stable interface is `psis-explorer experiment`.

Read `study` first: it defines a `Study`, which computes replications and summarises them as curves. `simulation` has
the sampling that several studies share. `calibration` and the modules named ``*_study`` or ``*_studies`` contain the
studies, and `EXPERIMENTS` below lists them. `findings` states each result in a sentence, and `paper_values` recomputes
the numbers that the paper prints. `repeated_runs` and `walkthrough` are the small simulations behind the lessons.
"""

from dataclasses import dataclass

from .calibration import Calibration
from .case_studies import Galaxy, StackLoss
from .certainty_study import Certainty
from .dimension_study import Dimension
from .error_studies import ErrorBars, Methods
from .k_studies import ConvergenceRate, DrawsNeeded, MomentRates
from .protein_study import Proteins
from .study import Study
from .weight_studies import LargestWeights, PairWeights


@dataclass(frozen=True)
class Experiment:
    """A study with its default settings."""

    study: type[Study]
    preset: str | None
    """The paper's target and proposal, or None if the user cannot choose them."""
    quick: tuple[int, int]
    """The numbers of draws and of replications for a first look."""
    paper: tuple[int, int]
    """The numbers of draws and of replications at full size."""


EXPERIMENTS = {
    "methods": Experiment(Methods, "exponential", (10_000, 200), (100_000, 1000)),
    "error-bars": Experiment(ErrorBars, "exponential", (10_000, 100), (100_000, 1000)),
    "dimension": Experiment(Dimension, "high-dimensional", (2000, 20), (10_000, 100)),
    "draws-needed": Experiment(DrawsNeeded, "exponential", (10_000, 300), (100_000, 10_000)),
    "rate": Experiment(ConvergenceRate, "exponential", (2000, 1000), (10_000, 10_000)),
    "certainty": Experiment(Certainty, "exponential", (111_111, 300), (111_111, 1000)),
    "calibration": Experiment(Calibration, None, (100_000, 100), (1_000_000, 1000)),
    "moment-rates": Experiment(MomentRates, "exponential", (4000, 300), (20_000, 1000)),
    "largest-weights": Experiment(LargestWeights, "exponential", (10_000, 100), (10_000, 100)),
    "pair-weights": Experiment(PairWeights, None, (100_000, 30), (100_000, 100)),
    "stack-loss": Experiment(StackLoss, None, (10_000, 50), (100_000, 100)),
    "galaxy": Experiment(Galaxy, None, (2000, 30), (10_000, 1000)),
    "proteins": Experiment(Proteins, None, (4000, 12), (4000, 100)),
}
