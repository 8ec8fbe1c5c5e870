"""One visitor's session: the header, the open page, and the link in the address bar."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, cast
from urllib.parse import parse_qsl, urlencode

import panel as pn
from bokeh.models import CustomJS
from markupsafe import Markup

from psis_core.diagnosis.results import WeightsDiagnosis

from .components.browser import Browser
from .components.html import Html
from .components.layout import column
from .markup import ROOT, elements
from .pages.base import Page, PageContext
from .runtime import workarounds
from .runtime.config import Config
from .runtime.server import run_server
from .runtime.visit import Visit
from .runtime.workers import WORKERS
from .state.links import Link, ignored_value
from .state.model_store import MODEL_STORE, SessionRestorer, TabModels
from .state.models import Models
from .state.origin import LoadedInput, Origin
from .state.progress import LessonProgress
from .state.settings import Settings
from .state.upload_reader import UploadReader

PAGES = {
    "explore": "Explore",
    "fitted": "Fitted model",
    "experiments": "Experiments",
    "lessons": "Lessons",
    "steps": "How it works",
    "glossary": "Glossary",
}
_HEADER = Markup(
    '<header><b>PSIS Explorer</b><nav aria-label="Pages">{}</nav><div class="tools">'
    '<button data-tab="link">Copy link</button><button data-tab="large">Presentation size</button></div></header>{}'
)
_FULL = Markup(
    '<section class="box empty" role="alert"><h1>The server is full</h1><p>The server has reached its limit of open '
    "tabs. Close any other tabs of yours, wait 30 seconds, and reload this page.</p></section>"
)
_TEMPLATE = (Path(__file__).parent / "page.html").read_text(encoding="utf-8").replace("/* variables */", ROOT)


class Shell(pn.viewable.Viewer):
    """The header and the open page. A page is built when it is first opened, and keeps its state after that."""

    def __init__(self, config: Config, query: Mapping[str, str], *, in_notebook: bool = False) -> None:
        super().__init__()
        self.visit = Visit()
        models = Models(self.visit, config.limits)
        self.upload_reader = UploadReader(self.visit, config.limits, self._deliver, models)
        progress, self._restorer = LessonProgress(), SessionRestorer(self.visit, config.limits, models)
        self._shared = PageContext(
            self.visit, config, self.upload_reader, Settings(), models, progress, self._relink, self.go
        )
        listeners: dict[str, Callable[[str], None]] = {
            "token": partial(self._restorer.look_for, then=self._restore),
            "progress": progress.load_json,
            "go": self._follow_history,
        }
        browser = self._browser = Browser(self.visit, listeners)
        self._restorer.param.watch(lambda event: setattr(browser, "token", event.new), "token")
        progress.param.watch(lambda event: setattr(browser, "progress", progress.to_json()), "answers")
        self._pages: dict[str, Page] = {}
        self._problems: list[str] = []
        self._name, self._visits = "", 0
        self._header, self._body = Html(None, self.visit, self._act, visible=not in_notebook), column()
        name = query.get("page", "explore")
        if name in PAGES:
            self.go(name, query)
        else:
            self.go("explore", query, [ignored_value("page", name, f"one of {', '.join(PAGES)}")])
        if config.files and self._name in ("explore", "fitted"):
            data = (config.data,) if config.data else ()
            self.upload_reader.open(Origin(list(config.files), True, data=data, adapter=config.adapter), config.options)

    def __panel__(self) -> pn.Column:
        return column(self._browser, self._header, self._body)

    def go(self, name: str, query: Mapping[str, str] | None = None, problems: list[str] | None = None) -> None:
        link = Link(query or {})
        self._open(name, None if query is None else lambda page: (problems or []) + page.follow(link) + link.unused())

    def close(self) -> None:
        self.visit.closed = True
        self._restorer.close()

    def _follow_history(self, search: str) -> None:
        """Follow the Back or Forward button. The browser waits for a new address, so one is sent in every case."""
        query = dict(parse_qsl(search.removeprefix("?")))
        name = query.get("page", "explore")
        self._visits += 1
        self.go(name if name in PAGES else "explore", query)

    def _restore(self, kept: TabModels | None) -> None:
        if kept and any(model.loaded.origin and model.loaded.origin.local for model in kept.models):
            self.upload_reader.job.cancel()  # The server's own files are already among the restored models.
        if "fitted" in self._pages:
            cast(Any, self._pages["fitted"]).restore(kept)
        elif kept:
            self._shared.models.restore(kept.models, kept.current)

    def _open(self, name: str, prepare: Callable[[Any], list[str] | None] | None) -> None:
        if self._name not in ("", name):
            self._pages[self._name].leave()
        if name not in self._pages:
            module = import_module(f".pages.{name}", __package__)
            self._pages[name] = getattr(module, f"{name.title()}Page")(self._shared)
        page, moved, self._name = self._pages[name], name != self._name, name
        self._problems = (prepare(page) if prepare else None) or []
        page.enter(changed=prepare is not None)
        if moved:
            self._body[:] = [page.layout]
        self._write_header()
        self._relink()

    def _deliver(self, loaded: LoadedInput) -> None:
        name = "explore" if isinstance(loaded.diagnosis, WeightsDiagnosis) else "fitted"
        self._open(name, lambda page: page.take(loaded))

    def _act(self, action: str, value: str) -> None:
        if action == "page":
            self.go(value)
        else:
            self._problems = []
            self._write_header()

    def _write_header(self) -> None:
        link, links = Markup('<a href="?page={0}" data-action="page" data-value="{0}"{1}>{2}</a>'), Markup()
        for name, title in PAGES.items():
            links += link.format(name, Markup(' aria-current="page"' if name == self._name else ""), title)
        problems = elements.alert(" ".join(self._problems)) if self._problems else ""
        self._header.show(_HEADER.format(links, problems))

    def _relink(self) -> None:
        if self._name in self._pages:
            query = ({} if self._name == "explore" else {"page": self._name}) | self._pages[self._name].query()
            title = " · ".join(filter(None, [self._pages[self._name].title(), PAGES[self._name], "PSIS Explorer"]))
            search = f"?{urlencode(query, safe=',')}" if query else ""
            self._browser.address = {"query": search, "title": title, "visits": self._visits}


class _Template(pn.Template):
    def __repr__(self) -> str:
        return "PSIS Explorer"  # Panel calls this for each visitor, and its own version is slow.


def build_page(config: Config) -> pn.Template:
    """Return the whole page for the session that is being opened."""
    template, served = _Template(_TEMPLATE), bool(pn.state.curdoc and pn.state.curdoc.session_context)
    if served:
        workarounds.use_own_stylesheets(pn.state.curdoc)
        if not WORKERS.admit(config.limits.tabs):
            template.add_panel("app", column(Browser(Visit(), {}), Html(_FULL)))
            return template
        pn.state.on_session_destroyed(lambda context: WORKERS.dismiss())
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items() if values}
    shell = Shell(config, query)
    if shell.visit.served:
        pn.state.on_session_destroyed(lambda context: shell.close())
        pn.state.curdoc.js_on_event("connection_lost", CustomJS(code="document.getElementById('lost').hidden = false"))
    template.add_panel("app", shell)
    return template


def serve(config: Config, **options: Any) -> None:
    """Serve the dashboard until it is stopped. The options are those of `run_server`."""
    Shell(Config(), {})  # Building one page now imports everything that the first visitor needs.
    run_server(config, lambda: build_page(config), MODEL_STORE.hand_over, **options)
