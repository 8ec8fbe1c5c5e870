"""The text of each step of PSIS, with a formula that shows the current numbers and its code from `textbook`."""

import ast
import inspect
import textwrap
from functools import cache

import numpy as np

from psis_core import textbook
from psis_core.experiments.walkthrough import DRAWS, PAIR, Walkthrough

from ..state.steps import StepsState

TITLES = {
    "draw": "Draw",
    "ratios": "Calculate ratios",
    "sort": "Sort",
    "cut": "Select the tail",
    "fit": "Fit",
    "replace": "Smooth",
    "cap": "Cap",
    "normalise": "Normalise",
    "average": "Average",
}
_FUNCTION_NAMES = {"ratios": "take_ratios", "average": "estimate"}
"""The functions in `textbook` that are not named after their step."""


@cache
def source_code(step: str) -> str:
    """Return the body of the step's function in `textbook`, without its docstring."""
    source = inspect.getsource(getattr(textbook, _FUNCTION_NAMES.get(step, step)))
    function = ast.parse(source).body[0]
    assert isinstance(function, ast.FunctionDef)
    first_line = function.body[1 if ast.get_docstring(function) else 0].lineno
    return textwrap.dedent("\n".join(source.splitlines()[first_line - 1 :]))


def describe(state: StepsState, steps: Walkthrough) -> tuple[str, str, str]:
    """Return what the open step does, what that means for this sample, and the step's formula in LaTeX."""
    top, tail_length = int(steps.order[-1]), steps.tail.size
    largest, smoothed, capped = steps.ratios[top], steps.smoothed[top], steps.capped[top]
    raw_weight = largest / steps.ratios.sum()
    match state.step:
        case "draw":
            return (
                f"We want the mean of the target p, but can draw only from the proposal g. We take {DRAWS} draws of θ.",
                f"Their plain average is {steps.theta.mean():.2f}, which is far from the target's true mean of 0.",
                rf"\theta_s \sim g = \text{{normal}}({PAIR.proposal.loc:g}, {PAIR.proposal.scale:g}), \quad s = 1, "
                rf"\dots, {DRAWS}",
            )
        case "ratios":
            p, g = (float(np.exp(family.log_density(steps.theta[top]))) for family in (PAIR.target, PAIR.proposal))
            calculated = rf"\frac{{{p:.3g}}}{{{g:.3g}}} = {largest:.1f}"
            largest_ratio = calculated if state.largest is None else rf"{largest:.1f} \text{{ (as dragged)}}"
            return (
                "Each draw's ratio r, shown as its height, is the target's density divided by the proposal's density.",
                "The proposal gives too few draws on the left, so those draws get large ratios to make up for it.",
                rf"r_s = \frac{{p(\theta_s)}}{{g(\theta_s)}}, \quad \max r = {largest_ratio}",
            )
        case "sort":
            ordered = steps.ratios[steps.order]
            return (
                "We sort the draws from the smallest ratio to the largest. Each draw keeps its colour.",
                f"Most ratios are small, but the largest alone is {raw_weight:.0%} of the total, so the estimate "
                "depends heavily on that one draw.",
                rf"{ordered[0]:.2f} \le {ordered[1]:.2f} \le \dots \le {ordered[-2]:.1f} \le {ordered[-1]:.1f}",
            )
        case "cut":
            return (
                f"The largest M = {tail_length} ratios form the tail. The next ratio below them is the cutpoint, u.",
                f"PSIS changes only the tail, and leaves the other {DRAWS - tail_length} ratios as they are.",
                rf"M = \min\left(\frac{{{DRAWS}}}{{5}}, 3 \sqrt{{{DRAWS}}}\right) = {tail_length}, \quad u = "
                rf"{steps.cutpoint:.2f}",
            )
        case "fit" if not state.revealed:
            excess = r"+ \frac{\sigma}{k} \left((1 - q)^{-k} - 1\right)" if state.k else r"- \sigma \log(1 - q)"
            return (
                "We fit a generalised Pareto distribution to the tail. Its curve gives the ratio that is a fraction q "
                "of the way through the tail. The scale σ stretches it, and the shape k bends it upwards.",
                "Move “Your k” to find the best fit, then press “Show k-hat”.",
                rf"r(q) = u {excess}, \quad k = {state.k:g}",
            )
        case "fit":
            return (
                f"You chose k = {state.k:.2f}. PSIS averages over all the shapes that fit well, and gets "
                f"{steps.unshrunk_k:.2f}.",
                f"Because {tail_length} ratios are weak evidence, it pulls that value towards 0.5, as if it had seen "
                f"10 more ratios with that shape. The result is k-hat, {steps.k_hat:.2f}. "
                "The higher it is, the heavier the tail.",
                rf"\hat k = \frac{{{tail_length} \times {steps.unshrunk_k:.2f} + 10 \times 0.5}}{{{tail_length} + 10}}"
                rf" = {steps.k_hat:.2f}",
            )
        case "replace":
            change = (steps.smoothed - steps.ratios)[steps.tail]
            return (
                "We replace each ratio in the tail with a smoothed ratio: the height of the fitted curve there.",
                f"This removes much of the random noise. Here {(change < 0).sum()} of the ratios moved down and "
                f"{(change > 0).sum()} moved up.",
                rf"\tilde r_{{({tail_length})}} = r\left(\frac{{{tail_length} - 1/2}}{{{tail_length}}}\right) = "
                rf"{smoothed:.1f} \quad \text{{(was {largest:.1f})}}",
            )
        case "cap":
            lowered = int(np.sum(steps.capped < steps.smoothed))
            return (
                "As a precaution, no smoothed ratio may exceed the largest original ratio.",
                f"Here this lowers {lowered} of the smoothed ratios to {capped:.1f}."
                if lowered
                else "Here none exceeds it. Drag the largest ratio down to see the cap take effect.",
                rf"\tilde r \leftarrow \min(\tilde r, \max r) = \min({smoothed:.1f}, {largest:.1f}) = {capped:.1f}",
            )
        case "normalise":
            return (
                "We divide the smoothed ratios by their sum to get weights w that add up to one. This is called "
                "self-normalising, and it changes only the scale of the plot.",
                f"The draw with the largest ratio now has {steps.weights[top]:.0%} of the weight. Without smoothing, "
                f"it would have {raw_weight:.0%}.",
                rf"w_s = \frac{{\tilde r_s}}{{\sum \tilde r}}, \quad \max w = "
                rf"\frac{{{capped:.1f}}}{{{steps.capped.sum():.1f}}} = {steps.weights[top]:.2f}",
            )
    return (
        "The draws return to their original positions, and the size of each dot now shows its weight.",
        f"Their weighted average, {steps.estimates['psis']:.2f}, is the PSIS estimate. The target's true mean is 0.",
        rf"\hat\mu = \sum_s w_s \theta_s = {steps.estimates['psis']:.2f}",
    )
