"""Widgets that change a setting, and that update when the setting is changed from elsewhere."""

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
from ..state.settings import CUSTOM_PRESET
from .layout import FIELD

_LOGARITHMIC = {"draws", "dim", "df", "target_df", "rate", "scale", "replications", "power"}
_LABEL_STYLE = {"font-size": "0.8125rem", "font-family": "inherit", "color": "var(--ink)"}
_LABEL_LAYOUT = {"sizing_mode": "stretch_width", "margin": 0, "align": "center"}
_SLIDER_CSS = """
.bk-slider-title { display: none; }
.noUi-target { background: var(--card); border-color: var(--edge); box-shadow: none; }
.noUi-handle { background: var(--card); border-color: var(--ink); box-shadow: none; }
"""
_SLIDER_LOOK = {"show_value": False, "tooltips": False, "bar_color": "#8593a3", "stylesheets": [_SLIDER_CSS]}
_SLIDER_LAYOUT = {"sizing_mode": "stretch_width", "margin": (2, 8, 0, 8)}
_DOCKED_ON_A_PHONE = """@media (max-width: 820px) { :host {
  position: fixed !important; inset: auto 0 0; z-index: 30; display: grid !important; gap: 0 14px !important;
  grid-template: auto / 1fr 1fr !important; padding: 4px 10px 8px; box-sizing: border-box; background: var(--card);
  box-shadow: 0 -2px 8px #0003;
} }"""
_REMARK = '<br><b role="alert" style="color:var(--unreliable)">{}</b>'
_ROW_LAYOUT = {"sizing_mode": "stretch_width", "margin": (3, 0)}


