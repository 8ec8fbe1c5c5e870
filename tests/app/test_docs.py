"""The examples in the docs run."""

import html
import re
from urllib.parse import parse_qsl

import numpy as np
import pytest
from panel.pane import Bokeh
from support import ROOT

from psis_explorer.components.html import Html
from psis_explorer.lessons.catalogue import load_lessons
from psis_explorer.plots.experiment_charts import STORIES
from psis_explorer.runtime.config import Config
from psis_explorer.shell import Shell


def first_block(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)[1]


def test_the_python_example(capsys):
    exec(first_block("reference/command.md", "python"), {})
    assert "reliable" in capsys.readouterr().out


def test_the_example_lesson(tmp_path):
    (tmp_path / "9-too-wide.toml").write_text(first_block("how-to/teaching.md", "toml"), "utf-8")
    lessons, broken = load_lessons(tmp_path)
    assert (lessons["too-wide"].controls, broken) == (("scale",), [])


PAPER = (ROOT / "docs" / "reference" / "paper.md").read_text("utf-8")


def test_every_figure_of_the_paper_has_a_link():
    listed = re.findall(r"^\| (\w+ \d+) \|.*localhost", PAPER, re.M)
    assert listed == ["Algorithm 1", "Table 1", *(f"Figure {number}" for number in range(1, 28))]


@pytest.mark.slow
@pytest.mark.parametrize("link", re.findall(r"localhost:5006/app\?([^)]+)", PAPER))
def test_a_link_of_the_paper_draws_its_chart(link):
    query = dict(parse_qsl(link))
    experiment = query.get("experiment")
    page = Shell(Config(), query | {"replications": "3", "draws": "400"} if experiment else query).__panel__()
    text = html.unescape(" ".join(each.html for each in page.select(Html)))
    assert 'role="alert"' not in text
    if experiment:
        charts = STORIES[experiment].charts
        assert charts[query.get("chart", next(iter(charts)))].title in text
        (figure,) = (pane.object for pane in page.select(Bokeh) if pane.object.name == "lead")
        drawn = [np.isfinite(each.data_source.data.get("y", [])).sum() for each in figure.renderers]
        assert sum(drawn) > 2
    else:
        assert ("Draws needed" if "numbers" in query else "1. Draw") in text
