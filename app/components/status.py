"""The busy and refused states of a page's jobs."""

from markupsafe import Markup

from ..markup import elements
from ..markup.remedies import for_page
from ..runtime.jobs import Job
from .html import Html


def status_of(
    *jobs: Job, silent: Job | None = None, cancelled: str = "Cancelled. The page shows what it had by then."
) -> Html:
    """A refusal stands above the result. Progress floats over the page, so that nothing moves under a drag.

    The `silent` job shows its progress elsewhere.
    """

    def act(action: str, value: str) -> None:
        jobs[int(value)].cancel(cancelled if action == "cancel" else "")

    def refresh(*_: object) -> None:
        parts = [elements.alert(for_page(job.refusal), i) for i, job in enumerate(jobs) if job.refusal]
        parts += [
            elements.toast(job.label, job.progress, i)
            for i, job in enumerate(jobs)
            if job.progress is not None and job is not silent
        ][:1]
        status.show(Markup().join(parts))

    status = Html(None, jobs[0].visit, act)
    for job in jobs:
        job.param.watch(refresh, ["progress", "refusal"])
    refresh()
    return status
