"""Combines the files of one Stan run: CSV files with their JSON settings, and generated quantities with their fit."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ...base.errors import InputError, about
from ...base.formatting import counted, shorten
from ...base.messages import Message
from ..meaning import names as naming
from ..record import Contents
from ..table import Table
from .cmdstan import stan_contents, warm_up_note

NamedContents = tuple[str, Contents]
_QUANTITIES_WITHOUT_FIT = Message(
    "These generated quantities came without their fit. They may still include saved warm-up draws, and they do not "
    "say whether the fit was an approximation. Provide the fit's CSV files too, so that both can be checked.",
    code="quantities-without-fit",
)


def side_file(config: dict[str, Any] | None = None) -> Contents:
    """Return the contents of CmdStan's config, metric or console log, which accompany a CSV but have no draws."""
    return Contents("CmdStan's settings", {}, settings=dict(_flatten(config or {})), is_side_file=True)


def is_console_log(opening: str) -> bool:
    """Return whether a text is what CmdStan prints as it runs, which CmdStanPy saves beside the CSV files."""
    return bool(re.match(r"\s*method = (\w+)( \(Default\))?\s*\n +\1\s*\n", opening))


def cmdstanpy_files(fit: Any) -> list[str]:
    """Return the CSV files of a CmdStanPy 1 or 2 fit. For generated quantities, those of their fit are included."""
    holder = next((getattr(fit, name) for name in ("runset", "_runset") if hasattr(fit, name)), fit)
    files = [holder.csv_file] if hasattr(holder, "csv_file") else list(getattr(holder, "csv_files", ()))
    if not files:
        raise InputError(
            f"A {type(fit).__name__} contains no draws. Pass the fit that its sample method returns.", code="no-draws"
        )
    earlier = getattr(fit, "previous_fit", None)
    return list(map(str, files)) + ([] if earlier is None else cmdstanpy_files(earlier))


def _flatten(document: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _flatten(value)
            value = value.get("value")
        if value is not None:
            yield key.removesuffix("_name"), str(value).lower()


def merge_stan_files(files: list[NamedContents]) -> list[NamedContents]:
    """Return one entry for each chain, by merging the files that belong together. Other formats pass through."""
    configs = {name: contents.settings for name, contents in files if contents.is_side_file}
    chains = [(name, contents) for name, contents in files if not contents.is_side_file]
    if not chains:
        with about(files[0][0]):
            raise InputError(
                "The file contains CmdStan's settings, but no draws. Provide the run's CSV files.", code="no-draws"
            )
    if any(configs.values()):
        chains = [(name, _with_config(name, contents, configs)) for name, contents in chains]
    quantities = [file for file in chains if file[1].settings.get("method") == "generate_quantities"]
    fits = [file for file in chains if file[1].settings.get("method") not in (None, "generate_quantities")]
    if not fits or not quantities:
        for _, contents in quantities:
            contents.notes.append(_QUANTITIES_WITHOUT_FIT)
        return chains
    if not len(fits) == len(quantities) == len(chains) / 2:
        raise InputError(
            f"You provided {counted(len(quantities), 'file')} of generated quantities and {counted(len(fits), 'file')} "
            "of their fit. Provide one of each for every chain.",
            code="unmatched-quantities",
        )
    return [(generated[0], _with_fit(*generated, *fit)) for generated, fit in _pair_up(quantities, fits)]


def _pair_up(quantities: list[NamedContents], fits: list[NamedContents]) -> Iterator[tuple[NamedContents, ...]]:
    """Pair each file of quantities with the fit that it names. If the files were renamed, go by alphabetical order."""
    fits_by_name = {name.lower(): (name, contents) for name, contents in fits}
    paths = [contents.settings.get("fitted_params", "") for _, contents in quantities]
    fit_names = [PurePath(path.replace("\\", "/")).name for path in paths]
    if set(fit_names) == fits_by_name.keys():
        return zip(quantities, [fits_by_name[name] for name in fit_names], strict=True)
    return zip(sorted(quantities, key=lambda file: file[0]), sorted(fits, key=lambda file: file[0]), strict=True)


def _with_config(name: str, contents: Contents, configs: dict[str, dict[str, str]]) -> Contents:
    """Read a table again with the settings of its own config file, or else of any other."""
    if contents.table is None:
        return contents
    config = configs.get(f"{PurePath(name).stem}_config.json") or next(filter(None, configs.values()))
    with about(name):
        return stan_contents(contents.table, config)


def _with_fit(name: str, quantities: Contents, fit_name: str, fit: Contents) -> Contents:
    """Return one chain's generated quantities beside the columns of their fit, without the warm-up."""
    generated, fitted, skipped = quantities.table, fit.table, int(fit.settings["skipped"])
    draws = len(fitted.values) - skipped
    # A warm-up that no setting announced has already been dropped from the fit's table.
    if len(generated.values) not in (draws, draws + skipped + fitted.dropped):
        raise InputError(
            f"{shorten(name, 80)} has {len(generated.values):,} rows but {shorten(fit_name, 80)} has "
            f"{len(fitted.values):,}, so they come from different runs. Provide the fit that the quantities were "
            "generated from.",
            code="unmatched-quantities",
        )
    regenerated = {naming.split_index(column)[0] for column in generated.names}
    kept = [j for j, column in enumerate(fitted.names) if naming.split_index(column)[0] not in regenerated]
    values = np.hstack([fitted.values[skipped:, kept], generated.values[-draws:]])
    table = Table([*(fitted.names[j] for j in kept), *generated.names], values)
    settings = quantities.settings
    if fit.provenance.approximation:  # Leave the method to the columns, since any row with the mean is already gone.
        settings = {key: value for key, value in (settings | fit.settings).items() if key != "method"}
    elif len(generated.values) > draws:
        table.notes.append(warm_up_note(len(generated.values) - draws))
    return replace(stan_contents(table, settings), table=None)
