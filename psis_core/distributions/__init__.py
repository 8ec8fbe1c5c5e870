"""Synthetic targets and proposals, for which the right answers are known.

A distribution is any object with the two methods of `psis_core.base.types.Distribution`, which are ``sample`` and
``log_density``. `families` has the three that are built in, `sampling` draws from a proposal and computes the log
ratios, and `theory` says what is known about them without drawing. The page also uses `presets`, `adaptation` and
`growing_sample`.

To use a distribution of your own in Python, give it those two methods and pass it to `simulate`, which has an example.

To add a family to the package:

1. In `families`, write a frozen dataclass that inherits from `Family`, and implement its abstract methods. It needs a
   ``loc`` and a ``scale``, and a ``lowest`` value if its support has a lower end. Every other parameter must be
   positive.
2. Export it here and in ``psis_core/__init__.py``, and compare it with SciPy's in ``FAMILIES`` of
   ``tests/core/test_pairs.py``.
3. If you know them, add its tail shape and its largest ratio to `theory`. Until then `true_k` and `log_ratio_bound`
   return None for it.

To offer that family on the page as well:

4. In ``app/state/settings.py``, name it in ``FAMILIES`` and in ``_preset_values``, and build it in ``Settings.pair``.
   If it has a new parameter, add that to ``Settings`` and to ``_PAIR_FIELDS``, say in ``Settings.applies``
   when it is shown, and list it among the sliders in ``app/components/controls.py``.
   Add its link values to ``docs/reference/links.md``. If its support is bounded, search for "exponential" to find the
   places that have to allow for that.
5. Give `adaptation` a rule for fitting it to weighted draws, so that the page can adapt it as a proposal.
6. Add a pair that uses it to `presets`, if it should appear among the examples.
"""

from .families import Exponential, Normal, StudentT
from .presets import PRESETS
from .sampling import Pair, Sample, simulate
from .theory import log_ratio_bound, true_k

__all__ = ["PRESETS", "Exponential", "Normal", "Pair", "Sample", "StudentT", "log_ratio_bound", "simulate", "true_k"]
