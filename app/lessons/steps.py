"""What each step of PSIS says: two sentences, its formula with the live numbers, and its lines of the textbook."""

import ast
import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from psis_core import textbook
from psis_core.experiments.walkthrough import DRAWS, PAIR, Walk

from ..state.steps import Steps

TITLES = {
    "draw": "Draw",
    "ratios": "Take ratios",
    "sort": "Sort",
    "cut": "Cut the tail",
    "fit": "Fit",
    "replace": "Replace",
    "cap": "Cap",
    "normalise": "Normalise",
    "average": "Average",
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(textbook, {"ratios": "take_ratios", "average": "estimate"}.get(name, name)) for name in TITLES
}


@dataclass(frozen=True)
class Told:
    sentences: tuple[str, str]
    formula: str
    code: str


def tell(state: Steps, walk: Walk) -> Told:
    *sentences, formula = _words(state, walk)
    return Told((sentences[0], sentences[1]), formula, _lines(state.step))


@cache
def _lines(step: str) -> str:
    """The function's body, without its docstring."""
    source = inspect.getsource(_FUNCTIONS[step])
    function = ast.parse(source).body[0]
    assert isinstance(function, ast.FunctionDef)
    first = function.body[ast.get_docstring(function) is not None].lineno
    return textwrap.dedent("\n".join(source.splitlines()[first - 1 :]))


def _words(state: Steps, walk: Walk) -> tuple[str, str, str]:
    top, length = int(walk.order[-1]), walk.tail.size
    theta, largest, smoothed, capped = walk.theta[top], walk.ratios[top], walk.smoothed[top], walk.capped[top]
    if state.step == "draw":
        return (
            f"We want the mean of the target, but can draw only from the proposal, so we take {DRAWS} draws from that.",
            f"Their plain average is {walk.theta.mean():.2f}, far from the target's mean of 0.",
            rf"\theta_s \sim g = \text{{normal}}({PAIR.proposal.loc:g}, {PAIR.proposal.scale:g}), \quad s = 1, "
            rf"\dots, {DRAWS}",
        )
    if state.step == "ratios":
        p, g = (float(np.exp(each.log_pdf(theta))) for each in (PAIR.target, PAIR.proposal))
        shown = (
            rf"\frac{{{p:.3g}}}{{{g:.3g}}} = {largest:.1f}"
            if state.largest is None
            else rf"{largest:.1f} \text{{ (as dragged)}}"
        )
        return (
            "Each draw rises to its ratio: the target's density there, divided by the proposal's.",
            "The few on the left, where the proposal seldom goes, have to stand for much of the target.",
            rf"r_s = \frac{{p(\theta_s)}}{{g(\theta_s)}}, \quad \max r = {shown}",
        )
    if state.step == "sort":
        ends = walk.ratios[walk.order]
        return (
            "The same draws line up from the smallest ratio to the largest, and each keeps its colour.",
            f"Most are small and alike, while the last alone holds {largest / walk.ratios.sum():.0%} of the total.",
            rf"{ends[0]:.2f} \le {ends[1]:.2f} \le \dots \le {ends[-2]:.1f} \le {ends[-1]:.1f}",
        )
    if state.step == "cut":
        return (
            f"The largest {length} ratios are the tail, and the next one below them is the cutpoint, u.",
            f"The other {DRAWS - length} are known well enough, and stay as they are.",
            rf"M = \min\left(\frac{{{DRAWS}}}{{5}}, 3 \sqrt{{{DRAWS}}}\right) = {length}, \quad u = "
            rf"{walk.cutpoint:.2f}",
        )
    if state.step == "fit" and not state.revealed:
        return (
            "A Pareto curve gives the ratio a share q of the way up the tail: σ sets its scale, and k how it bends.",
            "Try to find the best k by hand, then ask for k-hat.",
            rf"r(q) = u + \frac{{\sigma}}{{k}} \left((1 - q)^{{-k}} - 1\right), \quad k = {state.k:.2f}"
            if state.k
            else r"r(q) = u - \sigma \log(1 - q), \quad k = 0",
        )
    if state.step == "fit":
        return (
            f"Many shapes fit nearly as well as the best, and their average is {walk.unshrunk_k:.2f}, where you chose "
            f"{state.k:.2f}.",
            f"So few ratios are weak evidence, so that is pulled towards 0.5, and k-hat is {walk.k_hat:.2f}.",
            rf"\hat k = \frac{{{length} \times {walk.unshrunk_k:.2f} + 10 \times 0.5}}{{{length} + 10}} = "
            rf"{walk.k_hat:.2f}",
        )
    if state.step == "replace":
        change = (walk.smoothed - walk.ratios)[walk.tail]
        return (
            "Each tail ratio moves onto the curve, to the value that its rank typically has.",
            f"That takes out the luck: here {(change < 0).sum()} go down and {(change > 0).sum()} go up.",
            rf"\tilde r_{{({length})}} = r\left(\frac{{{length} - 1/2}}{{{length}}}\right) = {smoothed:.1f}, "
            rf"\text{{ from }} {largest:.1f}",
        )
    if state.step == "cap":
        lowered = int(np.sum(walk.capped < walk.smoothed))
        return (
            "No smoothed ratio may exceed the largest ratio that was really seen.",
            f"Here that brings the top {lowered if lowered > 1 else 'one'} down to {capped:.1f}."
            if lowered
            else "Here none does: drag the largest ratio down to see the cap act.",
            rf"\tilde r \leftarrow \min(\tilde r, \max r) = \min({smoothed:.1f}, {largest:.1f}) = {capped:.1f}",
        )
    if state.step == "normalise":
        return (
            "Dividing by their sum turns the ratios into weights that add up to one, so only the axis changes.",
            f"The heaviest draw now holds {walk.weights[top]:.0%}, where its raw ratio held "
            f"{largest / walk.ratios.sum():.0%}.",
            rf"w_s = \frac{{\tilde r_s}}{{\sum \tilde r}}, \quad \max w = "
            rf"\frac{{{capped:.1f}}}{{{walk.capped.sum():.1f}}} = {walk.weights[top]:.2f}",
        )
    return (
        "The draws go back to their places, each as large as its weight.",
        f"They balance at {walk.estimates['psis']:.2f}, which is the PSIS estimate of the target's mean of 0.",
        rf"\hat\mu = \sum_s w_s \theta_s = {walk.estimates['psis']:.2f}",
    )
