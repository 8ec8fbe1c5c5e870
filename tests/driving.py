"""What a user does on the page."""

import time
from pathlib import Path


def type_value(page, name, value):
    box = page.locator(f".{name}-value input")
    box.fill(str(value))
    box.press("Enter")


def drop(page, *files):
    """Each file is a path, or a name and its bytes."""
    payload = [
        {"name": file[0], "mimeType": "text/csv", "buffer": file[1]} if isinstance(file, tuple) else file
        for file in files
    ]
    page.locator("input[type=file]").set_input_files(payload)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def downloaded(page, label):
    with page.expect_download() as download:
        page.get_by_text(label).click()
    return Path(download.value.path()).read_text("utf-8")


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
