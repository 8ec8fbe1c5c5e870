"""A pytest plugin with one tab on the Fitted model page, which the many tests that only upload a file can share."""

import pytest
from playwright.sync_api import expect
from shared_tab import SharedTab


@pytest.fixture(scope="session")
def fitted_tab(browser, server):
    tab = SharedTab(browser, server[0])
    yield tab
    tab.close()


@pytest.fixture
def fitted_page(fitted_tab, server, request):
    """Yield the Fitted model page with no model open, and afterwards make the same checks as `visit`."""
    log, failures = server[1], request.session.testsfailed
    logged, page = log.stat().st_size, fitted_tab.open("?page=fitted")
    expect(page.locator(".model-row, .box.empty").first).to_be_visible()
    close_buttons = page.locator(".alert .close, .model-row .close")
    while count := close_buttons.count():
        close_buttons.last.dispatch_event("click")
        expect(close_buttons).to_have_count(count - 1)
    expect(page.locator(".box.empty")).to_be_visible()
    yield page
    faults, fitted_tab.faults = fitted_tab.faults, []
    if request.session.testsfailed > failures:  # The next test must not inherit whatever went wrong.
        fitted_tab.close()
    assert faults == []
    assert "Traceback" not in log.read_text()[logged:]
