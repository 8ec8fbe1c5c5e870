"""The SVG picture of the nine steps. Each draw is the same element in every step, so the browser animates its move.

Positions are in percent, so that the text and the dots keep their size on any screen.
"""

import numpy as np
from markupsafe import Markup

from psis_core.base.types import Floats
from psis_core.experiments.walkthrough import DRAG_MAXIMUM, DRAWS, PAIR, Walkthrough

from ..markup.elements import key
from ..markup.palette import BLUE, INK, METHODS, MUTED
from ..state.steps import StepsState
from .base import heading

_LEFT, _RIGHT, _TOP, _BOTTOM, _AXIS_MAX = 11.0, 97.0, 5.0, 84.0, DRAG_MAXIMUM + 1
_THETA = np.linspace(-3, 4, 100)
_COLOUR_RAMP = np.array([[120, 60, 200], [30, 130, 220], [20, 170, 150], [170, 175, 40]])
_STEPS_ON_TAIL = ("fit", "replace", "cap")
_STEPS_ON_THETA = ("draw", "ratios", "average")


def _x(share: Floats | float) -> Floats:
    return _LEFT + (_RIGHT - _LEFT) * np.asarray(share)


def _theta_x(theta: Floats | float) -> Floats:
    return _x((np.asarray(theta) - _THETA[0]) / np.ptp(_THETA))


def _y(ratio: Floats | float) -> Floats:
    return _BOTTOM - (_BOTTOM - _TOP) * np.minimum(np.asarray(ratio) / _AXIS_MAX, 1.2)


def _text(x: float, y: float, words: str, anchor: str = "middle", css: str = "", dy: str = "0") -> str:
    return f'<text x="{x:.1f}%" y="{y:.1f}%" dy="{dy}" text-anchor="{anchor}" class="{css}">{words}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, css: str = "axis") -> str:
    return f'<line x1="{x1:.1f}%" y1="{y1:.1f}%" x2="{x2:.1f}%" y2="{y2:.1f}%" class="{css}"/>'


