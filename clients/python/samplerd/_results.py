"""Replies as Python values. The fields are those of the API, and None where a reply lacks them.

A field that depends on the request is typed `X | Any`, not `X | None`: the caller knows what was
asked for, and need not prove it to a type checker.
"""

import dataclasses
import datetime
import json
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import cbor2
import numpy
from numpy.typing import NDArray

from . import _data, _errors
from ._connection import Reply
from ._encoding import CBOR

Floats = NDArray[numpy.float64]
Integers = NDArray[numpy.int64]
Result = TypeVar("Result")

_ROWS_TAG = 40
_DTYPES: dict[str, numpy.dtype[Any]] = {
    name: numpy.dtype(name).newbyteorder("<") for name in ("uint32", "uint64", "int64", "float64")}
_TYPED_ARRAYS = {70: "uint32", 71: "uint64", 79: "int64", 86: "float64"}  # by tag, in RFC 8746


@dataclasses.dataclass(frozen=True, kw_only=True)
class Description:
    """A registered distribution. The fields after `etag` tell what a write did."""

    id: str
    kind: str
    version: int
    epoch: str
    bytes: int
    created_at: datetime.datetime
    updated_at: datetime.datetime
    expires_at: datetime.datetime | None = None
    name: str | None = None
    method: str | Any = None
    size: int | Any = None
    capacity: int | None = None
    error_bound: float | Any = None
    definition: dict[str, Any] | Any = None
    etag: str | Any = None  # None in a listing
    read_as: dict[str, str] | Any = None
    preview: Any = None
    skipped: int | Any = None
    labels: list[str] | Any = None
    accepted: list[bool] | Any = None
    previous: list[Any] | Any = None
    evicted: list[str] | Any = None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """Draws, parents or survivors in `draws`, and what came with them in the same shape."""

    draws: NDArray[Any]
    labels: list[Any] | Any = None
    values: Floats | Any = None
    data: Any = None  # a list, or one array if every item's data is an array of one shape and type
    probabilities: Floats | Any = None
    densities: Floats | Any = None
    importance: Floats | Any = None
    inclusion: Floats | Any = None
    fronts: Integers | Any = None
    crowding: Floats | Any = None
    seed: int | Any = None
    stream: int | Any = None
    bits_used: int | Any = None
    size: int | Any = None  # what a take has left
    version: int | Any = None
    epoch: str | Any = None
    etag: str | Any = None
    read_as: dict[str, str] | Any = None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Items:
    """Of `size` items, those from `offset` on. `values` are on the `scale` of the definition."""

    scale: str
    size: int
    offset: int
    values: Floats
    version: int
    etag: str
    next: int | None = None
    labels: list[str] | Any = None
    data: Any = None  # as in a Sample
    probabilities: Floats | Any = None
    violations: Floats | Any = None
    definition: dict[str, Any] | Any = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Item:
    """`value` is None for unevaluated fitness, and for a log-weight of minus infinity."""

    index: int
    label: str
    version: int
    etag: str
    value: float | list[float] | Any = None
    violation: float | Any = None
    data: Any = None


def _widened(numbers: bytes, dtype: str) -> NDArray[Any]:
    """A copy that can be written to, as int64 or float64."""
    sent = numpy.frombuffer(numbers, _DTYPES[dtype])
    return sent.astype(numpy.float64 if dtype == "float64" else numpy.int64)


def _untagged(value: cbor2.CBORTag) -> Any:
    if value.tag == _ROWS_TAG:
        shape, numbers = value.value
        return _untagged(numbers).reshape(shape)
    if value.tag in _TYPED_ARRAYS:
        return _widened(value.value, _TYPED_ARRAYS[value.tag])
    return json.loads(value.value) if value.tag == _data.JSON_TAG else value


def parse(reply: Reply) -> dict[str, Any]:
    """The fields of a reply in CBOR or JSON, and its `etag`."""
    fields = reply.parsed
    try:
        if reply.headers.get("content-type") == CBOR:
            fields = {name: _untagged(value) if isinstance(value, cbor2.CBORTag) else value
                      for name, value in cbor2.loads(reply.body).items()}
        elif fields is None:
            fields = json.loads(reply.body)
    except (ValueError, AttributeError, cbor2.CBORError):
        pass
    if not isinstance(fields, dict):
        raise _errors.from_reply(reply.status, reply.body)
    if "etag" in reply.headers:
        fields["etag"] = reply.headers["etag"]
    return fields


def _floats(numbers: list[Any] | Floats, null: float = math.nan) -> Floats:
    """JSON has an infinity as a string, and an unevaluated row as a single null."""
    if isinstance(numbers, numpy.ndarray):
        return numbers
    row = next((number for number in numbers if isinstance(number, list)), None)
    filler = null if row is None else [null] * len(row)
    return numpy.array([filler if number is None else number for number in numbers], numpy.float64)


def _value(value: Any) -> Any:
    return None if value is None else numpy.array(value, numpy.float64).tolist()


def _time(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))


_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["created_at", "updated_at", "expires_at"], _time),
    **dict.fromkeys(["values", "probabilities", "importance", "inclusion", "violations"], _floats),
    **dict.fromkeys(["densities", "crowding"], lambda numbers: _floats(numbers, null=math.inf)),
    "fronts": lambda numbers: numpy.asarray(numbers, numpy.int64),
    "previous": lambda values: list(map(_value, values)),
    "value": _value,
    "violation": float,
    "seed": int,
}


def build(kind: type[Result], fields: Mapping[str, Any]) -> Result:
    """Ignores unknown fields, which a later release may add."""
    known, result = getattr(kind, "__dataclass_fields__"), object.__new__(kind)
    # The class holds the defaults. A frozen __init__ would make a slow call to set each of them.
    vars(result).update({name: _CONVERSIONS[name](value) if name in _CONVERSIONS else value
                         for name, value in fields.items() if value is not None and name in known})
    return result


def description_of(reply: Reply) -> Description:
    fields = parse(reply)
    if "created_at" not in fields:
        raise _errors.from_reply(reply.status, reply.body)
    return build(Description, fields)


def sample_of(reply: Reply, column: str) -> Sample:
    fields = parse(reply)
    draws = fields["counts" if "counts" in fields else column]
    if isinstance(draws, list):
        draws = numpy.array(draws, None if draws else numpy.int64)
    if "data" in fields:
        fields["data"] = _data.restore_column(fields["data"], draws.shape)
    fields["draws"] = draws
    return build(Sample, fields)


def array_of(reply: Reply, column: str) -> NDArray[Any]:
    """The draws of a binary reply, which inside a batch is JSON."""
    if reply.parsed is not None:
        return sample_of(reply, column).draws
    if reply.headers.get("sampler-dtype") not in _DTYPES:
        raise _errors.from_reply(reply.status, reply.body)
    return _widened(reply.body, reply.headers["sampler-dtype"])


def items_of(reply: Reply) -> Items:
    fields = parse(reply)
    values = _floats(fields["weights"])
    if fields["scale"] == "log_weights":
        values[numpy.isnan(values)] = -math.inf
    if "data" in fields:
        fields["data"] = _data.restore_column(fields["data"], values.shape[:1])
    return build(Items, fields | {"values": values})


def item_of(fields: Mapping[str, Any], data: Any) -> Item:
    return build(Item, {**fields, "data": _data.restore(data)})
