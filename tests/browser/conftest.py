"""The real `panel serve app`, driven by the system's Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.serving import PANEL_SERVE, serve

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on PATH or in $CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with serve(PANEL_SERVE, log) as (url, _):
        yield f"{url}/app", log


@pytest.fixture
def visit(browser, server):
    """Opens pages, and afterwards fails on any console error, outside request or traceback of the server."""
    url, log = server
    context, faults, logged = (
        browser.new_context(viewport={"width": 1366, "height": 768}),
        [],
        log.stat().st_size,
    )

    def only_local(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(
        lambda address: not address.startswith(("http://localhost:", "file:", "data:", "blob:")), only_local
    )

    def opened(query="", base=url):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
        page.goto(base + query)
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return page

    yield opened
    found = list(faults)
    context.close()
    assert found == []
    assert "Traceback" not in log.read_text()[logged:]
