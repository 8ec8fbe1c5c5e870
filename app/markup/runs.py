"""What many runs show, and how the mending of a proposal goes."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from psis_core import Verdict
from psis_core.base.formatting import counted
from psis_core.distributions.adaptation import has_settled, is_too_light
from psis_core.experiments.repeated_runs import METHODS, Runs

from ..state.adaptation import Stop
from . import elements
from .elements import number, term
from .models import badge

ENOUGH = 20
"""Runs, before anything is said of them."""


def small(value: float) -> str:
    """An error, to two digits."""
    if not math.isfinite(value) or not 1e-4 <= abs(value) < 1e4:
        return "–" if math.isnan(value) else "0" if abs(value) < 1e-12 else f"{value:.1e}"
    return number(value, max(0, 1 - math.floor(math.log10(abs(value)))))


def table(runs: Runs) -> Markup:
    known = math.isfinite(runs.problem.truth)
    rows = [
        [
            elements.method(name),
            small(runs.bias[j]),
            small(runs.claimed[j]),
            small(runs.rmse[j]),
            f"{runs.caught[j]:.0%}" if known else "–",
        ]
        for j, name in enumerate(METHODS)
    ]
    header = [
        counted(len(runs), "run"),
        term("bias"),
        term("mcse", "Claimed error"),
        term("real-error"),
        term("error-bar", "Bars that caught it"),
    ]
    return elements.table(header, rows, "runs")


def finding(runs: Runs) -> str:
    if len(runs) < ENOUGH:
        return f"{counted(len(runs), 'run')} so far: too few to tell chance from a fault. Draw 100 times."
    over = f"k-hat is over the limit in {runs.over_limit:,} of {len(runs):,} runs."
    if np.isnan(runs.k_hat).all():
        over = "No run's tail could be fitted, so there is no k-hat."
    if math.isnan(runs.problem.truth):
        return f"This target has no such mean, so there is no truth to catch. {over}"
    bias, claimed, caught = abs(runs.bias[-1]), runs.claimed[-1], runs.caught[-1]
    side = "below" if runs.bias[-1] < 0 else "above"
    if bias > claimed > 0:
        return (
            f"PSIS lands {small(bias)} {side} the truth on average, more than the error of {small(claimed)} that it "
            f"claims, and {caught:.0%} of its error bars catch the truth. {over}"
        )
    luck = " A run that met none of the largest ratios understates its error, and may be green by luck."
    luck *= bool(caught < 0.9)
    return f"{caught:.0%} of the error bars of PSIS catch the truth; honest ones would catch 95%. {over}{luck}"


def trail_table(stops: Sequence[Stop]) -> Markup:
    rows = [
        [str(step), str(each.pair.proposal), number(each.k_hat), number(each.ess, 0), badge(each.level)]
        for step, each in list(enumerate(stops))[-5:]
    ]
    return elements.table(["Step", "Proposal", term("k-hat"), term("ess"), "Verdict"], rows, "runs")


def outlook(stops: Sequence[Stop]) -> str:
    last, steps = stops[-1], len(stops) - 1
    if not steps:
        return "Each step moves the proposal to the weighted mean and spread of the draws, and draws again."
    if is_too_light(last.pair):
        luck = "This sample passes, but only because it has not reached the far tail. " * (
            last.level == Verdict.RELIABLE
        )
        return (
            f"{luck}No location or scale can mend this: the target's tails are heavier than any of this family's. "
            "Choose a Student-t proposal with few degrees of freedom."
        )
    if last.level == Verdict.RELIABLE:
        since = max((i + 1 for i, each in enumerate(stops) if each.level != Verdict.RELIABLE), default=0)
        when = f"from step {since} on" if since else "from the start"
        return f"Trusted {when}. The ESS went from {stops[0].ess:,.0f} to {last.ess:,.0f}."
    if last.pair.dim > 1 and last.ess < 30:
        return (
            f"It is not working: the weighted mean and spread rest on about {counted(round(last.ess), 'draw')}, and "
            f"every small error in them multiplies over {last.pair.dim:,} coordinates."
        )
    if has_settled(stops[-2].ess, last.ess, last.draws):
        return (
            "The mean and the spread now match, so further steps change little. A somewhat wider proposal, or more "
            "draws, is safer still."
        )
    return "Not there yet. The weighted draws show only the part of the target that they reach, so take another step."
