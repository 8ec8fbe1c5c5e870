"""Imports run one way."""

import ast

import pytest
from support import ROOT

APP = [
    "workarounds",
    "economies",
    "palette",
    "config",
    "state",
    "readouts",
    "scripts",
    "lessons",
    "plots",
    "exports",
    "components",
    "pages",
]
CORE = ["_engine", "readers", "diagnosis", "repairs", "cases", "experiments"]


def imported_by(top, part):
    """The other parts of `top` that the modules of one part import."""
    for file in [*(ROOT / top).glob(f"{part}.py"), *(ROOT / top / part).rglob("*.py")]:
        depth = len(file.relative_to(ROOT / top).parts)
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                yield from [node.module.partition(".")[0]] if node.module else (each.name for each in node.names)


@pytest.mark.parametrize(("top", "order"), [("app", APP), ("psis_core", CORE)])
def test_no_part_imports_a_later_one(top, order):
    for place, part in enumerate(order):
        assert not set(imported_by(top, part)) & set(order[place + 1 :]), part
    assert order[0] in imported_by(top, order[4 if top == "app" else 2])
