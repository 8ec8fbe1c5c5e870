"""What the shell asks of a page."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import panel as pn

from ..runtime.config import Config
from ..runtime.jobs import Job
from ..runtime.visit import Visit
from ..state.models import Models
from ..state.progress import Progress
from ..state.settings import Settings
from ..state.upload_reader import UploadReader


@dataclass(frozen=True)
class Shared:
    """What one visitor's pages have in common."""

    visit: Visit
    config: Config
    intake: UploadReader
    settings: Settings
    """The Explore page's pair."""
    models: Models
    progress: Progress
    relink: Callable[[], None]
    """Call when the page's `query` has changed."""
    go: Callable[[str, Mapping[str, str] | None], None]
    """Open a page, as a link with this query would; or with none, as it was left."""


class Page(pn.viewable.Viewer):
    def __init__(self, shared: Shared) -> None:
        super().__init__()
        self.shared = shared
        self.jobs: list[Job] = []
        self.layout: pn.viewable.Viewable = None
        self._interrupted = True

    def __panel__(self) -> pn.viewable.Viewable:
        return self.layout

    def follow(self, query: Mapping[str, str]) -> list[str]:
        """Take a link's settings, without computing; return what was wrong with them."""
        return []

    def query(self) -> dict[str, str]:
        return {}

    def title(self) -> str:
        """Of what is open, to go before the page's name in the tab's title."""
        return ""

    def compute(self) -> None:
        """Start whatever the settings call for."""

    def enter(self, *, changed: bool) -> None:
        if changed or self._interrupted:
            self.compute()
        self._interrupted = False

    def leave(self) -> None:
        """Only the open page computes."""
        self._interrupted = self._interrupted or any(job.running for job in self.jobs)
        for job in self.jobs:
            job.cancel()
