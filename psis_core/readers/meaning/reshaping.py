"""Give any table one row for each draw: widen a long table, stack chains that lie side by side, and drop warm-up."""

import math
import re
from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted, listing
from ...base.messages import Message
from ...base.types import Floats, Ints
from ..record import Contents, Context, Variable
from ..table import Table
from . import names as naming

_CHAIN_PREFIX = re.compile(r"(?i)(?:chain[.:_ ]?(?P<chain>\d+)[.:_ ]|X?(?P<bare>\d+)\.(?=[^\d]))(?P<name>.+)")
_CHAIN_SUFFIX = re.compile(r"(?i)(?P<name>.+?)[._ ]chain[.:_ ]?(?P<chain>\d+)")
_CHAIN_IN_PATH = re.compile(r"(?i)(?:^|(?<=/))chain[_ ]?\d+[/_]?|_chain_?\d+$")
_NAME_COLUMNS = ("variable", "variables", "parameter", "parameters", "name", "key", "term")
_VALUE_COLUMNS = ("value", "values", "val")


def one_row_per_draw(table: Table) -> Table:
    """Return the table with one row for each draw after the warm-up."""
    if not table.names or not len(table.values):
        return table
    return _without_warm_up(_chains_stacked(_widened(_with_text_as_numbers(table))))


def stack_named_chains(contents: Contents, context: Context) -> None:
    """Join arrays such as chain_0/log_lik and chain_1/log_lik into one variable, in place."""
    chains_of: dict[str, dict[str, Variable]] = {}
    for path, variable in contents.variables.items():
        if variable.axes is None and not variable.problem and (name := _CHAIN_IN_PATH.sub("", path, 1)) != path:
            chains_of.setdefault(name, {})[path] = variable
    for name, chains in chains_of.items():
        shapes = {chain.values.shape for chain in chains.values()}
        if len(chains) > 1 and len(shapes) == 1 and chains.keys().isdisjoint(context.options.columns):
            context.allow(len(chains) * math.prod(shapes.pop()) * 8)
            stacked = np.stack([contents.variables.pop(path).values[...] for path in chains])
            contents.variables[name] = Variable(stacked, (0, 1))


def _with_text_as_numbers(table: Table) -> Table:
    """Number the chains and iterations that have names, and turn divergences saved as words into 0 and 1."""
    for column, cells in table.texts.items():
        if naming.is_chain(name := table.name(column)) or naming.normalise_name(name) in ("iteration", "iterations"):
            table.values[:, column] = _codes(cells)
        elif naming.is_divergence(name):
            table.values[:, column] = np.char.lower(np.char.strip(cells.astype(str))) == "true"
        else:
            continue
        table.text_columns.discard(column)
    return table


def _codes(cells: np.ndarray) -> Ints:
    """Number the distinct cells in order of first appearance, and return each cell's number."""
    import pandas as pd

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    if cells.dtype == object and distinct.size < cells.size:  # A stray space does not make a new label.
        merged, _ = pd.factorize(np.array([_as_label(cell) for cell in distinct], dtype=object))
        codes = merged[codes]
    return codes


def _combined_codes(*columns: Ints) -> Ints:
    """Return one code for each combination of codes, ascending in the first column, then the second, and so on."""
    combined = np.zeros(len(columns[0]), dtype=np.intp)
    for codes in columns:
        combined = np.unique(combined * (codes.max() + 1) + codes, return_inverse=True)[1]
    return combined


def _as_label(cell: object) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return str(cell).strip()


