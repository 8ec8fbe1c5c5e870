"""An experiment's settings, and its charts as the replications arrive."""

import time
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import param

from psis_core import InputError
from psis_core.cases.proteins.cohort import Cohort
from psis_core.experiments import EXPERIMENTS
from psis_core.experiments.protein_study import Proteins
from psis_core.experiments.study import Charts, Study, run

from ..runtime.config import Config
from ..runtime.jobs import Job, Run
from ..runtime.visit import Visit
from .links import apply_query, to_query
from .settings import Settings

WORSENING_THE_PROPOSAL = ("error-bars", "draws-needed", "rate", "moment-rates")
"""The experiments that run through a series of ever worse proposals."""
_MIN_DRAWS = 200
_MAX_DRAWS = {"galaxy": 100_000, "proteins": 20_000}  # Every draw of these has many coordinates to keep in memory.
_MIN_PAUSE, _MAX_PAUSE = 0.7, 10.0  # These are the seconds between snapshots.


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The charts of an experiment after `done` of the `wanted` replications."""

    experiment: str
    study: Study
    charts: Charts
    done: int
    wanted: int


class ExperimentSettings(param.Parameterized):
    """Which experiment to run, and how. `pair` has the target, the proposal, the sample size and the seed."""

    experiment = param.Selector(default="methods", objects=list(EXPERIMENTS), label="Experiment")
    replications = param.Integer(200, bounds=(2, 10_000), label="Replications")
    moment = param.Selector(
        default=0, objects={"Normalising constant": 0, "Mean of θ": 1, "Mean of θ²": 2}, label="Quantity to estimate"
    )
    refits = param.Boolean(False, label="Refit the Student-t model too (slower)")
    cohort = param.ClassSelector(class_=Cohort, doc="The uploaded protein tables, or None for simulated data.")

    def __init__(self) -> None:
        super().__init__()
        self.pair = Settings()
        self.choose("methods")

    def choose(self, experiment: str, *, paper: bool = False) -> None:
        """Select an experiment with the paper's example, either at the paper's size or at a size for a first look."""
        chosen = EXPERIMENTS[experiment]
        draws, replications = chosen.paper if paper else chosen.quick
        self.pair.change(preset=chosen.preset or self.pair.preset, draws=draws)
        self.param.update(experiment=experiment, replications=replications)

    def use_cohort(self, cohort: Cohort) -> None:
        """Use uploaded tables for the protein study, and run all their proteins."""
        fewest, most = self.param.replications.bounds
        self.param.update(cohort=cohort, replications=min(max(len(cohort.genes), fewest), most))

    def applies(self, name: str) -> bool:
        """Return whether this setting belongs to the chosen experiment."""
        if name == "draws":
            return self.experiment not in ("certainty", "pair-weights")
        if name == "refits":
            return self.experiment == "proteins"
        if name == "moment":
            return self.experiment in ("methods", "error-bars")
        if name in ("dim", "joint") and self.experiment == "dimension":
            return False
        return name == "seed" or (EXPERIMENTS[self.experiment].preset is not None and self.pair.applies(name))

    def _varied_setting(self) -> str | None:
        """Return the setting of the proposal that the experiment varies by itself."""
        if self.experiment not in WORSENING_THE_PROPOSAL or self.pair.dim > 1:
            return None
        return "rate" if self.pair.proposal == "exponential" else "loc"

    def has_effect(self, name: str) -> bool:
        """Return whether changing this setting changes the results."""
        return self.applies(name) and name != self._varied_setting() and (name != "joint" or self.pair.dim > 1)

    def study(self) -> Study:
        draws, chosen = self.pair.draws, EXPERIMENTS[self.experiment]
        if not self.applies("draws"):
            draws = chosen.quick[0]
        most = _MAX_DRAWS.get(self.experiment, self.pair.param.draws.bounds[1])
        if not _MIN_DRAWS <= draws <= most:
            raise InputError(
                f"This experiment cannot run with {draws:,} draws. Choose a sample size from {_MIN_DRAWS} to {most:,}.",
                code="draws-out-of-range",
            )
        study = chosen.study((self.pair if chosen.preset else Settings()).pair(), draws, self.pair.seed)
        if isinstance(study, Proteins):
            return replace(study, cohort=self.cohort or study.cohort, refits=self.refits)
        return study

    def follow(self, query: Mapping[str, str], *, paper: bool = False) -> list[str]:
        """Apply a link, and return a sentence for each value that had to be ignored."""
        problems = apply_query(self, ["experiment"], query)
        self.choose(self.experiment, paper=paper)
        # If the link names a preset but no sample size, the experiment's sample size is kept.
        query = ChainMap(query, {"draws": str(self.pair.draws)})  # type: ignore[arg-type]
        return problems + self.pair.follow(query) + apply_query(self, ["replications", "moment", "refits"], query)

    def query(self) -> dict[str, str]:
        """Return the settings for a link. It names the pair in full, since every experiment has a different default."""
        names = [name for name in Settings.FIELDS if name not in ("h", "tail_length", "r_eff") and self.applies(name)]
        if self.pair.preset != "own":
            names = [name for name in names if name in ("preset", "draws", "dim", "joint", "seed")]
        pair = to_query(self.pair, names, dict.fromkeys(set(names) - {"seed", "joint"}))
        own_names = ["experiment", "replications", "moment", *(["refits"] if self.applies("refits") else [])]
        return to_query(self, own_names, {"experiment": None, "replications": None}) | pair


class ExperimentRunner(param.Parameterized):
    """Runs an experiment in the background, and publishes a `snapshot` from time to time."""

    snapshot = param.ClassSelector(class_=Snapshot)

    def __init__(self, visit: Visit, config: Config) -> None:
        super().__init__()
        self.settings = ExperimentSettings()
        self.job = Job(visit, "Running the replications", long=True)
        self._config = config

    def start(self, draw: Callable[[Snapshot, Run], None]) -> None:
        """Start the experiment. `draw` is called off the event loop with each snapshot, before that is published."""
        name, allowed_work = self.settings.experiment, self._config.limits.experiment
        try:
            study = self.settings.study()
            wanted = int(min(self.settings.replications, study.max_replications))
            if (load := wanted * study.cost() / allowed_work) > 1:
                raise InputError(
                    f"These settings need {load:,.1f} times the work that this server allows for one experiment. "
                    "Lower the number of replications, the sample size or the dimension.",
                    code="too-much-work",
                )
        except InputError as error:
            self.job.cancel(error.message)
            return

        def work(advance: Run) -> None:
            due = 0.0
            for results in run(study, wanted, spread=self._config.spread, progress=advance):
                began = time.monotonic()
                if len(results) == wanted or began >= due:
                    snapshot = Snapshot(name, study, study.summarise(results), len(results), wanted)
                    draw(snapshot, advance)
                    advance.land(partial(setattr, self, "snapshot", snapshot))
                    # Snapshots get a tenth of the time. The first is not counted, since it may import HoloViews.
                    pause = 10 * (time.monotonic() - began) if due else 0.0
                    due = time.monotonic() + min(max(pause, _MIN_PAUSE), _MAX_PAUSE)

        self.job.refusal = ""
        self.job.start(work, lambda _: None)
