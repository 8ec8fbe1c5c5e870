"""The busy and refused states of a page's jobs."""

from markupsafe import Markup

from ..markup import elements
from ..markup.remedies import for_page
from ..runtime.jobs import Job
from .html import Html


def job_status(
    *jobs: Job, silent: Job | None = None, cancelled: str = "Cancelled. The page shows the last finished result."
) -> Html:
    """Return a block that shows the refusals of these jobs, and the progress of the first one that is running.

    The progress bar floats over the page, so that nothing moves during a drag. The `silent` job has a bar elsewhere.
    """

    def act(action: str, value: str) -> None:
        jobs[int(value)].cancel(cancelled if action == "cancel" else "")

    def refresh(*_: object) -> None:
        refusals = [elements.alert(for_page(job.refusal), index) for index, job in enumerate(jobs) if job.refusal]
        busy = [index for index, job in enumerate(jobs) if job.progress is not None and job is not silent]
        progress_bar = [elements.toast(jobs[index].label, jobs[index].progress, index) for index in busy[:1]]
        status.show(Markup().join(refusals + progress_bar))

    status = Html(None, jobs[0].visit, act)
    for job in jobs:
        job.param.watch(refresh, ["progress", "refusal"])
    refresh()
    return status
