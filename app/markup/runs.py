"""The tables and sentences about repeated runs, and about the adaptation of a proposal."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from psis_core import Verdict
from psis_core.base.formatting import counted
from psis_core.distributions.adaptation import has_settled, tail_is_too_light
from psis_core.experiments.repeated_runs import METHODS, Runs

from ..state.adaptation import AdaptationStep
from . import elements
from .elements import number, term
from .models import badge

ENOUGH_RUNS = 20
"""No conclusion is drawn from fewer runs than this."""


def format_error(value: float) -> str:
    """Format a bias, an MCSE or an RMSE with two significant digits."""
    if not math.isfinite(value) or not 1e-4 <= abs(value) < 1e4:
        return "–" if math.isnan(value) else "0" if abs(value) < 1e-12 else f"{value:.1e}"
    return number(value, max(0, 1 - math.floor(math.log10(abs(value)))))


def runs_table(runs: Runs) -> Markup:
    has_truth = math.isfinite(runs.problem.truth)
    rows = [
        [elements.method(method), *map(format_error, errors), f"{coverage:.0%}" if has_truth else "–"]
        for method, coverage, *errors in zip(METHODS, runs.coverage, runs.bias, runs.mean_mcse, runs.rmse, strict=True)
    ]
    header = [counted(len(runs), "run"), term("bias"), term("mcse"), term("real-error"), term("coverage")]
    return elements.table(header, rows, "runs")


def describe_runs(runs: Runs) -> str:
    """Say whether the error bars of PSIS were wide enough, and how often k-hat gave a warning."""
    if len(runs) < ENOUGH_RUNS:
        return f"It is too early to judge from {counted(len(runs), 'run')}. Press “Draw 100 times”."
    about_k_hat = f"k-hat is above the threshold in {runs.above_threshold:,} of {len(runs):,} runs."
    if np.isnan(runs.k_hat).all():
        about_k_hat = "The tail could not be fitted in any run, so there is no k-hat."
    if math.isnan(runs.problem.truth):
        return f"This mean does not exist for this target, so there is no true value to cover. {about_k_hat}"
    bias, mcse, coverage = runs.bias[-1], runs.mean_mcse[-1], runs.coverage[-1]
    about_coverage = f"The PSIS error bar covers the true value in {coverage:.0%} of runs, and should do so in 95%."
    cause = ""
    if abs(bias) > mcse > 0:
        cause = f" The estimates are {format_error(abs(bias))} too {'low' if bias < 0 else 'high'} on average, which is"
        cause += f" more than their MCSE of {format_error(mcse)}."
    elif coverage < 0.9:
        cause = " A run that misses the largest ratios underestimates its error, and may pass the checks by luck."
    return f"{about_coverage}{cause} {about_k_hat}"


def adaptation_table(history: Sequence[AdaptationStep]) -> Markup:
    rows = [
        [str(index), str(step.pair.proposal), number(step.k_hat), number(step.ess, 0), badge(step.level)]
        for index, step in list(enumerate(history))[-5:]
    ]
    return elements.table(["Step", "Proposal", term("k-hat"), term("ess"), "Verdict"], rows, "runs")


def describe_adaptation(history: Sequence[AdaptationStep]) -> str:
    """Say whether the adaptation has succeeded, needs more steps, or cannot succeed."""
    last = history[-1]
    if len(history) == 1:
        return "Each step gives the proposal the weighted mean and standard deviation of the draws, and draws again."
    if tail_is_too_light(last.pair):
        luck = "This sample passes only because it missed the most extreme values. "
        return (luck if last.level == Verdict.RELIABLE else "") + (
            "Adapting cannot succeed, because the target has heavier tails than this proposal at any location and "
            "scale. Choose a Student-t proposal with few degrees of freedom."
        )
    if last.level == Verdict.RELIABLE:
        first = max((index + 1 for index, step in enumerate(history) if step.level != Verdict.RELIABLE), default=0)
        since = f"step {first}" if first else "the start"
        ess = f"The ESS went from {history[0].ess:,.0f} to {last.ess:,.0f}."
        return f"The estimate has been reliable since {since}. {ess}"
    if last.pair.dim > 1 and last.ess < 30:
        return (
            "Adapting is not working. The weighted mean and standard deviation depend on only about "
            f"{counted(round(last.ess), 'draw')}, and any error in them multiplies over {last.pair.dim:,} dimensions."
        )
    if has_settled(history[-2].ess, last.ess, last.draws):
        return (
            "The proposal's location and scale now match the target, so further steps will change little. To be safer, "
            "widen the proposal slightly or take more draws."
        )
    return "The proposal does not match the target yet, because the draws reached only part of it. Adapt it again."
