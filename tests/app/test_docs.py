"""The manual's examples run and print what it shows, and its reference covers every public name."""

import inspect
import re
import shlex
from importlib import import_module

import pytest
from support import ROOT

from psis_explorer.cli import main

DOCS = ROOT / "docs"
TESTED_PAGES = ["tutorials/weights.md", "tutorials/fitted-model.md", "how-to/compare-models.md"]
PUBLIC_PACKAGES = ["psis_core", "psis_core.cases", "psis_core.distributions", "psis_core.readers", "psis_explorer"]
PUBLIC = {
    f"{package}.{name}": value
    for package in PUBLIC_PACKAGES
    for name in import_module(package).__all__
    if callable(value := getattr(import_module(package), name))
}


@pytest.mark.parametrize("page", TESTED_PAGES)
def test_a_page_prints_what_it_shows(page, capsys, tmp_path, monkeypatch):
    """Each block of Python or shell is run, and the block of text after it must be its output."""
    monkeypatch.chdir(tmp_path)
    blocks, variables = re.findall(r"^```(\w+)\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.S | re.M), {}
    for language, text in blocks:
        if language == "text":
            assert capsys.readouterr().out == text
            continue
        assert capsys.readouterr().out == "", "the output of the block before is not shown"
        if language == "python":
            exec(text, variables)
        else:
            assert main(shlex.split(text)[1:]) == 0
    assert blocks[-1][0] == "text"


def test_the_commands_reference_shows_its_real_output(capsys):
    assert main(["diagnose", str(ROOT / "assets" / "stack_loss_normal.npz")]) == 0
    assert capsys.readouterr().out in (DOCS / "reference" / "command.md").read_text("utf-8")


@pytest.mark.parametrize("path", PUBLIC)
def test_a_public_name_is_in_the_reference_with_a_full_docstring(path):
    value, reference = PUBLIC[path], (DOCS / "reference" / "python.md").read_text("utf-8")
    assert re.search(rf":: psis_\w+(\.\w+)*\.{value.__name__}\n", reference)
    docstring = inspect.getdoc(value)
    assert "Examples\n--------" in docstring and ">>>" in docstring
    if inspect.isfunction(value):
        assert "Parameters\n----------" in docstring and "Returns\n-------" in docstring
        for name in inspect.signature(value).parameters:
            assert re.search(rf"^(\*\*|(\w+, )*){name}\b", docstring, re.M), name
