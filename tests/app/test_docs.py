"""The examples in the docs run."""

import re

from support import ROOT

from psis_explorer.lessons.catalogue import load_lessons


def first_block(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[1]


def test_the_python_example(capsys):
    exec(first_block("reference.md", "python"), {})
    assert "reliable" in capsys.readouterr().out


def test_the_example_lesson(tmp_path):
    (tmp_path / "9-too-wide.toml").write_text(first_block("teaching.md", "toml"), "utf-8")
    lessons, broken = load_lessons(tmp_path)
    assert (lessons["too-wide"].controls, broken) == (("scale",), [])
