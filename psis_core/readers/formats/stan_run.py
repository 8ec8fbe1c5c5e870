"""The files of one Stan run that belong together: CSVs with their JSON settings, and quantities with their fit."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.formatting import counted, shorten
from ..meaning import names as naming
from ..record import Contents
from ..table import Table
from .cmdstan import stan_contents

SIDE_FILE = "CmdStan's settings"
Files = list[tuple[str, Contents]]
_UNKNOWN_WARM_UP = (
    "Standalone generated quantities have a row for each row of the fit, so any saved warm-up is still among these "
    "draws, and they do not say if the fit was an approximation. Bring the fit's CSV files too, to check both."
)


def side_file(document: dict[str, Any]) -> Contents | None:
    """The config or the metric that CmdStan saves beside a CSV."""
    if "stan_major_version" in document and "method" in document:
        return Contents(SIDE_FILE, {}, settings=dict(_flattened(document)))
    return Contents(SIDE_FILE, {}) if "inv_metric" in document else None


def is_console_log(opening: str) -> bool:
    """What CmdStan prints, which CmdStanPy saves beside the CSVs. It starts with the settings, as a tree."""
    return bool(re.match(r"\s*method = (\w+)( \(Default\))?\s*\n +\1\s*\n", opening))


def files_of_fit(fit: Any) -> list[str]:
    """The CSVs of a fit of CmdStanPy 1 or 2. Generated quantities bring those of the fit that they came from."""
    holder = next((getattr(fit, name) for name in ("runset", "_runset") if hasattr(fit, name)), fit)
    files = [holder.csv_file] if hasattr(holder, "csv_file") else list(getattr(holder, "csv_files", ()))
    if not files:
        raise InputError(f"A {type(fit).__name__} holds no draws: pass the fit that its sample method returns.")
    earlier = getattr(fit, "previous_fit", None)
    return list(map(str, files)) + ([] if earlier is None else files_of_fit(earlier))


def _flattened(document: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _flattened(value)
            value = value.get("value")
        if value is not None:
            yield key.removesuffix("_name"), str(value).lower()


def as_chains(files: Files) -> Files:
    """One entry a chain. Files that are not Stan's pass through."""
    configs = {name: each.settings for name, each in files if each.format == SIDE_FILE}
    if not (draws := [(name, each) for name, each in files if each.format != SIDE_FILE]):
        raise InputError(f"{shorten(files[0][0], 80)}: It holds CmdStan's settings, and no draws: bring its CSV files.")
    if any(configs.values()):
        draws = [(name, _configured(name, each, configs)) for name, each in draws]
    quantities = [each for each in draws if each[1].settings.get("method") == "generate_quantities"]
    fits = [each for each in draws if each[1].settings.get("method") not in (None, "generate_quantities")]
    if not fits or not quantities:
        for _, each in quantities:
            each.notes.append(_UNKNOWN_WARM_UP)
        return draws
    if not len(fits) == len(quantities) == len(draws) / 2:
        found = f"{counted(len(quantities), 'file')} of generated quantities and {len(fits)} of their fit"
        raise InputError(f"These are {found}: bring one of each for every chain.")
    by_name = {name.lower(): (name, each) for name, each in fits}
    wanted = [PurePath(each.settings.get("fitted_params", "").replace("\\", "/")).name for _, each in quantities]
    if set(wanted) == by_name.keys():
        pairs = zip(quantities, map(by_name.__getitem__, wanted), strict=True)
    else:
        pairs = zip(sorted(quantities, key=lambda each: each[0]), sorted(fits, key=lambda each: each[0]), strict=True)
    return [(name, _with_fit(name, each, *fit)) for (name, each), fit in pairs]


def _configured(name: str, contents: Contents, configs: dict[str, dict[str, str]]) -> Contents:
    if contents.table is None:
        return contents
    own = configs.get(f"{PurePath(name).stem}_config.json") or next(filter(None, configs.values()))
    try:
        return stan_contents(contents.table, own)
    except InputError as error:
        raise InputError(f"{shorten(name, 80)}: {error}") from None


def _with_fit(name: str, quantities: Contents, fit_name: str, fit: Contents) -> Contents:
    new, old, skipped = quantities.table, fit.table, int(fit.settings["skipped"])
    kept = len(old.values) - skipped
    # A warm-up that no header announced is already gone from the fit's table.
    if len(new.values) not in (kept, kept + skipped + old.dropped):
        raise InputError(
            f"{shorten(name, 80)} has {len(new.values):,} rows and {shorten(fit_name, 80)} {len(old.values):,}, so "
            "they are not of one run: bring the fit that the quantities were generated from."
        )
    again = {naming.split_index(each)[0] for each in new.names}
    columns = [j for j, each in enumerate(old.names) if naming.split_index(each)[0] not in again]
    values = np.hstack([old.values[skipped:, columns], new.values[-kept:]])
    notes = [f"The fit's {len(new.values) - kept:,} saved warm-up rows were left out."] * (len(new.values) > kept)
    settings = quantities.settings
    if fit.provenance.approximation:  # its columns tell its method, and a row with its mean is gone already
        notes, settings = [], {key: value for key, value in (settings | fit.settings).items() if key != "method"}
    table = Table([*(old.names[j] for j in columns), *new.names], values, notes=notes)
    return replace(stan_contents(table, settings), table=None)
