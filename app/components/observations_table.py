"""The sortable table of a model's observations. The browser holds one page of it, however many there are."""

from collections.abc import Callable

import numpy as np
from markupsafe import Markup

from psis_core.base.verdicts import severity

from ..exports.tables import shown_verdicts
from ..markup import elements
from ..runtime.visit import Visit
from ..state.model import Model
from .html import Html

_PAGE = 10
_DIGITS = {"k-hat": 2, "elpd": 2, "MCSE": 3, "ESS": 0, "r_eff": 2}


class ObservationsTable:
    def __init__(self, visit: Visit, on_pick: Callable[[int], None]) -> None:
        self.layout, self._on_pick = Html(None, visit, self._act), on_pick
        self._found: object = None

    def show(self, model: Model, chosen: int) -> None:
        found, result, self._chosen = model.diagnosis, model.diagnosis.result, chosen
        if found is not self._found:
            self._found, self._order, self._page, self._sorted = found, model.order, 0, ("", False)
            self._columns = {"No.": np.arange(1, found.count + 1)}
            self._columns |= (
                {"Label": np.array(list(map(str, found.labels)), dtype=object)} if found.reading.labels else {}
            )
            self._columns |= {"k-hat": result.k_hat, "Verdict": np.array(shown_verdicts(found), dtype=object)}
            self._columns |= {"elpd": result.elpd_i, "MCSE": result.mcse_i} if found.loo else {}
            self._columns |= {"ESS": result.ess, "r_eff": result.r_eff}
            self._severity = severity(found.verdicts)
        self._write()

    def _act(self, action: str, value: str) -> None:
        if action == "pick":
            self._on_pick(int(value))
            return
        if action == "sort":
            falling = self._sorted == (value, False)
            order = np.argsort(self._severity if value == "Verdict" else self._columns[value], kind="stable")
            self._order, self._sorted = order[::-1] if falling else order, (value, falling)
        self._page = 0 if action == "sort" else int(value)
        self._write()

    def _write(self) -> None:
        def title(name: str) -> Markup:
            by, falling = self._sorted
            state = Markup(' aria-sort="{}"').format("descending" if falling else "ascending") if name == by else ""
            return Markup("<th{}>{}</th>").format(
                state, elements.button(name + (" ▾" if falling else " ▴") * (name == by), "sort", name)
            )

        def cell(name: str, index: int) -> Markup:
            value = self._columns[name][index]
            if name == "No.":
                value = elements.button(f"{value:,}", "pick", index)
            return Markup('<td class="{}">{}</td>').format(
                "label" * (name == "Label"), elements.number(value, _DIGITS[name]) if name in _DIGITS else value
            )

        row = Markup('<tr class="{}" data-action="pick" data-value="{}">{}</tr>')
        start, last = self._page * _PAGE, (self._order.size - 1) // _PAGE
        rows = (
            row.format("chosen" * (i == self._chosen), i, Markup().join(cell(name, i) for name in self._columns))
            for i in self._order[start : start + _PAGE].tolist()
        )
        moves = {"First": 0, "Previous": max(self._page - 1, 0), "Next": min(self._page + 1, last), "Last": last}
        pager = Markup('<div class="pager"><small>Page {:,} of {:,}</small>{}</div>').format(
            self._page + 1,
            last + 1,
            Markup().join(elements.button(name, "page", to, style="small") for name, to in moves.items()),
        )
        self.layout.show(
            Markup(
                '<section class="listing observations"><h3>Which are the worst? Click a row.</h3>'
                "<table><tr>{}</tr>{}</table>{}</section>"
            ).format(Markup().join(map(title, self._columns)), Markup().join(rows), pager if last else "")
        )
