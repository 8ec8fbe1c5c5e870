"""The entry point of `panel serve app`."""

from .runtime.config import Config
from .shell import build_page

build_page(Config()).servable(title="PSIS Explorer")
