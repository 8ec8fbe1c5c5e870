"""Shows the nine steps of PSIS as one picture that the student moves through."""

import re

from markupsafe import Markup

from psis_core.experiments.walkthrough import DRAG_MAXIMUM, DRAWS, Walkthrough, walk_through

from ..lessons.markdown import render
from ..lessons.step_texts import TITLES, describe, source_code
from ..markup import elements
from ..markup.elements import div, number, tag, tile
from ..plots.steps_picture import picture
from ..runtime.visit import Visit
from ..state.steps import STEPS, StepsState
from .html import Html

_SLIDER = Markup(
    '<label class="slide"><span>{0} <b>{1}</b></span>'
    '<input type="range" data-input="{2}" min="{3}" max="{4}" step="{5}" value="{1}"></label>'
)
_VIEW = Markup(
    '<div class="steps"><div class="tabs">{tabs}</div><section class="box picture">{picture}'
    '<div class="sliders">{sliders}</div></section>'
    '<section class="box told"><div class="actions">{moves}</div>'
    '<div aria-live="polite"><h2>{title}</h2><p>{words}</p></div>'
    '<div class="formula" tabindex="0">{formula}</div>'
    "<small>The Python code for this step, from <code>psis_core/textbook.py</code>:</small>"
    "<pre><code>{code}</code></pre>{results}</section></div>"
)


class StepsView:
    def __init__(self, visit: Visit) -> None:
        self.state, self.layout = StepsState(), Html(None, visit, self._act)
        self.state.param.watch(self._show, ["step", "largest", "k", "revealed"])
        self._show()

    def _act(self, action: str, value: str) -> None:
        if action == "step":
            self.state.step = value
        elif action == "move":  # The move is relative, so that every one of several quick clicks counts.
            self.state.step = STEPS[min(max(self.state.index + int(value), 0), len(STEPS) - 1)]
        elif action == "reveal":
            self.state.revealed = True
        elif action == "restore":
            self.state.largest = None
        else:
            self.state.set_from_text(action, value)

    def _show(self, *_: object) -> None:
        state, steps = self.state, walk_through(self.state.largest)
        *sentences, formula = describe(state, steps)
        title = f"{state.index + 1}. {TITLES[state.step]}"
        tabs = (
            elements.button(f"{position} {TITLES[name]}", "step", name, pressed=name == state.step)
            for position, name in enumerate(STEPS, 1)
        )
        next_button = elements.button("Next step →", "move", 1, style="" if state.step == STEPS[-1] else "primary")
        view = _VIEW.format(
            tabs=Markup().join(tabs),
            picture=picture(state, steps, f"{DRAWS} draws at step {title}"),
            sliders=self._sliders(steps),
            moves=elements.button("← Back", "move", -1) + next_button,
            title=title,
            words=elements.coloured(re.sub(r"(?<= )-(?=\d)", "−", " ".join(sentences))),
            formula=render(f"$${formula}$$"),
            code=source_code(state.step),
            results=self._results(steps),
        )
        self.layout.show(view)

    def _sliders(self, steps: Walkthrough) -> Markup:
        state = self.state
        if state.step == "draw":
            return Markup()
        largest = f"{steps.ratios.max():.1f}"
        sliders = _SLIDER.format("Largest ratio", largest, "largest", steps.drag_minimum, DRAG_MAXIMUM, 0.1)
        sliders += elements.button("Undo drag", "restore", style="small")
        if state.step == "fit":
            _, likelihood_ratio = steps.fit_with_shape(state.k)
            fits = Markup('<span class="fits">fits <b>{:.0%}</b> as well as the best</span>').format(likelihood_ratio)
            reveal = elements.button("Show k-hat", "reveal", style="small", pressed=state.revealed)
            sliders += _SLIDER.format("Your k", f"{state.k:.2f}", "k", -0.5, 1.5, 0.05) + fits + reveal
        return sliders

    def _results(self, steps: Walkthrough) -> Markup:
        if self.state.step == "draw":
            return Markup()
        tiles = (div("tile", elements.method(name), tag("b", number(mean))) for name, mean in steps.estimates.items())
        k_hat = tile("k-hat", number(steps.k_hat) if self.state.shows_k_hat else "?")
        caption = tag("small", "k-hat, and each method’s estimate of the mean (the true mean is 0):")
        return caption + div("tiles live", k_hat, *tiles)