def _curve(x: Floats, y: Floats, css: str) -> str:
    points = " ".join(f"{a:.2f},{b:.2f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
    return f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><polyline points="{points}" class="{css}"/></svg>'


def _estimate_line(name: str, value: float, css: str, top: float) -> list[str]:
    x = float(_theta_x(value))
    return [_line(x, top, x, _BOTTOM, css), _text(x, top, f"{name} {value:.2f}", css="halo", dy="-0.4em")]


def _ratio_line(name: str, ratio: float, css: str) -> list[str]:
    y = float(_y(ratio))
    return [_line(_LEFT, y, _RIGHT, y, css), _text(_LEFT + 1, y, name, "start", dy="-0.5em")]


def _dot_positions(state: StepsState, steps: Walkthrough) -> Floats:
    if state.step in _STEPS_ON_THETA:
        return _theta_x(steps.theta)
    rank, bulk = np.argsort(steps.order) + 0.5, DRAWS - steps.tail.size
    # The tail takes most of the width in the steps that work on it.
    return _x(np.interp(rank, [0, bulk, DRAWS], [0, 0.3 if state.step in _STEPS_ON_TAIL else bulk / DRAWS, 1]))


def _axes(state: StepsState, steps: Walkthrough) -> list[str]:
    parts = [_line(_LEFT, _BOTTOM, _RIGHT, _BOTTOM)]
    if state.step in _STEPS_ON_THETA:
        for tick in range(-3, 5):
            parts.append(_text(float(_theta_x(tick)), _BOTTOM, str(tick).replace("-", "−"), css="tick", dy="2.1em"))
        parts.append(_text(54, 99, "Value of θ"))
    else:
        parts.append(_text(54, 95, "Draws, sorted from the smallest ratio to the largest"))
    if state.step not in ("draw", "average"):
        if state.step == "normalise":
            name, ticks = "Weight", {f"{tick}%": tick / 100 * steps.capped.sum() for tick in range(0, 100, 10)}
        else:
            name, ticks = "Ratio", {str(tick): tick for tick in range(0, 17, 4)}
        for label, ratio in ticks.items():
            if ratio <= _AXIS_MAX:
                y = float(_y(ratio))
                parts += [_line(_LEFT, y, _RIGHT, y, "grid"), _text(_LEFT - 1.5, y, label, "end", "tick", "0.35em")]
        parts.append(_text(1, _TOP, name, "start", dy="-0.2em"))
    return parts


def _marks(state: StepsState, steps: Walkthrough, x: Floats) -> tuple[list[str], list[Markup]]:
    """Return the curves and lines behind the dots, and their entries in the legend."""
    step, top = state.step, int(steps.order[-1])
    if step in _STEPS_ON_THETA:
        faint = " faint" if step == "ratios" else ""
        parts = [
            _curve(_theta_x(_THETA), _y(30 * np.exp(family.log_density(_THETA))), name + faint)
            for name, family in (("target", PAIR.target), ("proposal", PAIR.proposal))
        ]
        if step == "average":
            parts += _estimate_line("PSIS", steps.estimates["psis"], "fit", 58)
            parts += _estimate_line("plain average", steps.theta.mean(), "rule", 46)
        return parts, [key(INK, "target"), key(MUTED, "proposal", "dashed")]
    if step in ("sort", "normalise"):
        return [], []
    edge = float(x[steps.order[-steps.tail.size - 1]] + 1)
    band = f'<rect x="{edge:.1f}%" y="{_TOP}%" width="{_RIGHT - edge:.1f}%" height="{_BOTTOM - _TOP}%" class="tail"/>'
    parts = [band, *_ratio_line("cutpoint", steps.cutpoint, "rule")]
    keys = [key(BLUE, "the tail", "band")]
    shares = np.linspace(0, 0.985, 80)
    if step == "fit":
        sigma, _ = steps.fit_with_shape(state.k)
        parts.append(_curve(_x(0.3 + 0.7 * shares), _y(steps.quantiles(shares, state.k, sigma)), "hand"))
        keys.append(key(METHODS["is"].colour, "fit with your k"))
    if state.shows_k_hat:
        parts.append(_curve(_x(0.3 + 0.7 * shares), _y(steps.quantiles(shares, steps.k_hat, steps.sigma)), "fit"))
        keys.append(key(BLUE, "fit with k-hat"))
    if step in ("replace", "cap"):
        parts += [f'<circle cx="{x[i]:.1f}%" cy="{_y(steps.ratios[i]):.1f}%" r="5" class="ghost"/>' for i in steps.tail]
        keys.append(key(MUTED, "ratio before smoothing", "○"))
    if step == "cap":
        parts += _ratio_line("cap", steps.ratios[top], "cap")
    return parts, keys


def picture(state: StepsState, steps: Walkthrough, title: str) -> Markup:
    """Return the picture of the open step, with its heading and legend."""
    heights = {"replace": steps.smoothed, "cap": steps.capped, "normalise": steps.capped}.get(state.step, steps.ratios)
    on_axis, top = state.step in ("draw", "average"), int(steps.order[-1])
    x = _dot_positions(state, steps)
    y = _y(0.35 + 0.5 * (np.argsort(np.argsort(steps.theta)) % 4) if on_axis else heights)
    radius = np.maximum(5 * np.sqrt(DRAWS * steps.weights), 2) if state.step == "average" else np.full(DRAWS, 5.0)
    hue = np.interp(steps.theta, [steps.theta.min(), steps.theta.max()], [0, len(_COLOUR_RAMP) - 1])
    channels = [np.interp(hue, range(len(_COLOUR_RAMP)), channel) for channel in _COLOUR_RAMP.T]
    colours = np.column_stack(channels).round().astype(int)
    dots = [
        f'<circle class="draw" cx="{x[i]:.2f}%" cy="{y[i]:.2f}%" r="{radius[i]:.1f}" '
        f'fill="rgb{tuple(colours[i].tolist())}">'
        f"<title>Draw {i + 1}: θ = {steps.theta[i]:.2f}, ratio {steps.ratios[i]:.2f}</title></circle>"
        for i in range(DRAWS)
    ]
    handle = ""
    if not on_axis and state.step != "normalise":
        level = float(_y(steps.ratios[top]))
        handle = (
            f'<circle class="handle" cx="{x[top]:.2f}%" cy="{level:.2f}%" r="14" data-drag="largest" '
            f'data-top="{_TOP}" data-bottom="{_BOTTOM}" data-most="{_AXIS_MAX}"/>'
        ) + _text(float(x[top]) + 3.5, level, "drag me ↕", "end", "hint", "-1.5em")
    marks, keys = _marks(state, steps, x)
    layers = "".join(f"<g>{''.join(layer)}</g>" for layer in (_axes(state, steps), marks, dots, [handle]))
    keys = [key("#1e82dc", "a draw, coloured by its θ", "●"), *keys]
    svg = Markup('<svg class="steps-picture" role="img" aria-label="{}">{}</svg>').format(title, Markup(layers))
    return heading(title, keys, "steps", zooms=False) + svg
