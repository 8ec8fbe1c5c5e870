"""R's serialisation as a tree, by the `rdata` library. Nothing in it is evaluated.

rdata 1.1 stops at raw vectors, at some references and at some byte code, all of which saved fits hold, and it
allocates whatever size a file states. `_Complete` adds those cases to its parsers.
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

_LIST, _LANG, _BCODE, _WEAKREF, _RAW, _ALTREP, _REF = 2, 6, 21, 23, 24, 238, 255
_NIL = 254
_CELLS = (_LIST, 3, 5, _LANG, 17)  # lists, closures, promises, calls and dots share one layout
_NAMED_ELSEWHERE = (247, 248)  # a persistent object and a package's environment
_SINGLETONS = (250, 252)  # the base namespace and the unbound value
_CODE_CELLS, _CODE_REF, _CODE_DEF = (_LIST, _LANG, 239, 240), 243, 244
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_NODE_BYTES = 300  # what Python takes for one element of a list or a character vector


class _Complete:
    """Mixed into one of rdata's parsers. What holds no numbers is read past, and left as an empty node."""

    def __init__(self: Any, data: memoryview, context: Context) -> None:
        from rdata.parser import DEFAULT_ALTREP_MAP

        super().__init__(data, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)  # type: ignore[call-arg]
        self.context, self.size, self.decoded, self.unread = context, len(data), 0, None
        self.integer = None if hasattr(self, "_readline") else struct.Struct(f"{getattr(self, 'byteorder', '>')}i")
        self.empty = _empty()
        self.too_large: InputError | None = None

    def parse_int(self: Any) -> int:
        value, self.unread = self.unread, None
        if value is not None:
            return value
        # A fit holds millions of small numbers, and rdata makes an array of each.
        return self.integer.unpack(self.file.read(4))[0] if self.integer else super().parse_int()  # type: ignore[misc]

    def length(self: Any, each: int) -> int:
        """Of a vector whose elements take `each` bytes in memory, once it is known to fit."""
        length = self.parse_int()
        if length == -1:
            length = (self.parse_int() << 32) + self.parse_int() % 2**32
        if not 0 <= length <= self.size:
            raise InputError("It is cut short of the values that it announces: save or copy it again.")
        self.decoded += length * each
        self.context.allow(self.decoded)
        return length

    def _parse_array(self: Any, dtype: Any) -> np.ndarray:
        values = self._parse_array_values(dtype, length := self.length(max(np.dtype(dtype).itemsize, 8)))
        if values.size < length:
            raise InputError("It is cut short of the values that it announces: save or copy it again.")
        return values

    def _parse_vector_value(self: Any, references: list[Any], *_: Any) -> list[Any]:
        return [self.parse_R_object(references) for _ in range(self.length(_NODE_BYTES))]

    def expand_altrep_to_object(self: Any, info: Any, state: Any) -> tuple[Any, Any]:
        """A compact sequence states a length that it does not store. One that is too long is left empty."""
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
        if name.encode() not in self.altrep_constructor_dict or (
            name.startswith("deferred") and state.value[0].value is None
        ):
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
        if kind in _CELLS:
            return self.pairlist(flags, references)
        if kind not in (_BCODE, _WEAKREF, _RAW, *_NAMED_ELSEWHERE, *_SINGLETONS):
            self.unread = flags
            return super().parse_R_object(references)  # type: ignore[misc]
        if kind == _RAW:
            length = self.length(1)
            for _line in range(0 if self.integer else length):  # as text, a byte takes a line
                self._readline()
            self.file.read(length if self.integer else 0)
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

    def pairlist(self: Any, flags: int, references: list[Any]) -> Any:
        """In a loop, since a workspace of a thousand objects is a thousand cells deep."""
        from rdata.parser import RObject

        cells = []
        while flags & 0xFF in _CELLS:
            attributes, tag = (
                self.parse_R_object(references) if flags & bit else None for bit in (_HAS_ATTRIBUTES, _HAS_TAG)
            )
            value = self.parse_R_object(references)
            if flags & 0xFF == _LIST:  # code is read past
                cells.append(RObject(_info(flags), value, attributes, tag))
            flags = self.parse_int()
        self.unread = flags
        rest = self.parse_R_object(references)
        for cell in reversed(cells):
            cell.value, rest = (cell.value, rest), cell
        return rest if cells else self.empty

    def skip_code(self: Any, references: list[Any]) -> None:
        self.parse_R_object(references)
        for _ in range(self.length(0)):
            if (kind := self.parse_int()) == _BCODE:
                self.skip_code(references)
            else:
                self.skip_constant(kind, references)

    def skip_constant(self: Any, kind: int, references: list[Any]) -> None:
        """Calls in byte code have a layout of their own, in which cells can be shared."""
        while kind in (*_CODE_CELLS, _CODE_DEF):
            if kind == _CODE_DEF:
                self.parse_int()
                kind = self.parse_int()
            for _ in range(1 if kind in (_LIST, _LANG) else 2):  # its attributes, and its tag
                self.parse_R_object(references)
            self.skip_constant(self.parse_int(), references)
            kind = self.parse_int()
        if kind == _CODE_REF:
            self.parse_int()
        else:
            self.parse_R_object(references)


