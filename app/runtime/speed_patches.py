"""Patches to private parts of Bokeh that skip work which it repeats for every visit and every slider move.

A patch stays only if ``make bench SUITES=patches`` shows that it gains at least a fifth. On a version of Bokeh that
they were not tested with, the patches switch themselves off, and the dashboard is only slower.
"""

import os
from functools import cache
from typing import Any

import bokeh
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.model import util as model_util

_TESTED_VERSIONS = ("3.9.", "3.10.")


def is_enabled(patch: str) -> bool:
    """Return whether to apply a patch. The variable PSIS_EXPLORER_UNPATCHED may list some to leave out."""
    left_out = os.environ.get("PSIS_EXPLORER_UNPATCHED", "").split(",")
    return bokeh.__version__.startswith(_TESTED_VERSIONS) and patch not in left_out


def remember_defaults() -> None:
    """Cache the defaults of properties, which Bokeh computes again at every access.

    Only defaults that depend on the class alone are cached. References are searched for only among values that are set.
    """
    needed = [(PropertyDescriptor, "_get_default"), (PropertyDescriptor, "has_unstable_default")]
    if not is_enabled("defaults") or not all(hasattr(*attribute) for attribute in needed):
        return
    get_default, has_unstable_default = PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default
    if get_default.__module__ == __name__:
        return
    unstable: dict[tuple[Any, type], bool] = {}
    plain: dict[tuple[Any, type], Any] = {}
    missing = object()

    def is_unstable(self: Any, obj: Any) -> bool:
        if (known := unstable.get((self, type(obj)))) is None:
            known = unstable[self, type(obj)] = has_unstable_default(self, obj)
        return known

    def default(self: Any, obj: Any) -> Any:
        if "__themed_values__" in obj.__dict__:
            return get_default(self, obj)
        if (value := plain.get((self, type(obj)), missing)) is missing:
            value = get_default(self, obj)
            if type(value) in (bool, int, float, str, type(None)) and not is_unstable(self, obj):
                plain[self, type(obj)] = value
        return value

    visit_all = model_util.visit_immediate_value_references

    def visit(value: Any, visitor: Any) -> None:
        if not isinstance(value, HasProps) or "__themed_values__" in value.__dict__:
            return visit_all(value, visitor)
        held, may_refer = value._unstable_default_values | value._property_values, value.properties_with_refs()
        for name, child in held.items():
            if name in may_refer and child is not None and not (isinstance(child, list | dict) and not child):
                model_util.visit_value_and_its_immediate_references(child, visitor)

    PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default = default, is_unstable
    base: Any = HasProps
    base.themed_values = lambda self: self.__dict__.get("__themed_values__")
    overridden: Any = cache(base._overridden_defaults.__func__)
    base._overridden_defaults = classmethod(overridden)
    model_util.visit_immediate_value_references = visit
