"""Bring any table to one row a draw: from long form, from chains side by side, and without a sampler's warm-up."""

import math
import re
from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted, listing
from ...base.types import Floats, Ints
from ..record import Contents, Context, Variable
from ..table import Table
from . import names as naming

_CHAIN_FIRST = re.compile(r"(?i)(?:chain[.:_ ]?(?P<a>\d+)[.:_ ]|X?(?P<b>\d+)\.(?=[^\d]))(?P<name>.+)")
_CHAIN_LAST = re.compile(r"(?i)(?P<name>.+?)[._ ]chain[.:_ ]?(?P<a>\d+)(?P<b>)")
_CHAIN_PART = re.compile(r"(?i)(?:^|(?<=/))chain[_ ]?\d+[/_]?|_chain_?\d+$")
_NAMES, _VALUES = (
    ("variable", "variables", "parameter", "parameters", "name", "key", "term"),
    ("value", "values", "val"),
)


def one_row_a_draw(table: Table) -> Table:
    if not table.names or not len(table.values):
        return table
    return _without_warm_up(_chains_below_one_another(_widened(_coded(table))))


def _codes(cells: np.ndarray) -> Ints:
    """Each cell's place among the distinct ones, in the order in which they first appear."""
    import pandas as pd

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    if cells.dtype == object and distinct.size < cells.size:  # a stray space makes no other label
        merged, _ = pd.factorize(np.array([_spelt(each) for each in distinct], dtype=object))
        codes = merged[codes]
    return codes


def _coded(table: Table) -> Table:
    """Chains and iterations may have names, and divergences be words."""
    for column, cells in table.texts.items():
        if naming.is_chain(name := table.name(column)) or naming.squeeze(name) in ("iteration", "iterations"):
            table.values[:, column] = _codes(cells)
        elif naming.is_divergence(name):
            table.values[:, column] = np.char.lower(np.char.strip(cells.astype(str))) == "true"
        else:
            continue
        table.text_columns.discard(column)
    return table


def _joint(*codes: Ints) -> Ints:
    """One code for each combination, ascending in the first, then the second, and so on."""
    joint = np.zeros(len(codes[0]), dtype=np.intp)
    for each in codes:
        joint = np.unique(joint * (each.max() + 1) + each, return_inverse=True)[1]
    return joint


def _widened(table: Table) -> Table:
    """A long table has a row for each draw and observation."""
    names, numeric = table.names or [], [j for j in range(table.values.shape[1]) if j not in table.text_columns]
    chain = [j for j in numeric if naming.is_chain(names[j])][:1]
    counters = [j for j in numeric if naming.is_draw(names[j])]
    counters = [j for j in counters if "sample" not in names[j].lower()] or counters
    valued = [j for j in numeric if naming.role(names[j]) == "log-lik" or naming.squeeze(names[j]) in _VALUES]
    if "[" in "".join(names):
        return table
    if (
        valued
        and counters
        and not chain
        and (run := [j for j in range(len(names)) if naming.squeeze(names[j]) == "run"])
    ):
        table.names = [*names[: run[0]], "chain", *names[run[0] + 1 :]]
        return _widened(_coded(table))
    if len(valued) == 1 and not counters and naming.role(names[valued[0]]):
        counters = _unnamed_draws(table, [j for j in numeric if j not in (*valued, *chain)], valued[0])
    if not counters or not (valued or chain or any(map(naming.is_observation, names))):
        return table
    draw = _joint(*(np.unique(table.values[:, j], return_inverse=True)[1] for j in chain + counters))
    if draw.max() + 1 == draw.size or (found := _identify(table, draw, {*chain, *counters})) is None:
        return table
    keys, observation = found
    if several := next((names[j] for j in keys if naming.squeeze(names[j]) in ("model", "fit")), None):
        raise InputError(f"Its column {several} shows that it holds several fits: save each apart, and compare them.")
    draws, count = draw.max() + 1, observation.max() + 1
    first_of_draw, first_of_observation = (np.unique(each, return_index=True)[1] for each in (draw, observation))
    parts = {j: [_spelt(cell) for cell in table.texts.get(j, table.values[:, j])[first_of_observation]] for j in keys}

    wide_names, columns = [], []
    for j in (j for j in numeric if j not in keys):
        cells = table.values[:, j]
        if j in counters and not naming.is_bookkeeping(names[j]):
            continue
        if np.array_equal(cells, cells[first_of_draw][draw], equal_nan=True):
            wide_names.append(names[j])
            columns.append(cells[first_of_draw, None])
        elif j in valued or not (
            naming.is_bookkeeping(names[j])
            or np.array_equal(cells, cells[first_of_observation][observation], equal_nan=True)
        ):
            wide_names += _element_names(names[j], {names[key]: each for key, each in parts.items()})
            columns.append(np.full((draws, count), np.nan))
            columns[-1][draw, observation] = cells
    note = f"Read as a long table, with a row for each draw and {listing([names[j] for j in keys])}."
    return Table(
        wide_names,
        np.hstack(columns),
        long=True,
        notes=[*table.notes, note],
        comments=table.comments,
        header=table.header,
    )


def _unnamed_draws(table: Table, columns: list[int], value: int) -> list[int]:
    """Of two columns that number a grid, as R's Var1 and Var2 do, the draws are the one that explains less."""
    if len(columns) != 2 or not np.isfinite(table.values[:, [*columns, value]]).all():
        return []
    codes = [_codes(table.values[:, j]) for j in columns]
    if (codes[0].max() + 1) * (codes[1].max() + 1) != len(table.values):
        return []
    spread = [np.var(np.bincount(each, table.values[:, value]) / np.bincount(each)) for each in codes]
    draws = columns[int(np.argmin(spread))]
    table.notes.append(f"{table.name(draws)} was taken to number the draws.")
    return [draws]


