"""A pytest plugin with one browser tab that many tests share, because loading the page takes most of a test's time.

The tests also import its helpers, which is too early for pytest to rewrite its assertions: PYTEST_DONT_REWRITE.
"""

import time

import pytest

_VISITS = "[...Bokeh.documents[0].all_models].find(model => model.data?.address).data.address.visits"
# This is a single script, so that the page's delayed update of the address cannot come between its steps.
_GO = """query => {
    history.pushState(null, "", location.pathname + query);
    dispatchEvent(new PopStateEvent("popstate"));
    scrollTo(0, 0);
}"""


class SharedTab:
    """Loads the page once, and then follows links within the same session, as the Back button does."""

    def __init__(self, browser, url):
        self._browser, self._url, self._page, self.faults = browser, url, None, []

    def open(self, query=""):
        if self._page is None:
            self._load(query)
        else:
            visits = self._page.evaluate(_VISITS)
            self._page.evaluate(_GO, query)
            self._page.wait_for_function(f"{_VISITS} > {visits}")
        return self._page

    def close(self):
        if self._page:
            self._page.close()
        self._page = None

    def _load(self, query):
        page = self._page = self._browser.new_page(viewport={"width": 1366, "height": 768})
        page.route(lambda url: not url.startswith(("http://localhost:", "file:", "data:", "blob:")), self._refuse)
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("pageerror", lambda error: self.faults.append(error.stack or str(error)))
        page.goto(self._url + query)
        # The page's script adds the page's name to the title once it is listening for the Back button.
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle && document.title.includes('·')")

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()


@pytest.fixture(scope="session")
def shared_tab(browser, server):
    tab = SharedTab(browser, server[0])
    yield tab
    tab.close()


@pytest.fixture
def open_link(shared_tab, server, request):
    """Open a link in the shared tab, with the same checks as `visit`. A test must close any card that it opens.

    A test that uploads a file, or that is about the first load, should use `visit` instead.
    """
    log, failures = server[1], request.session.testsfailed
    logged = log.stat().st_size
    yield shared_tab.open
    faults, shared_tab.faults = shared_tab.faults, []
    if request.session.testsfailed > failures:  # The next test must not inherit whatever went wrong.
        shared_tab.close()
    assert faults == [], faults
    assert "Traceback" not in (new_lines := log.read_text()[logged:]), new_lines


def eventually(page, check, seconds=30):
    """Repeat a check until its assertions pass. It is for conditions that Playwright's `expect` cannot express."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return check()
        except AssertionError:
            if time.monotonic() > deadline:
                raise
            page.wait_for_timeout(50)


def of_plot(page, name, expression):
    """Evaluate JavaScript with `plot` bound to the displayed figure of that name. Earlier pages leave others behind."""
    view = f"Bokeh.index.query_one(view => view.model.name == '{name}' && view.el.isConnected)"
    return page.evaluate(f"() => {{ const plot = {view}?.model; return {expression}; }}")
