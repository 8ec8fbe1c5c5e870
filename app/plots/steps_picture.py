"""The forty draws, as SVG. Each is the same element in every step, so the browser glides it from place to place.

Places are in percent, which keeps text and dots at their size on any screen.
"""

import numpy as np
from markupsafe import Markup

from psis_core.base.types import Floats
from psis_core.experiments.walkthrough import DRAWS, HIGHEST, PAIR, Walk

from ..markup.elements import key
from ..markup.palette import INK, METHODS, MUTED
from ..state.steps import Steps
from .base import heading

_LEFT, _RIGHT, _TOP, _BOTTOM, _MOST = 11.0, 97.0, 5.0, 84.0, HIGHEST + 1
_THETA = np.linspace(-3, 4, 100)
_RAMP = np.array([[120, 60, 200], [30, 130, 220], [20, 170, 150], [170, 175, 40]])
_BLUE = METHODS["psis"].colour
_FITTING = ("fit", "replace", "cap")


def _x(share: Floats | float) -> Floats:
    return _LEFT + (_RIGHT - _LEFT) * np.asarray(share)


def _at(theta: Floats | float) -> Floats:
    return _x((np.asarray(theta) - _THETA[0]) / np.ptp(_THETA))


def _y(ratio: Floats | float) -> Floats:
    return _BOTTOM - (_BOTTOM - _TOP) * np.minimum(np.asarray(ratio) / _MOST, 1.2)


def _text(x: float, y: float, words: str, anchor: str = "middle", css: str = "", dy: str = "0") -> str:
    return f'<text x="{x:.1f}%" y="{y:.1f}%" dy="{dy}" text-anchor="{anchor}" class="{css}">{words}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, css: str = "axis") -> str:
    return f'<line x1="{x1:.1f}%" y1="{y1:.1f}%" x2="{x2:.1f}%" y2="{y2:.1f}%" class="{css}"/>'


