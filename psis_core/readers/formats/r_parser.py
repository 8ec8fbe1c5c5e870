"""Parses R's serialisation into a tree with the rdata library, and provides access to its nodes. Nothing is evaluated.

rdata 1.1 fails on raw vectors, some references and some byte code, all of which occur in saved fits. It also allocates
whatever size a file states. `_ParserExtensions` adds the missing cases and the size checks.
"""

import math
import struct
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.types import Floats
from ..record import Context
from .file import CUT_SHORT

# These are the type codes of R's serialize.c.
_LIST, _LANG, _BCODE, _WEAKREF, _RAW, _NIL, _REF = 2, 6, 21, 23, 24, 254, 255
_PAIRLIST_TYPES = (_LIST, 3, 5, _LANG, 17)  # Lists, closures, promises, calls and dots share one layout.
_NAMED_ELSEWHERE = (247, 248)  # These are a persistent object and a package's environment.
_SINGLETONS = (250, 252)  # These are the base namespace and the unbound value.
_CODE_CELLS, _CODE_REF, _CODE_DEF = (_LIST, _LANG, 239, 240), 243, 244
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_NODE_BYTES = 300  # Python needs about this much for one element of a list or a character vector.


class _ParserExtensions:
    """A mixin for rdata's parsers. An object that cannot contain numbers is skipped, and becomes an empty node."""

    def __init__(self: Any, data: memoryview, context: Context) -> None:
        from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType

        super().__init__(data, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)  # type: ignore[call-arg]
        self.context, self.size, self.decoded, self.pushed_back = context, len(data), 0, None
        self.binary_int = None if hasattr(self, "_readline") else struct.Struct(f"{getattr(self, 'byteorder', '>')}i")
        self.empty = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)
        self.too_large: InputError | None = None

    def parse_int(self: Any) -> int:
        value, self.pushed_back = self.pushed_back, None
        if value is not None:
            return value
        # A fit contains millions of integers, and rdata would make an array for every one.
        return self.binary_int.unpack(self.file.read(4))[0] if self.binary_int else super().parse_int()  # type: ignore[misc]

    def parse_length(self: Any, bytes_per_element: int) -> int:
        """Return the length of the next vector, after checking that it fits in the file and in memory."""
        length = self.parse_int()
        if length == -1:
            length = (self.parse_int() << 32) + self.parse_int() % 2**32
        if not 0 <= length <= self.size:
            raise InputError(CUT_SHORT)
        self.decoded += length * bytes_per_element
        self.context.allow(self.decoded)
        return length

    def _parse_array(self: Any, dtype: Any) -> np.ndarray:
        values = self._parse_array_values(dtype, length := self.parse_length(max(np.dtype(dtype).itemsize, 8)))
        if values.size < length:
            raise InputError(CUT_SHORT)
        return values

    def _parse_vector_value(self: Any, references: list[Any], *_: Any) -> list[Any]:
        return [self.parse_R_object(references) for _ in range(self.parse_length(_NODE_BYTES))]

    def expand_altrep_to_object(self: Any, info: Any, state: Any) -> tuple[Any, Any]:
        """Expand a compact sequence such as 1:n, unless it is too long for memory, in which case it is left empty."""
        name = string(info.value[0].value)
        if name.startswith(("compact", "deferred")):
            length = int(state.value[0]) if name.startswith("compact") else np.size(state.value[0].value)
            needed = length * (48 if name.startswith("compact") else _NODE_BYTES)
            try:
                self.context.allow(self.decoded + needed, self.size * 10)
            except InputError as error:
                self.too_large = error
                return self.empty.info, None
            self.decoded += needed
        is_known = name.encode() in self.altrep_constructor_dict
        if not is_known or (name.startswith("deferred") and state.value[0].value is None):
            return self.empty.info, None
        return super().expand_altrep_to_object(info, state)  # type: ignore[misc]

    def parse_R_object(self: Any, references: list[Any] | None = None, *_: Any, **__: Any) -> Any:
        references = [] if references is None else references
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind == _REF:
            return references[((flags >> 8) or self.parse_int()) - 1]
        if kind == _NIL:
            return self.empty
        if kind in _PAIRLIST_TYPES:
            return self.parse_pairlist(flags, references)
        if kind not in (_BCODE, _WEAKREF, _RAW, *_NAMED_ELSEWHERE, *_SINGLETONS):
            self.pushed_back = flags
            return super().parse_R_object(references)  # type: ignore[misc]
        if kind == _RAW:
            length = self.parse_length(1)
            for _line in range(0 if self.binary_int else length):  # In the text layout, each byte takes a line.
                self._readline()
            self.file.read(length if self.binary_int else 0)
        elif kind == _BCODE:
            self.context.progress(0.5)
            self.parse_int()
            self.skip_code(references)
        elif kind in _NAMED_ELSEWHERE:
            self.parse_int()
            self._parse_vector_value(references)
        if kind in (_WEAKREF, *_NAMED_ELSEWHERE):
            references.append(self.empty)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return self.empty

    def parse_pairlist(self: Any, flags: int, references: list[Any]) -> Any:
        """Parse a linked list without recursion, since a workspace of a thousand objects is a thousand cells deep."""
        from rdata.parser import RObject

        cells = []
        while flags & 0xFF in _PAIRLIST_TYPES:
            attributes = self.parse_R_object(references) if flags & _HAS_ATTRIBUTES else None
            tag = self.parse_R_object(references) if flags & _HAS_TAG else None
            value = self.parse_R_object(references)
            if flags & 0xFF == _LIST:  # The other types are code, which is skipped.
                cells.append(RObject(_object_info(flags), value, attributes, tag))
            flags = self.parse_int()
        self.pushed_back = flags
        rest = self.parse_R_object(references)
        for cell in reversed(cells):
            cell.value, rest = (cell.value, rest), cell
        return rest if cells else self.empty

    def skip_code(self: Any, references: list[Any]) -> None:
        self.parse_R_object(references)
        for _ in range(self.parse_length(0)):
            if (kind := self.parse_int()) == _BCODE:
                self.skip_code(references)
            else:
                self.skip_constant(kind, references)

    def skip_constant(self: Any, kind: int, references: list[Any]) -> None:
        """Skip a constant in byte code, where calls have their own layout and can share cells."""
        while kind in (*_CODE_CELLS, _CODE_DEF):
            if kind == _CODE_DEF:
                self.parse_int()
                kind = self.parse_int()
            for _ in range(1 if kind in (_LIST, _LANG) else 2):  # Skip any attributes, and then the tag.
                self.parse_R_object(references)
            self.skip_constant(self.parse_int(), references)
            kind = self.parse_int()
        if kind == _CODE_REF:
            self.parse_int()
        else:
            self.parse_R_object(references)