def _widened(table: Table) -> Table:
    """Widen a long table, which has a row for each draw and observation. Any other table is returned as it is."""
    names = table.names
    if "[" in "".join(names):
        return table
    numeric = [j for j in range(table.values.shape[1]) if j not in table.text_columns]
    chain = [j for j in numeric if naming.is_chain(names[j])][:1]
    counters = [j for j in numeric if naming.is_draw(names[j])]
    counters = [j for j in counters if "sample" not in names[j].lower()] or counters
    plain_names = [naming.normalise_name(name) for name in names]
    measured = [j for j in numeric if naming.role(names[j]) == "log-lik" or plain_names[j] in _VALUE_COLUMNS]
    if measured and counters and not chain and "run" in plain_names:
        run = plain_names.index("run")
        table.names = [*names[:run], "chain", *names[run + 1 :]]
        return _widened(_with_text_as_numbers(table))
    if len(measured) == 1 and not counters and naming.role(names[measured[0]]):
        counters = _guess_draw_column(table, [j for j in numeric if j not in (*measured, *chain)], measured[0])
    if not counters or not (measured or chain or any(map(naming.is_observation, names))):
        return table
    draw = _combined_codes(*(np.unique(table.values[:, j], return_inverse=True)[1] for j in chain + counters))
    if draw.max() + 1 == draw.size or (identified := _identify_observations(table, draw, {*chain, *counters})) is None:
        return table
    keys, observation = identified
    if model := next((names[j] for j in keys if plain_names[j] in ("model", "fit")), None):
        raise InputError(
            f"The column {model} shows that this table contains several fits. Save them separately to compare them.",
            code="several-fits-in-table",
        )
    kept = [j for j in numeric if j not in keys and (j not in counters or naming.is_bookkeeping(names[j]))]
    return _pivoted(table, draw, observation, keys, kept, measured)


def _pivoted(
    table: Table, draw: Ints, observation: Ints, keys: list[int], kept: list[int], measured: list[int]
) -> Table:
    """Return the wide table, given each row's draw and observation, and the columns `keys` that label observations.

    Of the columns in `kept`, one that is constant within each draw stays a single column. One that is constant for
    each observation is data, and is dropped unless it is in `measured`. Any other becomes a column per observation.
    """
    names, shape = table.names, (draw.max() + 1, observation.max() + 1)
    first_of_draw, first_of_observation = (np.unique(codes, return_index=True)[1] for codes in (draw, observation))
    labels = {names[j]: list(map(_as_label, table.cells(j)[first_of_observation])) for j in keys}
    wide_names, columns = [], []
    for j in kept:
        cells = table.values[:, j]
        if np.array_equal(cells, cells[first_of_draw][draw], equal_nan=True):
            wide_names.append(names[j])
            columns.append(cells[first_of_draw, None])
        elif j in measured or not (
            naming.is_bookkeeping(names[j])
            or np.array_equal(cells, cells[first_of_observation][observation], equal_nan=True)
        ):
            wide_names += _element_names(names[j], dict(labels))
            columns.append(np.full(shape, np.nan))
            columns[-1][draw, observation] = cells
    note = f"The input was read as a long table, with a row for each draw and {listing([names[j] for j in keys])}."
    notes = [*table.notes, Message(note, code="long-table")]
    return Table(wide_names, np.hstack(columns), long=True, notes=notes, comments=table.comments, header=table.header)


def _guess_draw_column(table: Table, columns: list[int], measured: int) -> list[int]:
    """Of two columns that number a grid, as R's Var1 and Var2 do, return the one that explains less of the values."""
    if len(columns) != 2 or not np.isfinite(table.values[:, [*columns, measured]]).all():
        return []
    grid = [_codes(table.values[:, j]) for j in columns]
    if (grid[0].max() + 1) * (grid[1].max() + 1) != len(table.values):
        return []
    explained = [np.var(np.bincount(codes, table.values[:, measured]) / np.bincount(codes)) for codes in grid]
    column = columns[int(np.argmin(explained))]
    note = f"The column {table.name(column)} was read as the number of the draw."
    table.notes.append(Message(note, code="draw-column-guessed"))
    return [column]


def _identify_observations(table: Table, draw: Ints, used: set[int]) -> tuple[list[int], Ints] | None:
    """Return the columns that tell the rows of one draw apart, and each row's observation."""
    unused = set(range(table.values.shape[1])) - used
    of_names = {j for j in unused if naming.normalise_name(table.name(j)) in _NAME_COLUMNS}
    of_observations = {j for j in unused if naming.is_observation(table.name(j))}
    keys, observation, distinct = list[int](), np.zeros_like(draw), draw.max() + 1
    for j in sorted(unused, key=lambda j: (j not in of_names, j not in of_observations)):
        cells = table.cells(j)
        if j not in table.texts and (
            j in table.text_columns or ((np.abs(cells - np.round(cells)) > 0).any() and j not in of_observations)
        ):
            continue
        finer = _combined_codes(observation, _codes(cells))
        if j in of_names and not finer.any():  # This column gives all the values the same name.
            keys.append(j)
        fills_grid = (finer.max() + 1) * (draw.max() + 1) <= 1.5 * draw.size
        if fills_grid and (pairs := _combined_codes(draw, finer).max() + 1) > distinct:
            keys, observation, distinct = [*keys, j], finer, pairs
        if distinct == draw.size:
            return keys, observation
    if keys and distinct > 0.9 * draw.size:
        raise InputError(
            f"This long table repeats a draw and observation in {counted(draw.size - distinct, 'row')}. "
            "Remove the duplicates.",
            code="duplicate-rows",
        )
    return None


