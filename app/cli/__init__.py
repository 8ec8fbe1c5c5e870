"""The `psis-explorer` command.

Read `arguments` for the flags and the help, and then `commands` for what each command does. `further_checks` applies
the optional flags of ``diagnose``, `fit_files` finds the fits of ``compare``, and `experiments` reproduces the paper.
"""

from .commands import main as main
