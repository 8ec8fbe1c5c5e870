"""How PSIS works: one picture to step through, forwards and back."""

import re

from markupsafe import Markup

from psis_core.experiments.walkthrough import DRAWS, HIGHEST, Walk

from ..lessons.prose import render
from ..lessons.steps import TITLES, tell
from ..markup import elements
from ..markup.elements import number, tile
from ..plots.steps_picture import picture
from ..runtime.visit import Visit
from ..state.steps import STEPS, Steps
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
    "<small>In <code>psis_core/textbook.py</code>, which computes this picture:</small>"
    "<pre><code>{code}</code></pre>{results}</section></div>"
)


class StepsView:
    def __init__(self, visit: Visit) -> None:
        self.state, self.layout = Steps(), Html(None, visit, self._act)
        self.state.param.watch(self._show, ["step", "largest", "k", "revealed"])
        self._show()

    def _act(self, action: str, value: str) -> None:
        if action == "step":
            self.state.step = value
        elif action == "move":  # from wherever the student is by now, so that quick clicks all count
            self.state.step = STEPS[min(max(self.state.place + int(value), 0), len(STEPS) - 1)]
        elif action == "reveal":
            self.state.revealed = True
        elif action == "restore":
            self.state.largest = None
        else:
            self.state.enter(action, value)

    def _show(self, *_: object) -> None:
        state, walk = self.state, self.state.walk()
        told, title = tell(state, walk), f"{state.place + 1}. {TITLES[state.step]}"
        tabs = (
            elements.button(f"{i} {TITLES[name]}", "step", name, pressed=name == state.step)
            for i, name in enumerate(STEPS, 1)
        )
        moves = elements.button("← Back", "move", -1) + elements.button(
            "Next step →", "move", 1, style="primary" * (state.step != STEPS[-1])
        )
        self.layout.show(
            _VIEW.format(
                tabs=Markup().join(tabs),
                picture=picture(state, walk, f"{DRAWS} draws, at step {title}"),
                sliders=self._sliders(walk),
                moves=moves,
                title=title,
                words=elements.coloured(re.sub(r"(?<= )-(?=\d)", "−", " ".join(told.sentences))),
                formula=render(f"$${told.formula}$$"),
                code=told.code,
                results=self._results(walk),
            )
        )

    def _sliders(self, walk: Walk) -> Markup:
        state = self.state
        if state.step == "draw":
            return Markup()
        sliders = _SLIDER.format("The largest ratio", f"{walk.ratios.max():.1f}", "largest", walk.lowest, HIGHEST, 0.1)
        sliders += elements.button("As drawn", "restore", style="small")
        if state.step == "fit":
            fits = Markup('<span class="fits">fits <b>{:.0%}</b> as well as the best</span>').format(
                walk.by_hand(state.k)[1]
            )
            reveal = elements.button("Show k-hat", "reveal", style="small", pressed=state.revealed)
            sliders += _SLIDER.format("Your k", f"{state.k:.2f}", "k", -0.5, 1.5, 0.05) + fits + reveal
        return sliders

    def _results(self, walk: Walk) -> Markup:
        if self.state.step == "draw":
            return Markup()
        estimates = (
            Markup('<div class="tile">{}<b>{}</b></div>').format(elements.method(name), number(value))
            for name, value in walk.estimates.items()
        )
        k_hat = tile("k-hat", number(walk.k_hat) if self.state.shows_k_hat else "?")
        return Markup(
            '<small>Where this sample ends up; the true mean is 0:</small><div class="tiles live">{}{}</div>'
        ).format(k_hat, Markup().join(estimates))