def _curve(x: Floats, y: Floats, css: str) -> str:
    points = " ".join(f"{a:.2f},{b:.2f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
    return f'<svg viewBox="0 0 100 100" preserveAspectRatio="none"><polyline points="{points}" class="{css}"/></svg>'


def _across(state: Steps, walk: Walk) -> Floats:
    if state.step in ("draw", "ratios", "average"):
        return _at(walk.theta)
    rank, bulk = np.argsort(walk.order) + 0.5, DRAWS - walk.tail.size
    # While the tail is worked on, it takes most of the width.
    return _x(np.interp(rank, [0, bulk, DRAWS], [0, 0.3 if state.step in _FITTING else bulk / DRAWS, 1]))


def _axes(state: Steps, walk: Walk) -> list[str]:
    parts = [_line(_LEFT, _BOTTOM, _RIGHT, _BOTTOM)]
    if state.step in ("draw", "ratios", "average"):
        parts += [
            _text(float(_at(each)), _BOTTOM, str(each).replace("-", "−"), css="tick", dy="2.1em")
            for each in range(-3, 5)
        ]
        parts.append(_text(54, 99, "θ"))
    else:
        parts.append(_text(54, 95, "The draws, from the smallest ratio to the largest"))
    if state.step not in ("draw", "average"):
        shares = state.step == "normalise"
        ticks = (
            {f"{each}%": each / 100 * walk.capped.sum() for each in range(0, 100, 10)}
            if shares
            else {str(each): each for each in range(0, 17, 4)}
        )
        for label, ratio in ticks.items():
            if ratio <= _MOST:
                y = float(_y(ratio))
                parts += [_line(_LEFT, y, _RIGHT, y, "grid"), _text(_LEFT - 1.5, y, label, "end", "tick", "0.35em")]
        parts.append(_text(1, _TOP, "Weight" if shares else "Ratio", "start", dy="-0.2em"))
    return parts


def _marks(state: Steps, walk: Walk, x: Floats) -> tuple[list[str], list[Markup]]:
    """What stands behind the dots, and its legend."""
    step, top = state.step, int(walk.order[-1])
    if step in ("draw", "ratios", "average"):
        faint = " faint" * (step == "ratios")
        parts = [
            _curve(_at(_THETA), _y(30 * np.exp(each.log_pdf(_THETA))), name + faint)
            for name, each in (("target", PAIR.target), ("proposal", PAIR.proposal))
        ]
        keys = [key(INK, "target"), key(MUTED, "proposal", "dashed")]
        if step == "average":
            for value, name, css, height in (
                (walk.estimates["psis"], "PSIS", "fit", 58),
                (walk.theta.mean(), "plain average", "rule", 46),
            ):
                place = float(_at(value))
                parts += [
                    _line(place, height, place, _BOTTOM, css),
                    _text(place, height, f"{name} {value:.2f}", css="halo", dy="-0.4em"),
                ]
        return parts, keys
    if step in ("sort", "normalise"):
        return [], []
    edge, level = float(x[walk.order[-walk.tail.size - 1]] + 1), float(_y(walk.cutpoint))
    parts = [
        f'<rect x="{edge:.1f}%" y="{_TOP}%" width="{_RIGHT - edge:.1f}%" height="{_BOTTOM - _TOP}%" class="tail"/>'
    ]
    parts += [_line(_LEFT, level, _RIGHT, level, "rule"), _text(_LEFT + 1, level, "cutpoint", "start", dy="-0.5em")]
    keys = [key(_BLUE, "the tail", "band")]
    shares = np.linspace(0, 0.985, 80)
    if step == "fit":
        parts.append(_curve(_x(0.3 + 0.7 * shares), _y(walk.curve(shares, state.k, walk.by_hand(state.k)[0])), "hand"))
        keys.append(key(METHODS["is"].colour, "your fit"))
    if state.shows_k_hat:
        parts.append(_curve(_x(0.3 + 0.7 * shares), _y(walk.curve(shares, walk.k_hat, walk.sigma)), "fit"))
        keys.append(key(_BLUE, "with k-hat"))
    if step in ("replace", "cap"):
        parts += [f'<circle cx="{x[i]:.1f}%" cy="{_y(walk.ratios[i]):.1f}%" r="5" class="ghost"/>' for i in walk.tail]
        keys.append(key(MUTED, "where it was", "○"))
    if step == "cap":
        level = float(_y(walk.ratios[top]))
        parts += [_line(_LEFT, level, _RIGHT, level, "cap"), _text(_LEFT + 1, level, "the cap", "start", dy="-0.5em")]
    return parts, keys


def picture(state: Steps, walk: Walk, title: str) -> Markup:
    heights = {"replace": walk.smoothed, "cap": walk.capped, "normalise": walk.capped}.get(state.step, walk.ratios)
    flat, top = state.step in ("draw", "average"), int(walk.order[-1])
    x, y = _across(state, walk), _y(0.35 + 0.5 * (np.argsort(np.argsort(walk.theta)) % 4) if flat else heights)
    radius = np.maximum(5 * np.sqrt(DRAWS * walk.weights), 2) if state.step == "average" else np.full(DRAWS, 5.0)
    hue = np.interp(walk.theta, [walk.theta.min(), walk.theta.max()], [0, len(_RAMP) - 1])
    colours = np.column_stack([np.interp(hue, range(len(_RAMP)), channel) for channel in _RAMP.T]).round().astype(int)
    dots = [
        f'<circle class="draw" cx="{x[i]:.2f}%" cy="{y[i]:.2f}%" r="{radius[i]:.1f}" '
        f'fill="rgb{tuple(colours[i].tolist())}">'
        f"<title>Draw {i + 1}: θ = {walk.theta[i]:.2f}, ratio {walk.ratios[i]:.2f}</title></circle>"
        for i in range(DRAWS)
    ]
    handle = ""
    if not flat and state.step != "normalise":
        level = float(_y(walk.ratios[top]))
        handle = (
            f'<circle class="handle" cx="{x[top]:.2f}%" cy="{level:.2f}%" r="14" data-drag="largest" '
            f'data-top="{_TOP}" data-bottom="{_BOTTOM}" data-most="{_MOST}"/>'
        ) + _text(float(x[top]) + 3.5, level, "drag me ↕", "end", "hint", "-1.5em")
    marks, keys = _marks(state, walk, x)
    layers = "".join(f"<g>{''.join(each)}</g>" for each in (_axes(state, walk), marks, dots, [handle]))
    keys = [key("#1e82dc", "a draw, in its own colour", "●"), *keys]
    return heading(title, keys, "steps", zooms=False) + Markup(
        '<svg class="steps-picture" role="img" aria-label="{}">{}</svg>'
    ).format(title, Markup(layers))
