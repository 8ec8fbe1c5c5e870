"""The `psis-explorer` command."""

from .commands import main as main
