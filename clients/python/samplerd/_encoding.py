"""Python values as the query and the body of a request."""

import json
import os
import pathlib
import urllib.parse
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import cbor2
import numpy
from numpy.typing import NDArray

from . import _data

BINARY = "application/octet-stream"
CBOR = "application/cbor"
JSON = "application/json"
SCALES = ("weights", "log_weights", "fitness")

Fields = Mapping[str, Any]

_ONLY_IN_JSON = {"labels", "data", "violations", "key"}
_MAX_QUERY = 4000  # characters; the daemon and proxies limit the length of a URL
_MAX_REPEATS = 150  # of one name in a query, which may have 200 parameters in all
_GZIP_MAGIC = b"\x1f\x8b"


class Content(NamedTuple):
    query: str = ""
    body: bytes | memoryview = b""
    headers: Mapping[str, str] = {}


# ---- From what callers pass to the API's fields ----

def given(fields: Fields) -> dict[str, Any]:
    """None means that a field is left out."""
    return {name: value for name, value in fields.items() if value is not None}


def _read_file(file: Any) -> bytes:
    """Takes a path, an open file or bytes."""
    if isinstance(file, (str, os.PathLike)):
        return pathlib.Path(file).read_bytes()
    contents = file.read() if hasattr(file, "read") else file
    if isinstance(contents, str):
        return contents.encode()
    return contents if isinstance(contents, bytes) else bytes(memoryview(contents))


def settled(fields: Fields) -> dict[str, Any]:
    """The given fields, with the contents of files and iterators, which can be read only once."""
    present = given(fields)
    for name, value in present.items():
        if isinstance(value, int):  # the usual case, and the checks below are slow
            continue
        if name == "file":
            present[name] = _read_file(value)
        elif name == "include" and isinstance(value, str):
            present[name] = [part.strip() for part in value.split(",")]
        elif isinstance(value, Iterator):
            present[name] = list(value)
        elif isinstance(value, Mapping):
            # The json module refuses NumPy's scalars as keys, and a Counter of an array has those.
            present[name] = settled(value) if name == "selection" else {
                key.item() if isinstance(key, numpy.generic) else key: each
                for key, each in value.items()}
    return present


def _labels_of(values: Any) -> list[str] | None:
    """The index of a pandas Series or DataFrame, if it is made of strings."""
    index = getattr(values, "index", None)
    if not (isinstance(index, Iterable) and all(isinstance(label, str) for label in index)):
        return None
    return list(index) or None


def by_label(values: Any) -> Any:
    """A Series with an index of strings as a mapping, and anything else as it is."""
    labels = _labels_of(values)
    if labels is None:
        return values
    if len(set(labels)) < len(labels):
        raise ValueError("the index repeats a label; mend it, or pass .to_numpy() for no labels")
    return dict(zip(labels, _plain(values)))


def _data_for_json(data: Any) -> Any:
    """The data of all items. Each row of an array is one item's."""
    if isinstance(data, Mapping):
        return {label: _data.for_json(each) for label, each in data.items()}
    if isinstance(data, (str, bytes)) or not isinstance(data, Iterable):
        return data
    is_foreign = hasattr(data, "__array__") and not isinstance(data, numpy.ndarray)
    return list(map(_data.for_json, _plain(data) if is_foreign else data))


def definition_of(keywords: Fields) -> dict[str, Any]:
    fields = settled(keywords)
    for scale in fields.keys() & SCALES:
        if "labels" not in fields:
            fields[scale] = by_label(fields[scale])
        if isinstance(fields[scale], Mapping):
            fields |= {name: by_label(fields[name]) for name in ("data", "violations")
                       if name in fields}
    if "data" in fields:
        fields["data"] = _data_for_json(fields["data"])
    return fields


# ---- From fields to a query, JSON and CBOR ----

