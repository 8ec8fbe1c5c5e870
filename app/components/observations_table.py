"""The sortable table of a model's observations. Only one page of it is sent to the browser."""

from collections.abc import Callable

import numpy as np
from markupsafe import Markup

from psis_core.base.verdicts import severity

from ..exports.tables import shown_verdicts
from ..markup import elements
from ..markup.elements import tag
from ..runtime.visit import Visit
from ..state.model import Model
from .html import Html

_ROWS_PER_PAGE = 10
_DIGITS = {"k-hat": 2, "elpd": 2, "MCSE": 3, "ESS": 0, "r_eff": 2}


class ObservationsTable:
    def __init__(self, visit: Visit, on_select: Callable[[int], None]) -> None:
        self.layout, self._on_select = Html(None, visit, self._act), on_select
        self._diagnosis: object = None

    def show(self, model: Model, selected: int) -> None:
        diagnosis, result, self._selected = model.diagnosis, model.diagnosis.result, selected
        if diagnosis is not self._diagnosis:
            self._diagnosis, self._order, self._page = diagnosis, model.worst_first, 0
            self._sorted_by, self._descending, self._severity = "", False, severity(diagnosis.verdicts)
            self._columns = {"No.": np.arange(1, diagnosis.count + 1)}
            if diagnosis.reading.labels:
                self._columns["Label"] = np.array(list(map(str, diagnosis.labels)), dtype=object)
            self._columns |= {"k-hat": result.k_hat, "Verdict": np.array(shown_verdicts(diagnosis), dtype=object)}
            if diagnosis.loo:
                self._columns |= {"elpd": result.elpd_i, "MCSE": result.mcse_i}
            self._columns |= {"ESS": result.ess, "r_eff": result.r_eff}
        self._render()

    def _act(self, action: str, value: str) -> None:
        if action == "pick":
            self._on_select(int(value))
            return
        if action == "sort":
            self._descending = self._sorted_by == value and not self._descending
            order = np.argsort(self._severity if value == "Verdict" else self._columns[value], kind="stable")
            self._order, self._sorted_by = order[::-1] if self._descending else order, value
        self._page = 0 if action == "sort" else int(value)
        self._render()

    def _render(self) -> None:
        start = self._page * _ROWS_PER_PAGE
        title = tag("h3", "Click a row to select it, or a heading to sort.")
        header = tag("tr", *map(self._header_cell, self._columns))
        rows = map(self._row, self._order[start : start + _ROWS_PER_PAGE].tolist())
        self.layout.show(elements.section("listing observations", title, tag("table", header, *rows), self._pager()))

    def _header_cell(self, name: str) -> Markup:
        if name != self._sorted_by:
            return tag("th", elements.button(name, "sort", name))
        direction, arrow = ("descending", "▾") if self._descending else ("ascending", "▴")
        return Markup('<th aria-sort="{}">{}</th>').format(direction, elements.button(f"{name} {arrow}", "sort", name))

    def _row(self, index: int) -> Markup:
        cells = Markup()
        for name, values in self._columns.items():
            value = elements.number(values[index], _DIGITS[name]) if name in _DIGITS else values[index]
            content = elements.button(f"{value:,}", "pick", index) if name == "No." else value
            cells += Markup('<td class="{}">{}</td>').format("label" if name == "Label" else "", content)
        css = "chosen" if index == self._selected else ""
        return Markup('<tr class="{}" data-action="pick" data-value="{}">{}</tr>').format(css, index, cells)

    def _pager(self) -> Markup:
        page, last = self._page, (self._order.size - 1) // _ROWS_PER_PAGE
        if last == 0:
            return Markup()
        targets = {"First": 0, "Previous": max(page - 1, 0), "Next": min(page + 1, last), "Last": last}
        buttons = (elements.button(name, "page", target, style="small") for name, target in targets.items())
        return elements.div("pager", tag("small", f"Page {page + 1:,} of {last + 1:,}"), *buttons)
