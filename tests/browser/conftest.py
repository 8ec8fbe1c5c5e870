"""The real `panel serve app`, driven by the system's Chromium.

Every fixture that opens a page fails its test on a console error, an outside request or a traceback of the server.
"""

from contextlib import closing, contextmanager

import pytest
from playwright.sync_api import expect
from support import require

from benchmarks.serving import PANEL_SERVE, chromium, find_chromium, serve

expect.set_options(timeout=30_000)

_VISITS = "[...Bokeh.documents[0].all_models].find(model => model.data?.address).data.address.visits"
# This is a single script, so that the page's delayed update of the address cannot come between its steps.
_GO = """query => {
    history.pushState(null, "", location.pathname + query);
    dispatchEvent(new PopStateEvent("popstate"));
    scrollTo(0, 0);
}"""


class Window:
    """A browser context that records the faults of its pages."""

    def __init__(self, browser, url):
        self._context, self._url, self.faults = browser.new_context(viewport={"width": 1366, "height": 768}), url, []
        self._context.route(
            lambda url: not url.startswith(("http://localhost:", "file:", "data:", "blob:")), self._refuse
        )
        self._shared_page = None

    def new_page(self, query="", base=None):
        page = self._context.new_page()
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        page.goto((base or self._url) + query)
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return page

    def follow(self, query=""):
        """Load one page once, and then follow links in it as the Back button does, which is far quicker."""
        if (page := self._shared_page) is None:
            page = self._shared_page = self.new_page(query)
            # The page's script adds the page's name to the title once it is listening for the Back button.
            page.wait_for_function("document.title.includes('·')")
        else:
            visits = page.evaluate(_VISITS)
            page.evaluate(_GO, query)
            page.wait_for_function(f"{_VISITS} > {visits}")
        return page

    def forget_shared_page(self):
        if self._shared_page:
            self._shared_page.evaluate("localStorage.clear()")
            self._shared_page.close()
        self._shared_page = None

    def close(self):
        self._context.close()

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()


@contextmanager
def no_faults(window, log, session):
    failures, logged = session.testsfailed, log.stat().st_size
    yield
    faults, window.faults = window.faults, []
    if session.testsfailed > failures:  # The next test must not inherit whatever went wrong.
        window.forget_shared_page()
    assert faults == []
    assert "Traceback" not in log.read_text()[logged:]


@pytest.fixture(scope="session")
def browser():
    require(find_chromium(), "Chromium on PATH or in $CHROMIUM")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with serve(PANEL_SERVE, log) as (url, _):
        yield f"{url}/app", log


@pytest.fixture(scope="module")
def shared_windows(browser, server):
    windows = {use: Window(browser, server[0]) for use in ("links", "uploads")}
    yield windows
    for window in windows.values():
        window.close()


@pytest.fixture
def visit(browser, server, request):
    """Open new pages. Use it for a test of the first load, or one that leaves something behind."""
    with closing(Window(browser, server[0])) as window, no_faults(window, server[1], request.session):
        yield window.new_page


@pytest.fixture
def open_link(shared_windows, server, request):
    """Open links in a page that many tests share. A test must close any card that it opens, and upload nothing."""
    with no_faults(shared_windows["links"], server[1], request.session):
        yield shared_windows["links"].follow


@pytest.fixture
def fitted_page(shared_windows, server, request):
    """A shared Fitted model page with no model open, for the many tests that only upload a file."""
    with no_faults(shared_windows["uploads"], server[1], request.session):
        page = shared_windows["uploads"].follow("?page=fitted")
        expect(page.locator(".model-row, .box.empty").first).to_be_visible()
        close_buttons = page.locator(".alert .close, .model-row .close")
        while count := close_buttons.count():
            close_buttons.last.dispatch_event("click")
            expect(close_buttons).to_have_count(count - 1)
        expect(page.locator(".box.empty")).to_be_visible()
        yield page
