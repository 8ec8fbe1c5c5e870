"""Work that Bokeh repeats for every visit and move, which we reach into its private parts to spare.

On a version that is not known here it does that work again, and is only slower.
"""

import base64
import gzip
from functools import cache
from importlib import import_module
from typing import Any

import bokeh
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.serialization import Serializer
from bokeh.model import util as model_util
from bokeh.settings import settings
from bokeh.util import callback_manager

_KNOWN = ("3.9.", "3.10.")


def skip_checks_for_developers() -> None:
    """Bokeh 3.9 and 3.10 validate each document, and inspect each callback's signature: a fifth of a visit's cost."""
    settings.perform_document_validation = False
    if hasattr(callback_manager, "_check_callback"):
        callback_manager._check_callback = lambda *given, **named: None


def remember_defaults() -> None:
    """Bokeh 3.9 and 3.10 work a property's default out afresh at every look, which is half of what a visit costs.

    This remembers what depends on the class alone, and searches for references only among values that are held.
    """
    needed = [(PropertyDescriptor, "_get_default"), (PropertyDescriptor, "has_unstable_default")]
    if not bokeh.__version__.startswith(_KNOWN) or not all(hasattr(*each) for each in needed):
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


class _Inlining(Serializer):
    def _encode_bytes(self, obj: Any) -> Any:
        if memoryview(obj).nbytes > 1 << 15:
            return super()._encode_bytes(obj)
        return {"type": "bytes", "data": base64.b64encode(gzip.compress(bytes(obj), 0, mtime=1)).decode()}


def inline_small_arrays() -> None:
    """Bokeh 3.9 and 3.10 send each array of a change as two more frames, which cost more than a small array does."""
    if bokeh.__version__.startswith(_KNOWN):
        import_module("bokeh.protocol.messages.patch_doc").Serializer = _Inlining  # type: ignore[attr-defined]
