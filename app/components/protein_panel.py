"""The protein study's extra controls: a place to upload its tables, and a button to open each protein's models."""

from collections.abc import Callable
from typing import Any

from markupsafe import Markup

from psis_core.base.types import Progress
from psis_core.cases.proteins.cohort import TABLES, Cohort, assemble, read_tables
from psis_core.experiments.protein_study import Proteins

from ..markup import elements
from ..runtime.jobs import Job
from ..state.experiments import Snapshot
from ..state.model import Model, protein_models
from ..state.origin import Origin
from ..state.upload_reader import UploadReader
from .dropzone import Dropzone
from .html import Html
from .layout import column

_SIMULATED = Markup(
    '<p class="alert question"><span><b>These data are simulated.</b> To use the real data of Aure et al. (2015), '
    "upload the tables prot, mRNA and miRNA from <code>lab/data/</code> of the GitHub repository "
    "<code>ocbe-uio/2022_bioinformatics_workshop</code>.</span></p>"
)


class ProteinPanel:
    """Calls `use_cohort` once all three tables are uploaded, and `show_models` once a chosen protein is fitted."""

    def __init__(
        self, uploads: UploadReader, use_cohort: Callable[[Cohort], None], show_models: Callable[[list[Model]], None]
    ) -> None:
        visit, self._use_cohort, self._show_models = uploads.job.visit, use_cohort, show_models
        self.job, self._reading = Job(visit, "Fitting the two models"), uploads.job
        self._tables: dict[str, Any] = {}
        self._study: Proteins | None = None
        self._missing_tables, self.notice = Html(), Html()
        drop = Dropzone(uploads, "Drop the three tables here", "prot, mRNA and miRNA", self._read)
        self.side, self.chooser = column(drop, self._missing_tables), Html(None, visit, lambda _, gene: self.open(gene))

    def open(self, gene: str) -> None:
        """Fit the Gaussian and Student-t models of one protein, and show them."""
        if study := self._study:
            self.job.start(lambda run: protein_models(study, gene, run), self._show_models)

    def follow(self, snapshot: Snapshot | None) -> None:
        """Offer the proteins that are done, or nothing if the snapshot is of another experiment."""
        study = self._study = snapshot.study if snapshot and isinstance(snapshot.study, Proteins) else None
        if not (snapshot and study):
            self.notice.show(Markup())
            self.chooser.show(Markup())
            return
        self.notice.show(_SIMULATED if study.cohort.simulated else elements.bullets(study.cohort.notes))
        buttons = (elements.button(gene, "open", gene, style="small") for gene in study.cohort.genes[: snapshot.done])
        title = Markup(
            '<div class="chooser"><h3>Open the two models of a protein</h3><p class="muted">They open on the Fitted '
            "model page, where they replace the models of any other protein and the repairs made to those.</p>{}</div>"
        )
        self.chooser.show(title.format(Markup().join(buttons)))

    def _read(self, dropped: Origin) -> None:
        """Read uploaded tables. They may arrive one at a time, and a new table replaces an earlier one of its kind."""

        def work(progress: Progress) -> tuple[dict[str, Any], Cohort | None]:
            tables = self._tables | read_tables(dropped.files)
            return tables, assemble(tables) if len(tables) == len(TABLES) else None

        def done(tables_and_cohort: tuple[dict[str, Any], Cohort | None]) -> None:
            self._tables, cohort = tables_and_cohort
            missing = " and ".join(f"the {kind} table" for kind in TABLES if kind not in self._tables)
            self._missing_tables.show(Markup('<p role="status">Now drop {}.</p>').format(missing) if missing else "")
            if cohort:
                self._use_cohort(cohort)

        self._reading.start(work, done)
