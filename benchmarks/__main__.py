"""Print the table of benchmarks. The arguments may name some of `SUITES`; the default is all of them."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

SUITES = ("core", "repair", "proteins", "files", "page", "classroom", "patches")

if __name__ == "__main__":
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "panel", "bokeh", "arviz", "cmdstanpy"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}\n")
    print("| Work | Ours | Compared with | Result | Target | Met |\n|---|---|---|---|---|---|")
    for suite in sys.argv[1:] or SUITES:
        for row in import_module(f"benchmarks.{suite}").measure():
            print(row, flush=True)
