"""The paper's experiments as repeated simulations. Their stable interface is `psis-explorer experiment`."""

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
    study: type[Study]
    preset: str | None
    """The paper's pair; None for an experiment that brings its own."""
    quick: tuple[int, int]
    """Draws and replications for a first look."""
    paper: tuple[int, int]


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