def _identify(table: Table, draw: Ints, used: set[int]) -> tuple[list[int], Ints] | None:
    """The columns that tell the rows of one draw apart, and each row's observation."""

    def likeliest(j: int) -> tuple[bool, bool]:
        return naming.squeeze(table.name(j)) not in _NAMES, not naming.is_observation(table.name(j))

    keys, observation, distinct = list[int](), np.zeros_like(draw), draw.max() + 1
    for j in sorted(set(range(table.values.shape[1])) - used, key=likeliest):
        cells = table.texts.get(j, table.values[:, j])
        if j not in table.texts and (
            j in table.text_columns or ((np.abs(cells - np.round(cells)) > 0).any() and likeliest(j)[1])
        ):
            continue
        finer = _joint(observation, _codes(cells))
        if not likeliest(j)[0] and not finer.any():  # the one name of all the values
            keys.append(j)
        if (finer.max() + 1) * (draw.max() + 1) <= 1.5 * draw.size and (
            pairs := _joint(draw, finer).max() + 1
        ) > distinct:
            keys, observation, distinct = [*keys, j], finer, pairs
        if distinct == draw.size:
            return keys, observation
    if keys and distinct > 0.9 * draw.size:
        raise InputError(
            f"{counted(draw.size - distinct, 'row')} of this long table repeat a draw and observation: remove them."
        )
    return None


def _spelt(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return str(cell).strip()


def _element_names(value: str, keys: dict[str, list[str]]) -> list[str]:
    """Such as log_lik[3]. A column of names, beside one called "value", gives the part before the bracket."""
    naming_key = next((key for key in keys if naming.squeeze(key) in _NAMES or len(keys) == 1), None)
    named = naming_key is not None and any(naming.is_known(each) for each in keys[naming_key])
    named = named or (naming.squeeze(naming_key or "") in _NAMES and naming.squeeze(value) in _VALUES)
    bases = keys.pop(str(naming_key)) if named else [value] * len(next(iter(keys.values())))
    indices = (", ".join(filter(None, (each[i] for each in keys.values()))) for i in range(len(bases)))
    brackets = str.maketrans("[]", "()")
    return [
        f"{base}[{index.translate(brackets)}]" if index else base for base, index in zip(bases, indices, strict=True)
    ]


def _chains_below_one_another(table: Table) -> Table:
    """R writes an (iteration, chain, variable) array with names such as chain:1.log_lik[1]."""
    names = table.names or []
    columns = [j for j, name in enumerate(names) if j not in table.text_columns and not naming.is_bookkeeping(name)]
    by_chain: dict[int, dict[str, int]] = {}
    for j in columns:
        if not (match := _CHAIN_FIRST.fullmatch(names[j]) or _CHAIN_LAST.fullmatch(names[j])):
            return table
        by_chain.setdefault(int((match["a"] or match["b"])[:9]), {})[match["name"]] = j
    first = next(iter(by_chain.values()), {})
    if (
        not first
        or len(first) * len(by_chain) != len(columns)
        or any(each.keys() != first.keys() for each in by_chain.values())
    ):
        return table
    values = np.vstack(
        [
            np.column_stack([np.full(len(table.values), chain), table.values[:, [each[name] for name in first]]])
            for chain, each in by_chain.items()
        ]
    )
    note = f"The columns' names spell {counted(len(by_chain), 'chain')}."
    return Table(["chain", *first], values, notes=[*table.notes, note], comments=table.comments)


def chains_by_name(contents: Contents, context: Context) -> None:
    """Join arrays such as chain_0/log_lik and chain_1/log_lik into one, in place."""
    sets: dict[str, dict[str, Variable]] = {}
    for key, variable in contents.variables.items():
        if variable.axes is None and not variable.problem and (name := _CHAIN_PART.sub("", key, 1)) != key:
            sets.setdefault(name, {})[key] = variable
    for name, members in sets.items():
        shapes = {each.values.shape for each in members.values()}
        if len(members) > 1 and len(shapes) == 1 and members.keys().isdisjoint(context.options.columns):
            context.allow(len(members) * math.prod(shapes.pop()) * 8)
            contents.variables[name] = Variable(
                np.stack([contents.variables.pop(key).values[...] for key in members]), (0, 1)
            )


def _without_warm_up(table: Table) -> Table:
    """Where no header says so, Stan's warm-up shows by its step size, which is fixed once sampling begins."""
    names = table.names or []
    if "stepsize__" not in names or any("save_warmup" in each for each in table.comments[:200]):
        return table
    chain = next(
        (table.values[:, j] for j, name in enumerate(names) if naming.is_chain(name)), np.zeros(len(table.values))
    )
    keep = np.ones(len(chain), dtype=bool)
    for each in np.unique(chain):
        rows = np.flatnonzero(chain == each)
        keep[rows] = ~_adapting(table.values[rows, names.index("stepsize__")])
    if keep.all():
        return table
    note = f"{counted(int((~keep).sum()), 'row')} of warm-up, in which the step size still changes, were left out."
    return replace(
        table, values=table.values[keep], dropped=int((~keep).sum()), gaps={}, texts={}, notes=[*table.notes, note]
    )


def _adapting(step: Floats) -> np.ndarray:
    """The rows outside every long run of one step size. With none, the step is jittered, and tells nothing."""
    run = np.cumsum(np.append(True, step[1:] != step[:-1]))
    settled = np.bincount(run)[run] >= 10
    return ~settled if settled[-1:].all() else np.zeros(step.size, dtype=bool)
