"""What a user does on the page."""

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


def of_plot(page, name, expression):
    """Evaluate JavaScript with `plot` bound to the figure of that class."""
    return page.evaluate(
        f"() => {{ const plot = Bokeh.documents[0].get_model_by_name('{name}'); return {expression}; }}"
    )
