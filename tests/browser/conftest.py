"""The real `panel serve app`, driven by the system's Chromium."""

import pytest
from playwright.sync_api import expect
from support import require

from benchmarks.serving import PANEL_SERVE, chromium, find_chromium, serve

expect.set_options(timeout=30_000)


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


@pytest.fixture
def visit(browser, server):
    """Opens pages, and afterwards fails on any console error, outside request or traceback of the server."""
    url, log = server
    context, faults, logged = (browser.new_context(viewport={"width": 1366, "height": 768}), [], log.stat().st_size)

    def only_local(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda address: not address.startswith(("http://localhost:", "file:", "data:", "blob:")), only_local)

    def opened(query="", base=url):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
        page.goto(base + query)
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return page

    yield opened
    before_closing = list(faults)
    context.close()
    assert before_closing == []
    assert "Traceback" not in log.read_text()[logged:]