def _element_names(column: str, labels: dict[str, list[str]]) -> list[str]:
    """Return names such as log_lik[3]. If one of the `labels` columns lists variables, it gives the base names."""
    name_column = next((key for key in labels if naming.normalise_name(key) in _NAME_COLUMNS or len(labels) == 1), None)
    if name_column is not None and (
        any(map(naming.is_weight_or_density, labels[name_column]))
        or (naming.normalise_name(name_column) in _NAME_COLUMNS and naming.normalise_name(column) in _VALUE_COLUMNS)
    ):
        bases = labels.pop(name_column)
    else:
        bases = [column] * len(next(iter(labels.values())))
    indices = (", ".join(filter(None, (cells[i] for cells in labels.values()))) for i in range(len(bases)))
    indices = (index.replace("[", "(").replace("]", ")") for index in indices)
    return [f"{base}[{index}]" if index else base for base, index in zip(bases, indices, strict=True)]


def _chains_stacked(table: Table) -> Table:
    """Stack the chains of a table whose column names include the chain, as in R's chain:1.log_lik[1]."""
    names = table.names
    columns = [j for j, name in enumerate(names) if j not in table.text_columns and not naming.is_bookkeeping(name)]
    by_chain: dict[int, dict[str, int]] = {}
    for j in columns:
        if not (match := _CHAIN_PREFIX.fullmatch(names[j]) or _CHAIN_SUFFIX.fullmatch(names[j])):
            return table
        by_chain.setdefault(int((match["chain"] or match["bare"])[:9]), {})[match["name"]] = j
    first = next(iter(by_chain.values()), {})
    same_names = all(other.keys() == first.keys() for other in by_chain.values())
    if not first or len(first) * len(by_chain) != len(columns) or not same_names:
        return table
    blocks = [
        np.column_stack([np.full(len(table.values), chain), table.values[:, [column_of[name] for name in first]]])
        for chain, column_of in by_chain.items()
    ]
    note = Message(f"The column names show {counted(len(by_chain), 'chain')}.", code="chains-in-names")
    return Table(["chain", *first], np.vstack(blocks), notes=[*table.notes, note], comments=table.comments)


def _without_warm_up(table: Table) -> Table:
    """Drop Stan's warm-up from a table with no header to describe it. The step size is fixed once sampling begins."""
    names = table.names
    if "stepsize__" not in names or any("save_warmup" in comment for comment in table.comments[:200]):
        return table
    chain_column = next((j for j, name in enumerate(names) if naming.is_chain(name)), None)
    chains = np.zeros(len(table.values)) if chain_column is None else table.values[:, chain_column]
    keep = np.ones(len(chains), dtype=bool)
    for chain in np.unique(chains):
        rows = np.flatnonzero(chains == chain)
        keep[rows] = ~_is_adapting(table.values[rows, names.index("stepsize__")])
    if not (dropped := int((~keep).sum())):
        return table
    note = f"The warm-up ({counted(dropped, 'row')} in which the step size still changes) was left out."
    notes = [*table.notes, Message(note, code="warm-up-dropped")]
    return replace(table, values=table.values[keep], dropped=dropped, gaps={}, texts={}, notes=notes)


def _is_adapting(step_size: Floats) -> np.ndarray:
    """Mark the rows outside every long run of one step size. A step size that never settles is jittered instead."""
    run = np.cumsum(np.append(True, step_size[1:] != step_size[:-1]))
    settled = np.bincount(run)[run] >= 10
    return ~settled if settled[-1:].all() else np.zeros(step_size.size, dtype=bool)
