"""Every figure of the paper has a link in the manual, and every link opens its chart."""

import html
import re
from urllib.parse import parse_qsl

import numpy as np
import pytest
from panel.pane import Bokeh
from support import ROOT

from psis_core.cases.proteins.cohort import simulated
from psis_explorer.components.html import Html
from psis_explorer.plots.experiment_charts import DESCRIPTIONS
from psis_explorer.runtime.config import Config
from psis_explorer.shell import Shell
from psis_explorer.state.experiments import ExperimentSettings

PAPER = (ROOT / "docs" / "reference" / "paper.md").read_text("utf-8")


def test_every_figure_of_the_paper_has_a_link():
    listed = re.findall(r"^\| (\w+ \d+) \|.*localhost", PAPER, re.M)
    assert listed == ["Algorithm 1", "Table 1", *(f"Figure {number}" for number in range(1, 28))]


@pytest.mark.slow
@pytest.mark.parametrize("link", re.findall(r"localhost:5006/app\?([^)]+)", PAPER))
def test_a_link_of_the_paper_draws_its_chart(link, monkeypatch):
    monkeypatch.setattr(ExperimentSettings.param.cohort, "default", simulated(3, 8, 30))  # Its refits are quick.
    query = dict(parse_qsl(link))
    experiment = query.get("experiment")
    page = Shell(Config(), query | {"replications": "3", "draws": "400"} if experiment else query).__panel__()
    text = html.unescape(" ".join(part.html for part in page.select(Html)))
    assert 'role="alert"' not in text
    if experiment:
        charts = DESCRIPTIONS[experiment].charts
        assert charts[query.get("chart", next(iter(charts)))].title in text
        (figure,) = (pane.object for pane in page.select(Bokeh) if pane.object.name == "lead")
        points = [np.isfinite(renderer.data_source.data.get("y", [])).sum() for renderer in figure.renderers]
        assert sum(points) > 2
    else:
        assert ("Draws needed" if "numbers" in query else "1. Draw") in text