class Controls:
    """Builds the widgets for a `state`. They are Bokeh's, because Panel's delay each drag by 50 ms and load slower."""

    def __init__(self, visit: Visit, state: param.Parameterized, change: Callable[..., None]) -> None:
        self._visit, self._state, self._change = visit, state, change
        self._syncing = False
        self._widgets: dict[str, Any] = {}
        self._remarks: dict[str, tuple[float | None, str]] = {}

    def slider(self, name: str) -> Column:
        """Return a slider together with a box for typing its value."""
        parameter, is_log = self._state.param[name], name in _LOGARITHMIC
        position_of = math.log10 if is_log else float
        low, high = parameter.bounds
        is_integer = isinstance(parameter, param.Integer)

        def value_at(position: float) -> float:
            value = float(f"{10**position:.3g}") if is_log else round(position, 2)
            value = high if position >= position_of(high) - 1e-6 else min(max(value, low), high)
            return round(value) if is_integer else value

        start, end, position = position_of(low), position_of(high), position_of(getattr(self._state, name))
        step = (end - start) / 200 if is_log else 1 if is_integer else 0.05
        tags = [parameter.label, is_log, is_integer]
        slider = Slider(start=start, end=end, step=step, value=position, tags=tags, **_SLIDER_LOOK, **_SLIDER_LAYOUT)

        def moved() -> None:
            if (value := value_at(slider.value)) != getattr(self._state, name):
                self._change(**{name: value})

        slider.on_change("value", lambda attr, old, new: None if self._syncing else self._visit.move(slider, moved))

        def follow(value: float) -> None:
            if value_at(slider.value) != value:  # Otherwise the handle would jump during a drag.
                slider.value = position_of(value)

        self._watch(name, follow)
        return self._register(name, Column(self._number_box(name), slider, css_classes=[name], **_ROW_LAYOUT))

    def number(self, name: str, placeholder: str = "") -> Row:
        return self._register(name, self._number_box(name, placeholder, (3, 0)))

    def select(self, name: str, labels: dict[str, Any] | None = None) -> Select:
        labels = labels or self._state.param[name].names
        values = {str(value): value for value in labels.values()}
        options = [(str(value), label) for label, value in labels.items()]
        title = self._state.param[name].label
        style = {"css_classes": [name], "stylesheets": [FIELD], **_ROW_LAYOUT}
        select = Select(title=title, options=options, value=str(getattr(self._state, name)), tags=[title], **style)
        select.on_change("value", self._setter(name, values.get))
        self._watch(name, lambda value: setattr(select, "value", str(value)))
        return self._register(name, select)

    def switch(self, name: str) -> Row:
        label = self._state.param[name].label
        switch = Switch(active=getattr(self._state, name), margin=(3, 0), css_classes=[name], tags=[label])
        switch.on_change("active", self._setter(name, bool))
        self._watch(name, lambda value: setattr(switch, "active", value))
        return self._register(name, self._labelled(name, switch, margin=(3, 0)))

    def widget(self, name: str) -> Any:
        """Return the widget that suits the parameter's type."""
        parameter = self._state.param[name]
        if name == "preset":
            titles = {preset.title: key for key, preset in PRESETS.items()}
            return self.select(name, titles | {"Custom target and proposal": CUSTOM_PRESET})
        if isinstance(parameter, param.Selector):
            return self.select(name)
        if isinstance(parameter, param.Boolean):
            return self.switch(name)
        is_typed = name in ("seed", "riddle") or parameter.default is None
        return self.number(name, "auto") if is_typed else self.slider(name)

    def reveal(self, applies: Callable[[str], bool]) -> None:
        """Show only the widgets whose setting applies."""
        for name, widget in self._widgets.items():
            if widget.visible != applies(name):
                widget.visible = not widget.visible

    def _number_box(self, name: str, placeholder: str = "", margin: Any = 0) -> Row:
        """Return a text box, because Bokeh's numeric box silently drops unknown characters and so reads 0,5 as 5."""
        parameter = self._state.param[name]
        is_integer, (low, high) = isinstance(parameter, param.Integer), parameter.bounds
        style = {"styles": {"width": "5.25rem"}, "stylesheets": [FIELD], "css_classes": [f"{name}-value"], "margin": 0}
        box = TextInput(placeholder=placeholder, tags=[parameter.label], **style)
        row = self._labelled(name, box, margin)

        def show(value: float | None, remark: str = "") -> None:
            box.value = "" if value is None else str(value) if is_integer else f"{value:.4g}"
            row.children[0].text = parameter.label + (_REMARK.format(escape(remark)) if remark else "")

        def typed(text: str) -> float | None:
            value, remark = getattr(self._state, name), ""
            try:
                if text.strip() or parameter.default is not None:
                    entered = typed_number(text, whole=is_integer)
                    value = (round if is_integer else float)(min(max(entered, low), high))
                    remark = f"The value must be from {low:,} to {high:,}." if value != entered else ""
                else:
                    value = None
            except ValueError as error:
                remark = str(error)
            self._remarks[name] = value, remark
            self._visit.apply(lambda: self._without_echo(lambda value: show(value, remark), value))
            return value

        def follow(value: float | None) -> None:
            remarked_value, remark = self._remarks.pop(name, (None, ""))
            show(value, remark if remarked_value == value else "")

        show(getattr(self._state, name))
        box.on_change("value", self._setter(name, typed))
        self._watch(name, follow)
        return row

    def _labelled(self, name: str, widget: Any, margin: Any = 0) -> Row:
        label = Div(text=self._state.param[name].label, styles=_LABEL_STYLE, disable_math=True, **_LABEL_LAYOUT)
        return Row(label, widget, sizing_mode="stretch_width", margin=margin)

    def _register(self, name: str, widget: Any) -> Any:
        self._widgets[name] = widget
        return widget

    def _setter(self, name: str, convert: Callable[[Any], Any]) -> Callable[[str, Any, Any], None]:
        def changed(attr: str, old: Any, new: Any) -> None:
            if not self._syncing and (value := convert(new)) != getattr(self._state, name):
                self._visit.apply(lambda: self._change(**{name: value}))

        return changed

    def _watch(self, name: str, update: Callable[[Any], None]) -> None:
        self._state.param.watch(lambda event: self._without_echo(update, event.new), name)

    def _without_echo(self, update: Callable[[Any], None], value: Any) -> None:
        self._syncing = True
        try:
            update(value)
        finally:
            self._syncing = False


def widget_column(widgets: Iterable[Any]) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(Column(*widgets, sizing_mode="stretch_width"), sizing_mode="stretch_width", margin=0)


def pair_widgets(controls: Controls, *, docked: bool = False) -> list[Any]:
    """Return the widgets for the target, the proposal and the sample size. `controls` must be for a `Settings`.

    On a phone the controls come after the results, so `docked` fixes the sliders to the bottom of the screen.
    """
    sliders = map(controls.slider, ("draws", "dim", "loc", "scale", "df", "rate", "target_df"))
    families = Row(controls.select("target"), controls.select("proposal"), sizing_mode="stretch_width", spacing=8)
    slider_column = Column(*sliders, sizing_mode="stretch_width", stylesheets=[_DOCKED_ON_A_PHONE] if docked else [])
    return [controls.widget("preset"), families, slider_column, controls.switch("joint")]
