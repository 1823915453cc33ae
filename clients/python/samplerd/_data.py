"""Bytes and NumPy arrays as an item's data.

The daemon keeps either JSON or bytes. An array is kept as bytes: a mark, then a .npy file. A
definition and a batch can only hold JSON, so there those bytes go as base64 text, as do plain bytes
behind a mark of their own. A JSON reply shows stored bytes as base64 too, so one rule reads both.
"""

import base64
import functools
import io
import json
import re
from typing import Any, NamedTuple

import cbor2
import numpy
import numpy.lib.format
from numpy.typing import NDArray

JSON_TAG = 262

# Stored data holds these, so they must not change. A length of 9 gives whole base64 characters.
_MARK = b"\x93samplerd"
_MARK_AS_TEXT = base64.b64encode(_MARK).decode()
_ARRAY_MARK = _MARK + b"\x93NUMPY\x01\x00"
_BYTES_MARK = _MARK + b"\x93BYTES"

_npy: Any = numpy.lib.format  # only some releases of NumPy give it types

_Layout = tuple[numpy.dtype[Any], tuple[int, ...]]


class Binary(NamedTuple):
    contents: bytes
    is_array: bool

    def as_text(self) -> str:
        mark = b"" if self.is_array else _BYTES_MARK
        return base64.b64encode(mark + self.contents).decode()


# NumPy takes longer over a header than the rest of a frame's journey does, hence both caches.
@functools.lru_cache(maxsize=256)
def _header_of(layout: _Layout) -> bytes:
    header = io.BytesIO()
    _npy.write_array_header_1_0(header, {"descr": _npy.dtype_to_descr(layout[0]),
                                         "fortran_order": False, "shape": layout[1]})
    return _MARK + header.getvalue()


@functools.lru_cache(maxsize=256)
def _layout_of(header: bytes) -> tuple[_Layout, bool]:
    shape, is_fortran, dtype = _npy.read_array_header_1_0(io.BytesIO(header))
    return (dtype, shape), is_fortran


def as_binary(data: Any) -> Binary | None:
    """None for what goes as JSON, which includes arrays of objects and masked arrays."""
    if isinstance(data, (bytes, bytearray, memoryview)):
        return Binary(bytes(data), is_array=False)
    if (not isinstance(data, (numpy.ndarray, numpy.void)) or data.dtype.hasobject
            or isinstance(data, numpy.ma.MaskedArray)):
        return None
    array = numpy.asarray(data)
    return Binary(_header_of((array.dtype, array.shape)) + array.tobytes(), is_array=True)


def for_json(data: Any) -> Any:
    binary = as_binary(data)
    return data if binary is None else binary.as_text()


def may_be_bytes(data: Any) -> bool:
    """Whether data in a JSON reply could be bytes in base64, and not the text itself."""
    return (isinstance(data, str) and len(data) % 4 == 0
            and re.fullmatch(r"[A-Za-z0-9+/]*=?=?", data) is not None)


def as_json_shows(data: Any) -> Any:
    """What a JSON reply has in place of this data of a CBOR reply."""
    if isinstance(data, bytes):
        return base64.b64encode(data).decode()
    return json.loads(data.value) if isinstance(data, cbor2.CBORTag) else data


def _unmarked(contents: bytes) -> bytes | NDArray[Any]:
    """An array is a view of `contents`, and so is read-only."""
    if not contents.startswith(_ARRAY_MARK):
        return contents
    start = len(_ARRAY_MARK)
    end = start + 2 + int.from_bytes(contents[start:start + 2], "little")
    (dtype, shape), is_fortran = _layout_of(contents[start:end])
    numbers = numpy.frombuffer(contents, dtype, offset=end)
    return numbers.reshape(shape, order="F" if is_fortran else "C")


def _restored(data: Any) -> Any:
    """Of one item's data as CBOR or JSON gave it. Data that only looks marked stays as it is."""
    if isinstance(data, cbor2.CBORTag):
        data = json.loads(data.value)
    try:
        if isinstance(data, str) and data.startswith(_MARK_AS_TEXT):
            contents = base64.b64decode(data, validate=True)
            return (contents.removeprefix(_BYTES_MARK) if contents.startswith(_BYTES_MARK)
                    else _unmarked(contents))
        return _unmarked(data) if isinstance(data, bytes) else data
    except ValueError:
        return data


def restore(data: Any) -> Any:
    value = _restored(data)
    return value.copy() if isinstance(value, numpy.ndarray) else value


def restore_column(column: list[Any], shape: tuple[int, ...]) -> Any:
    """The data of `shape` items, in rows if that has two axes. Equal arrays are stacked."""
    values = [_restored(data) for row in (column if len(shape) == 2 else [column]) for data in row]
    layouts = {(value.dtype, value.shape) if isinstance(value, numpy.ndarray) else None
               for value in values}
    if len(layouts) == 1 and (layout := layouts.pop()):
        return numpy.stack(values).reshape(shape + layout[1])
    values = [value.copy() if isinstance(value, numpy.ndarray) else value for value in values]
    if len(shape) == 1:
        return values
    return [values[start:start + shape[1]] for start in range(0, len(values), shape[1])]
