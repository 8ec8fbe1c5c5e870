"""Widgets bound to settings, in both directions."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import panel as pn
import param
from bokeh.models import Column, Div, NumericInput, Row, Select, Slider, Switch

from psis_core.pairs import PRESETS

from ..state.settings import OWN
from ..state.visit import Visit

_LOGARITHMIC = {"draws", "dim", "df", "target_df", "rate", "scale", "replications", "power"}
_LABEL = {"font-size": "13px", "font-family": "inherit", "color": "var(--ink)"}
_INPUT = (
    ":host { font: 13px var(--font, sans-serif); } .bk-input { min-height: 26px; padding-left: 7px; font: inherit; }"
)
_SLIDER = ".bk-slider-title { display: none; }"
_DOCK = """@media (max-width: 820px) { :host {
  position: fixed !important; inset: auto 0 0; z-index: 30; flex-direction: row !important; gap: 14px !important;
  padding: 4px 10px 8px; box-sizing: border-box; background: white; box-shadow: 0 -2px 8px #0003;
} .draws, .dim { flex: 1 !important; } }"""
_ROW = {"sizing_mode": "stretch_width", "margin": (3, 0)}


class Controls:
    """Bokeh's own widgets: Panel's wait 50 ms before passing a drag on, and take longer to first appear."""

    def __init__(self, visit: Visit, state: param.Parameterized, change: Callable[..., None]) -> None:
        self._visit, self._state, self._change = visit, state, change
        self._syncing = False
        self._shown: dict[str, Any] = {}

    def slider(self, name: str) -> Column:
        """With a box that takes a typed value."""
        parameter, log = self._state.param[name], name in _LOGARITHMIC
        place = math.log10 if log else float
        low, high = parameter.bounds
        whole = isinstance(parameter, param.Integer)

        def value_at(position: float) -> float:
            value = float(f"{10**position:.3g}") if log else round(position, 2)
            value = high if position >= place(high) - 1e-6 else min(max(value, low), high)
            return round(value) if whole else value

        step = (place(high) - place(low)) / 200 if log else 0.05 if not whole else 1
        slider = Slider(
            start=place(low),
            end=place(high),
            step=step,
            value=place(getattr(self._state, name)),
            show_value=False,
            tooltips=False,
            bar_color="#8593a3",
            sizing_mode="stretch_width",
            margin=(2, 8, 0, 8),
            stylesheets=[_SLIDER],
        )
        slider.on_change("value", self._setter(name, value_at))

        def follow(value: float) -> None:
            if value_at(slider.value) != value:  # or the handle would be pulled from under the hand
                slider.value = place(value)

        self._follow(name, follow)
        return self._keep(name, Column(self._labelled(name, self._box(name)), slider, css_classes=[name], **_ROW))

    def number(self, name: str, placeholder: str = "") -> Row:
        return self._keep(name, self._labelled(name, self._box(name, placeholder), margin=(3, 0)))

    def select(self, name: str, labels: dict[str, Any] | None = None) -> Select:
        labels = labels or self._state.param[name].names
        values = {str(value): value for value in labels.values()}
        options = [(str(value), label) for label, value in labels.items()]
        title = self._state.param[name].label
        select = Select(
            title=title,
            options=options,
            value=str(getattr(self._state, name)),
            css_classes=[name],
            stylesheets=[_INPUT],
            **_ROW,
        )
        select.on_change("value", self._setter(name, values.get))
        self._follow(name, lambda value: setattr(select, "value", str(value)))
        return self._keep(name, select)

    def switch(self, name: str) -> Row:
        switch = Switch(active=getattr(self._state, name), margin=(3, 0), css_classes=[name])
        switch.on_change("active", self._setter(name, bool))
        self._follow(name, lambda value: setattr(switch, "active", value))
        return self._keep(name, self._labelled(name, switch, margin=(3, 0)))

    def fitting(self, name: str) -> Any:
        """The widget that suits the parameter's type."""
        parameter = self._state.param[name]
        if name == "preset":
            return self.select(name, {each.title: key for key, each in PRESETS.items()} | {"A pair of your own": OWN})
        if isinstance(parameter, param.Selector):
            return self.select(name)
        if isinstance(parameter, param.Boolean):
            return self.switch(name)
        return self.number(name, "auto") if name == "seed" or parameter.default is None else self.slider(name)

    def reveal(self, applies: Callable[[str], bool]) -> None:
        for name, widget in self._shown.items():
            if widget.visible != applies(name):
                widget.visible = not widget.visible

    def _box(self, name: str, placeholder: str = "") -> NumericInput:
        parameter = self._state.param[name]
        whole, (low, high) = isinstance(parameter, param.Integer), parameter.bounds
        box = NumericInput(
            mode="float",
            placeholder=placeholder,
            width=84,
            margin=0,
            stylesheets=[_INPUT],
            css_classes=[f"{name}-value"],
        )

        def follow(value: float | None) -> None:
            box.value = value if value is None or whole else round(value, 4)

        def typed(value: float | None) -> float | None:
            if value is None:
                value = None if parameter.default is None else getattr(self._state, name)
            else:
                value = min(max(round(value) if whole else value, low), high)
            self._quietly(follow, value)  # shows what is used, where the typed value was out of range
            return value

        follow(getattr(self._state, name))
        box.on_change("value", self._setter(name, typed))
        self._follow(name, follow)
        return box

    def _labelled(self, name: str, widget: Any, margin: Any = 0) -> Row:
        label = Div(
            text=self._state.param[name].label,
            styles=_LABEL,
            margin=0,
            align="center",
            sizing_mode="stretch_width",
            disable_math=True,
        )
        return Row(label, widget, sizing_mode="stretch_width", margin=margin)

    def _keep(self, name: str, widget: Any) -> Any:
        self._shown[name] = widget
        return widget

    def _setter(self, name: str, convert: Callable[[Any], Any]) -> Callable[[str, Any, Any], None]:
        def changed(attr: str, old: Any, new: Any) -> None:
            if not self._syncing and (value := convert(new)) != getattr(self._state, name):
                self._visit.apply(lambda: self._change(**{name: value}))

        return changed

    def _follow(self, name: str, update: Callable[[Any], None]) -> None:
        self._state.param.watch(lambda event: self._quietly(update, event.new), name)

    def _quietly(self, update: Callable[[Any], None], value: Any) -> None:
        self._syncing = True
        try:
            update(value)
        finally:
            self._syncing = False


def stack(widgets: Iterable[Any]) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(Column(*widgets, sizing_mode="stretch_width"), sizing_mode="stretch_width", margin=0)


def pair_widgets(controls: Controls, *, docked: bool = False) -> list[Any]:
    """What the Explore and Experiments pages share; `controls` is bound to a `Settings`.

    On a phone the controls come after the result, so with `docked` the two main sliders stay on screen there.
    """
    sizes = Column(*map(controls.slider, ("draws", "dim")), sizing_mode="stretch_width", stylesheets=[_DOCK] * docked)
    families = Row(controls.select("target"), controls.select("proposal"), sizing_mode="stretch_width", spacing=8)
    shape = map(controls.fitting, ("loc", "scale", "df", "rate", "target_df", "joint"))
    return [controls.fitting("preset"), sizes, families, *shape]