def _plain(value: Any) -> Any:
    """What stands in JSON for a value that the json module does not know."""
    if hasattr(value, "__array__"):
        plain = numpy.asanyarray(value).tolist()
        return float(plain) if isinstance(plain, numpy.floating) else plain  # a long double
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, (bytes, bytearray, memoryview)):
        return list(value)
    raise TypeError(f"a value of type {type(value).__name__} cannot be sent as JSON")


_to_json = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


def _query_texts(name: str, value: Any) -> list[str]:
    """A text for each time that the name stands in the query."""
    if isinstance(value, bool):
        return ["true" if value else "false"]
    if isinstance(value, (str, int, float)):
        return [str(value)]
    if isinstance(value, Mapping):
        raise TypeError(f"{name} goes in a query here, so it cannot be a mapping")
    if not isinstance(value, list):
        return _query_texts(name, _plain(value))
    texts = [text for element in value for text in _query_texts(name, element)]
    if name == "key" and not texts:
        raise ValueError("key goes in a query here, so it cannot be an empty list")
    # Keys and labels may hold commas, so each stands alone where there is room.
    if name == "key" or (name == "exclude" and 0 < len(texts) <= _MAX_REPEATS):
        return texts
    if any("," in text for text in texts):
        raise ValueError(f"{name} goes in a query here, so its elements cannot hold a comma")
    return [",".join(texts)]


def as_query(fields: Fields) -> str:
    """In a query, the fields of `selection` stand by themselves."""
    flat = given(fields)
    if isinstance(flat.get("selection"), Mapping):
        flat |= given(flat.pop("selection"))
    return "&".join([f"{urllib.parse.quote(name)}={urllib.parse.quote(text, safe=',')}"
                     for name, value in flat.items() for text in _query_texts(name, value)])


def for_json(fields: Fields) -> Fields:
    """A request's fields as JSON can hold them."""
    if "file" in fields:
        raise TypeError("a file cannot go in a batch; send it alone")
    if "items" not in fields:
        return fields
    return {**fields, "items": [item | {"data": _data.for_json(item["data"])} if "data" in item
                                else item for item in fields["items"]]}


def as_json(fields: Fields) -> Content:
    return Content("", _to_json(fields).encode(), {"Content-Type": JSON})


def _untagged(value: Any) -> Any:
    """An integer beyond 64 bits as a float: in CBOR it would be a bignum, which is refused."""
    if isinstance(value, (list, tuple)):
        return [_untagged(each) for each in value]
    return float(value) if isinstance(value, int) and value.bit_length() > 64 else value


def as_items(fields: Fields) -> Content:
    """As CBOR if any item's data is binary, and otherwise as JSON."""
    binaries = [_data.as_binary(item.get("data")) for item in fields["items"]]
    if not any(binaries):
        return as_json(fields)
    items = [dict(item) for item in fields["items"]]
    for item, binary in zip(items, binaries):
        for name in item.keys() & {"value", "violation"}:
            item[name] = _untagged(item[name])
        if binary:
            item["data"] = binary.contents
        elif item.get("data") is not None:
            item["data"] = cbor2.CBORTag(_data.JSON_TAG, _to_json(item["data"]).encode())
    body = cbor2.dumps({**fields, "items": items},
                       default=lambda encoder, value: encoder.encode(_untagged(_plain(value))))
    return Content("", body, {"Content-Type": CBOR})


# ---- Definitions ----

def _as_file(fields: Fields) -> Content:
    """Without a Content-Type, the daemon tells the format from the bytes."""
    others = dict(fields)
    body = others.pop("file")
    headers = given({"Content-Type": others.pop("content_type", None),
                     "Content-Encoding": "gzip" if body.startswith(_GZIP_MAGIC) else None})
    return Content(as_query(others), body, headers)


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


def _as_binary(fields: Fields) -> Content | None:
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


def as_definition(fields: Fields) -> Content:
    """A definition and its options: a file as it is, plain numbers as binary, all else as JSON."""
    return _as_file(fields) if "file" in fields else _as_binary(fields) or as_json(fields)
