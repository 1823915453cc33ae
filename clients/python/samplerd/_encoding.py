"""Python values as the query and the body of a request."""

import json
import os
import pathlib
import urllib.parse
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

BINARY = "application/octet-stream"
JSON = "application/json"
SCALES = ("weights", "log_weights", "fitness")

_ONLY_IN_JSON = {"labels", "data", "violations"}
_MAX_QUERY = 4000  # characters; the daemon and proxies limit the length of a URL
_GZIP_MAGIC = b"\x1f\x8b"


class Content(NamedTuple):
    query: str = ""
    body: bytes | memoryview = b""
    headers: Mapping[str, str] = {}


def _plain(value: Any) -> Any:
    """What stands in JSON for a value that the json module does not know."""
    if hasattr(value, "__array__"):
        plain = numpy.asanyarray(value).tolist()
        return float(plain) if isinstance(plain, numpy.floating) else plain  # a long double
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, (bytes, bytearray)):
        return list(value)
    raise TypeError(f"a value of type {type(value).__name__} cannot be sent as JSON")


_to_json = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


def given(fields: Mapping[str, Any]) -> dict[str, Any]:
    """None means that a field is left out."""
    return {name: value for name, value in fields.items() if value is not None}


def _query_text(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (int, float)):
        return str(value)
    if not isinstance(value, list):
        return _query_text(name, _plain(value))
    texts = [_query_text(name, element) for element in value]
    if any("," in text for text in texts):
        raise ValueError(f"{name} goes in a query here, so its elements cannot hold a comma")
    return ",".join(texts)


def as_query(fields: Mapping[str, Any]) -> str:
    """In a query, the fields of `selection` stand by themselves."""
    flat = given(fields)
    if isinstance(flat.get("selection"), Mapping):
        flat |= given(flat.pop("selection"))
    for name, value in flat.items():
        if isinstance(value, Mapping):
            raise TypeError(f"{name} goes in a query here, so it cannot be a mapping")
    return urllib.parse.urlencode({name: _query_text(name, value) for name, value in flat.items()},
                                  safe=",")


def _with_plain_keys(value: Any) -> Any:
    """The json module refuses NumPy's scalars as keys, and a Counter of an array has those."""
    if not isinstance(value, Mapping):
        return value
    return {key.item() if isinstance(key, numpy.generic) else key: each
            for key, each in value.items()}


def as_json(fields: Mapping[str, Any]) -> Content:
    plain = {name: _with_plain_keys(value) for name, value in given(fields).items()}
    return Content("", _to_json(plain).encode(), {"Content-Type": JSON})


def _read_file(file: Any) -> bytes:
    """Takes a path, an open file or bytes."""
    if isinstance(file, (str, os.PathLike)):
        return pathlib.Path(file).read_bytes()
    contents = file.read() if hasattr(file, "read") else file
    if isinstance(contents, str):
        return contents.encode()
    return contents if isinstance(contents, bytes) else bytes(memoryview(contents))


def reusable(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The given fields, with the contents of files and iterators, which can be read only once."""
    present = given(fields)
    for name, value in present.items():
        if name == "file":
            present[name] = _read_file(value)
        elif isinstance(value, Iterator):
            present[name] = list(value)
        elif name == "selection" and isinstance(value, Mapping):
            present[name] = reusable(value)
    return present


def _as_file(fields: dict[str, Any]) -> Content:
    """Without a Content-Type, the daemon tells the format from the bytes."""
    body = fields.pop("file")
    headers = given({"Content-Type": fields.pop("content_type", None),
                     "Content-Encoding": "gzip" if body.startswith(_GZIP_MAGIC) else None})
    return Content(as_query(fields), body, headers)


def _numbers(values: Any, max_axes: int) -> NDArray[Any] | None:
    """The values as an array of floats in the daemon's byte order, or None if they need JSON."""
    if isinstance(values, numpy.ma.MaskedArray):
        return None
    try:
        array = numpy.asarray(values)
    except ValueError:  # rows of different lengths, or None among rows
        return None
    if array.dtype.kind not in "biuf" or array.size == 0 or not 1 <= array.ndim <= max_axes:
        return None
    return numpy.ascontiguousarray(array, "<f4" if array.dtype == numpy.float32 else "<f8")


def _as_binary(fields: dict[str, Any]) -> Content | None:
    scales = [scale for scale in SCALES if scale in fields]
    if len(scales) != 1 or not _ONLY_IN_JSON.isdisjoint(fields):
        return None
    others, scale = dict(fields), scales[0]
    array = _numbers(others.pop(scale), max_axes=2 if scale == "fitness" else 1)
    if array is None:
        return None
    if array.ndim == 2 and others.setdefault("columns", array.shape[1]) != array.shape[1]:
        return None  # in JSON, the daemon can see the conflict and explain it
    query = as_query(others | {"scale": scale, "dtype": f"float{8 * array.itemsize}"})
    if len(query) > _MAX_QUERY:
        return None
    return Content(query, array.data.cast("B"), {"Content-Type": BINARY})


def as_definition(fields: Mapping[str, Any]) -> Content:
    """A definition and its options: a file as it is, plain numbers as binary, all else as JSON."""
    present = reusable(fields)
    return _as_file(present) if "file" in present else _as_binary(present) or as_json(present)
