"""The interface between the shell and a page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import panel as pn

from ..runtime.config import Config
from ..runtime.jobs import Job
from ..runtime.visit import Visit
from ..state.models import Models
from ..state.progress import LessonProgress
from ..state.settings import Settings
from ..state.upload_reader import UploadReader


@dataclass(frozen=True)
class PageContext:
    """What one visitor's pages have in common."""

    visit: Visit
    config: Config
    upload_reader: UploadReader
    settings: Settings
    """The target, the proposal and the other settings of the Explore page."""
    models: Models
    progress: LessonProgress
    relink: Callable[[], None]
    """Updates the address bar. A page calls it when its `query` has changed."""
    go: Callable[[str, Mapping[str, str] | None], None]
    """Opens a page as a link with this query would. With no query, the page opens as it was left."""


class Page(pn.viewable.Viewer):
    def __init__(self, shared: PageContext) -> None:
        super().__init__()
        self.shared = shared
        self.jobs: list[Job] = []
        self.layout: pn.viewable.Viewable = None
        self._interrupted = True

    def __panel__(self) -> pn.viewable.Viewable:
        return self.layout

    def follow(self, query: Mapping[str, str]) -> list[str]:
        """Apply a link's settings without computing, and return a sentence for each one that was wrong."""
        return []

    def query(self) -> dict[str, str]:
        """Return the keys of a link to the present view."""
        return {}

    def title(self) -> str:
        """Return the name of what is open, which goes before the page's name in the tab's title."""
        return ""

    def compute(self) -> None:
        """Start whatever the settings call for."""

    def enter(self, *, changed: bool) -> None:
        if changed or self._interrupted:
            self.compute()
        self._interrupted = False

    def leave(self) -> None:
        """Cancel the page's jobs, since only the open page computes."""
        self._interrupted = self._interrupted or any(job.running for job in self.jobs)
        for job in self.jobs:
            job.cancel()
