"""Widgets bound to settings, in both directions."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import panel as pn
import param
from bokeh.models import Column, Div, Row, Select, Slider, Switch, TextInput
from markupsafe import escape

from psis_core.distributions import PRESETS

from ..runtime.visit import Visit
from ..state.number_input import typed_number
from ..state.settings import OWN
from .layout import FIELD

_LOGARITHMIC = {"draws", "dim", "df", "target_df", "rate", "scale", "replications", "power"}
_LABEL = {"font-size": "0.8125rem", "font-family": "inherit", "color": "var(--ink)"}
_SLIDER = """
.bk-slider-title { display: none; }
.noUi-target { background: var(--card); border-color: var(--edge); box-shadow: none; }
.noUi-handle { background: var(--card); border-color: var(--ink); box-shadow: none; }
"""
_DOCK = """@media (max-width: 820px) { :host {
  position: fixed !important; inset: auto 0 0; z-index: 30; display: grid !important; gap: 0 14px !important;
  grid-template: auto / 1fr 1fr !important; padding: 4px 10px 8px; box-sizing: border-box; background: var(--card);
  box-shadow: 0 -2px 8px #0003;
} }"""
_REMARK = '<br><b role="alert" style="color:var(--unreliable)">{}</b>'
_ROW = {"sizing_mode": "stretch_width", "margin": (3, 0)}


class Controls:
    """Bokeh's own widgets: Panel's wait 50 ms before passing a drag on, and take longer to first appear."""

    def __init__(self, visit: Visit, state: param.Parameterized, change: Callable[..., None]) -> None:
        self._visit, self._state, self._change = visit, state, change
        self._syncing = False
        self._shown: dict[str, Any] = {}
        self._remarked: dict[str, tuple[float | None, str]] = {}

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
            tags=[parameter.label, log, whole],
        )

        def moved() -> None:
            if (value := value_at(slider.value)) != getattr(self._state, name):
                self._change(**{name: value})

        slider.on_change("value", lambda attr, old, new: None if self._syncing else self._visit.move(slider, moved))

        def follow(value: float) -> None:
            if value_at(slider.value) != value:  # or the handle would be pulled from under the hand
                slider.value = place(value)

        self._follow(name, follow)
        return self._keep(name, Column(self._box(name), slider, css_classes=[name], **_ROW))

    def number(self, name: str, placeholder: str = "") -> Row:
        return self._keep(name, self._box(name, placeholder, (3, 0)))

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
            stylesheets=[FIELD],
            tags=[title],
            **_ROW,
        )
        select.on_change("value", self._setter(name, values.get))
        self._follow(name, lambda value: setattr(select, "value", str(value)))
        return self._keep(name, select)

    def switch(self, name: str) -> Row:
        switch = Switch(
            active=getattr(self._state, name), margin=(3, 0), css_classes=[name], tags=[self._state.param[name].label]
        )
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
        return (
            self.number(name, "auto") if name in ("seed", "riddle") or parameter.default is None else self.slider(name)
        )

    def reveal(self, applies: Callable[[str], bool]) -> None:
        for name, widget in self._shown.items():
            if widget.visible != applies(name):
                widget.visible = not widget.visible

    def _box(self, name: str, placeholder: str = "", margin: Any = 0) -> Row:
        """Bokeh's own box for numbers drops what it does not understand, and reads 0,5 as 5."""
        parameter = self._state.param[name]
        whole, (low, high) = isinstance(parameter, param.Integer), parameter.bounds
        look = {"styles": {"width": "5.25rem"}, "stylesheets": [FIELD], "css_classes": [f"{name}-value"], "margin": 0}
        box = TextInput(placeholder=placeholder, tags=[parameter.label], **look)
        row = self._labelled(name, box, margin)

        def show(value: float | None, remark: str = "") -> None:
            box.value = "" if value is None else str(value) if whole else f"{value:.4g}"
            row.children[0].text = parameter.label + _REMARK.format(escape(remark)) * bool(remark)

        def typed(text: str) -> float | None:
            value, remark = getattr(self._state, name), ""
            try:
                if text.strip() or parameter.default is not None:
                    wanted = typed_number(text, whole=whole)
                    value = (round if whole else float)(min(max(wanted, low), high))
                    remark = f"It runs from {low:,} to {high:,}." * (value != wanted)
                else:
                    value = None
            except ValueError as error:
                remark = str(error)
            self._remarked[name] = value, remark
            self._visit.apply(lambda: self._quietly(lambda value: show(value, remark), value))
            return value

        def follow(value: float | None) -> None:
            about, remark = self._remarked.pop(name, (None, ""))
            show(value, remark * (about == value))

        show(getattr(self._state, name))
        box.on_change("value", self._setter(name, typed))
        self._follow(name, follow)
        return row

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

    On a phone the controls come after the result, so with `docked` the sliders stay on screen there.
    """
    sliders = map(controls.slider, ("draws", "dim", "loc", "scale", "df", "rate", "target_df"))
    families = Row(controls.select("target"), controls.select("proposal"), sizing_mode="stretch_width", spacing=8)
    together = Column(*sliders, sizing_mode="stretch_width", stylesheets=[_DOCK] * docked)
    return [controls.fitting("preset"), families, together, controls.switch("joint")]