@cache
def _parser(layout: bytes) -> type:
    from rdata.parser._ascii import ParserASCII
    from rdata.parser._binary import ParserBinary
    from rdata.parser._xdr import ParserXDR

    return type("Parser", (_Complete, {b"X": ParserXDR, b"A": ParserASCII, b"B": ParserBinary}[layout]), {})


@lru_cache(maxsize=64)
def _info(flags: int) -> Any:
    from rdata.parser._parser import parse_r_object_info

    return parse_r_object_info(flags)


def _empty() -> Any:
    from rdata.parser import RObject, RObjectInfo, RObjectType

    return RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)


def parse(data: bytes, context: Context) -> tuple[Any, InputError | None]:
    """The root of the tree, and the refusal of any part that was too large to expand."""
    start = data.index(b"\n") + 1 if data.startswith(b"RD") else 0
    parser = _parser(data[start : start + 1])(memoryview(data)[data.index(b"\n", start) + 1 :], context)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return parser.parse_all().object, parser.too_large
        except RecursionError:
            raise InputError(
                "It holds an object that is nested too deeply to read past: save the log-likelihood alone."
            ) from None
        except (IndexError, struct.error):
            raise InputError("It ends in the middle of an object, so it is cut short: save or copy it again.") from None


def type_of(node: Any) -> str:
    return "NILVALUE" if node is None else str(node.info.type.name)


def pairs(node: Any) -> Iterator[tuple[str, Any]]:
    while type_of(node) == "LIST":
        if node.tag is not None:
            yield string(node.tag.value), node.value[0]
        node = node.value[1]


def attributes_of(node: Any) -> dict[str, Any]:
    return {} if node is None else dict(pairs(node.attributes))


def classes_of(node: Any) -> set[str]:
    return set(strings(attributes_of(node).get("class")))


def elements(node: Any) -> list[Any]:
    return node.value if type_of(node) == "VEC" else []


def members_of(node: Any) -> dict[str, Any]:
    """Of a named list."""
    return dict(zip(strings(attributes_of(node).get("names")), elements(node), strict=False))


def string(node: Any) -> str:
    latin1 = node.info.gp & 4
    return "NA" if node.value is None else node.value.decode("latin-1" if latin1 else "utf-8", errors="replace")


def strings(node: Any) -> list[str]:
    return [string(each) for each in node.value] if type_of(node) == "STR" else []


def numbers(node: Any) -> Floats | None:
    """A numeric vector or array, with NaN for NA. A factor's codes are no numbers."""
    attributes = attributes_of(node)
    if type_of(node) not in ("REAL", "INT") or "levels" in attributes:
        return None
    with np.errstate(invalid="ignore"):
        values = np.ma.filled(node.value.astype(np.float64), np.nan)
        values[np.isnan(values)] = np.nan  # R's NA is a signalling NaN, on which NumPy would warn
    shape = attributes["dim"].value.tolist() if "dim" in attributes else [values.size]
    return values.reshape(shape, order="F") if math.prod(shape) == values.size else None