@cache
def _parser_class(layout: bytes) -> type:
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._binary import ParserBinary
    from rdata.parser._xdr import ParserXDR

    return type("Parser", (_ParserExtensions, {b"X": ParserXDR, b"A": ParserASCII, b"B": ParserBinary}[layout]), {})


@lru_cache(maxsize=64)
def _object_info(flags: int) -> Any:
    from rdata.parser._parser import parse_r_object_info

    return parse_r_object_info(flags)


def parse(data: bytes, context: Context) -> tuple[Any, InputError | None]:
    """Return the root of the tree, and the error for any part that was too large to expand."""
    start = data.index(b"\n") + 1 if data.startswith(b"RD") else 0
    parser = _parser_class(data[start : start + 1])(memoryview(data)[data.index(b"\n", start) + 1 :], context)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return parser.parse_all().object, parser.too_large
        except RecursionError:
            raise InputError(
                "The file contains an object that is nested too deeply to read. Save the log-likelihood on its own.",
                code="too-large",
            ) from None
        except (IndexError, struct.error):
            raise InputError(CUT_SHORT) from None


def type_of(node: Any) -> str:
    return "NILVALUE" if node is None else str(node.info.type.name)


def pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """Yield the names and values of a pairlist, such as a workspace or a set of attributes."""
    while type_of(node) == "LIST":
        if node.tag is not None:
            yield string(node.tag.value), node.value[0]
        node = node.value[1]


def attributes_of(node: Any) -> dict[str, Any]:
    return {} if node is None else dict(pairs(node.attributes))


def classes_of(node: Any) -> set[str]:
    return set(strings(attributes_of(node).get("class")))


def elements(node: Any) -> list[Any]:
    """Return the elements of a list, or none for any other object."""
    return node.value if type_of(node) == "VEC" else []


def members_of(node: Any) -> dict[str, Any]:
    """Return the elements of a named list by name."""
    return dict(zip(strings(attributes_of(node).get("names")), elements(node), strict=False))


def string(node: Any) -> str:
    latin1 = node.info.gp & 4
    return "NA" if node.value is None else node.value.decode("latin-1" if latin1 else "utf-8", errors="replace")


def strings(node: Any) -> list[str]:
    return [string(element) for element in node.value] if type_of(node) == "STR" else []


def numbers(node: Any) -> Floats | None:
    """Return a numeric vector or array, with NaN for NA, or None for any other object, including a factor."""
    attributes = attributes_of(node)
    if type_of(node) not in ("REAL", "INT") or "levels" in attributes:
        return None
    with np.errstate(invalid="ignore"):
        values = np.ma.filled(node.value.astype(np.float64), np.nan)
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy would warn.
    shape = attributes["dim"].value.tolist() if "dim" in attributes else [values.size]
    return values.reshape(shape, order="F") if math.prod(shape) == values.size else None
