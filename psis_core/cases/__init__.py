"""The paper's three case studies, which give example fits without a sampler or a download.

Start with `stack_loss_regression`, the smallest. `galaxy_density` uses importance sampling to correct an approximation,
and `proteins` is a large comparison of models. `data` contains the public data sets. `example` presents the stack loss
fit as if it had been uploaded, and `exercises` makes the files that students diagnose in a lesson.
"""

from .galaxy_density import GalaxyFit, galaxy
from .proteins.fit import ProteinFit, protein
from .stack_loss_regression import StackLossFit, stack_loss

__all__ = ["GalaxyFit", "ProteinFit", "StackLossFit", "galaxy", "protein", "stack_loss"]
