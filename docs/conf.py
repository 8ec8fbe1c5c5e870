"""Sphinx's settings for the manual. `make docs` builds it, and treats every broken link as an error."""

from importlib.metadata import version as installed_version

project = "PSIS Explorer"
release = installed_version("psis-explorer")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
default_role = "py:obj"  # A name in single backticks becomes a link if the reference documents it.
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, with the shapes of arrays.
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
