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

FEWEST_DRAWS = 200
SWEEPING = ("error-bars", "draws-needed", "rate", "moment-rates")
_MOST_DRAWS = {"galaxy": 100_000, "proteins": 20_000}  # each draw keeps many coordinates


@dataclass(frozen=True)
class Snapshot:
    experiment: str
    study: Study
    charts: Charts
    done: int
    wanted: int


class ExperimentSettings(param.Parameterized):
    experiment = param.Selector(default="methods", objects=list(EXPERIMENTS), label="Experiment")
    replications = param.Integer(200, bounds=(2, 10_000), label="Replications")
    moment = param.Selector(
        default=0, objects={"Normalising constant": 0, "Mean of θ": 1, "Mean of θ²": 2}, label="Estimate"
    )

    refits = param.Boolean(False, label="Refit the Student-t too (slower)")
    cohort = param.ClassSelector(class_=Cohort, doc="The user's own; without one it is simulated.")

    def __init__(self) -> None:
        super().__init__()
        self.pair = Settings()
        self.choose("methods")

    def choose(self, experiment: str, *, paper: bool = False) -> None:
        """Go to an experiment with the paper's pair, at the paper's size or at one for a first look."""
        chosen = EXPERIMENTS[experiment]
        draws, replications = chosen.paper if paper else chosen.quick
        self.pair.change(preset=chosen.preset or self.pair.preset, draws=draws)
        self.param.update(experiment=experiment, replications=replications)

    def applies(self, name: str) -> bool:
        if name == "draws":
            return self.experiment not in ("certainty", "pair-weights")
        if name == "refits":
            return self.experiment == "proteins"
        if name == "moment":
            return self.experiment in ("methods", "error-bars")
        if name in ("dim", "joint") and self.experiment == "dimension":
            return False
        return name == "seed" or (EXPERIMENTS[self.experiment].preset is not None and self.pair.applies(name))

    def swept(self) -> str | None:
        """The pair's setting that the experiment runs through by itself."""
        if self.experiment not in SWEEPING or self.pair.dim > 1:
            return None
        return "rate" if self.pair.proposal == "exponential" else "loc"

    def has_effect(self, name: str) -> bool:
        return self.applies(name) and name != self.swept() and (name != "joint" or self.pair.dim > 1)

    def study(self) -> Study:
        draws, chosen = self.pair.draws, EXPERIMENTS[self.experiment]
        if not self.applies("draws"):
            draws = chosen.quick[0]
        most = _MOST_DRAWS.get(self.experiment, self.pair.param.draws.bounds[1])
        if not FEWEST_DRAWS <= draws <= most:
            raise InputError(
                f"This experiment takes a sample size from {FEWEST_DRAWS} to {most:,}: choose one in that range."
            )
        study = chosen.study((self.pair if chosen.preset else Settings()).pair(), draws, self.pair.seed)
        if isinstance(study, Proteins):
            return replace(study, cohort=self.cohort or study.cohort, refits=self.refits)
        return study

    def follow(self, query: Mapping[str, str], *, paper: bool = False) -> list[str]:
        problems = apply_query(self, ["experiment"], query)
        self.choose(self.experiment, paper=paper)
        # The experiment's size, not a preset's.
        query = ChainMap(query, {"draws": str(self.pair.draws)})  # type: ignore[arg-type]
        return problems + self.pair.follow(query) + apply_query(self, ["replications", "moment", "refits"], query)

    def query(self) -> dict[str, str]:
        """Spells the pair out, since each experiment starts from another."""
        names = [name for name in Settings.FIELDS if name not in ("h", "tail_length", "r_eff") and self.applies(name)]
        if self.pair.preset != "own":
            names = [name for name in names if name in ("preset", "draws", "dim", "joint", "seed")]
        pair = to_query(self.pair, names, dict.fromkeys(set(names) - {"seed", "joint"}))
        return (
            to_query(
                self,
                ["experiment", "replications", "moment", *["refits"] * self.applies("refits")],
                {"experiment": None, "replications": None},
            )
            | pair
        )


class ExperimentRunner(param.Parameterized):
    snapshot = param.ClassSelector(class_=Snapshot)

    def __init__(self, visit: Visit, config: Config) -> None:
        super().__init__()
        self.settings = ExperimentSettings()
        self.job = Job(visit, "Replicating", long=True)
        self._config = config

    def start(self, prepare: Callable[[Snapshot, Run], None]) -> None:
        """`prepare` is given each snapshot before it lands, while still off the event loop."""
        name, wanted, limit = (self.settings.experiment, self.settings.replications, self._config.limits.experiment)
        try:
            study = self.settings.study()
            wanted = int(min(wanted, study.most))
            if wanted * study.cost() > limit:
                raise InputError(
                    f"That is {wanted * study.cost() / limit:,.1f} times the work that this server allows one "
                    "experiment: lower the replications, the sample size or the dimension."
                )
        except InputError as error:
            self.job.cancel(str(error))
            return

        def work(advance: Run) -> None:
            due = 0.0
            for results in run(study, wanted, spread=self._config.spread, progress=advance):
                began = time.monotonic()
                if len(results) == wanted or began >= due:
                    snapshot = Snapshot(name, study, study.summarise(results), len(results), wanted)
                    spent = time.monotonic() - began
                    prepare(snapshot, advance)
                    advance.land(partial(setattr, self, "snapshot", snapshot))
                    due = time.monotonic() + max(0.7, min(10 * spent, 5.0))

        self.job.refusal = ""
        self.job.start(work, lambda _: None)
