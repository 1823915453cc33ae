"""Replies as Python values. The fields are those of the API, and None where a reply lacks them."""

import dataclasses
import datetime
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy
from numpy.typing import NDArray

Floats = NDArray[numpy.float64]
Integers = NDArray[numpy.int64]
Result = TypeVar("Result")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Description:
    """A registered distribution. The fields after `etag` tell what a write did."""

    id: str
    kind: str
    version: int
    bytes: int
    created_at: datetime.datetime
    updated_at: datetime.datetime
    expires_at: datetime.datetime | None = None
    name: str | None = None
    method: str | None = None
    size: int | None = None
    capacity: int | None = None
    error_bound: float | None = None
    etag: str | None = None  # None in a listing
    read_as: dict[str, str] | None = None
    skipped: int | None = None
    labels: list[str] | None = None
    accepted: list[bool] | None = None
    evicted: list[str] | None = None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """Draws, parents or survivors in `draws`, and what came with them in the same shape."""

    draws: NDArray[Any]
    labels: list[Any] | None = None
    values: Floats | None = None
    data: list[Any] | None = None
    probabilities: Floats | None = None
    densities: Floats | None = None
    importance: Floats | None = None
    inclusion: Floats | None = None
    fronts: Integers | None = None
    crowding: Floats | None = None
    seed: int | None = None
    stream: int | None = None
    bits_used: int | None = None
    version: int | None = None
    etag: str | None = None
    read_as: dict[str, str] | None = None


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Items:
    """The items from `offset` on. `values` are on the `scale` that they were given on."""

    scale: str
    offset: int
    values: Floats
    version: int
    etag: str
    labels: list[str] | None = None
    data: list[Any] | None = None
    probabilities: Floats | None = None
    violations: Floats | None = None
    definition: dict[str, Any] | None = None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Item:
    """`value` is None for unevaluated fitness, and for a log-weight of minus infinity."""

    index: int
    label: str
    version: int
    etag: str
    value: float | list[float] | None = None
    violation: float | None = None
    data: Any = None


def floats(numbers: list[Any], null: float = math.nan) -> Floats:
    """JSON has an infinity as a string, and an unevaluated row as a single null."""
    row = next((number for number in numbers if isinstance(number, list)), None)
    filler = null if row is None else [null] * len(row)
    return numpy.array([filler if number is None else number for number in numbers], numpy.float64)


def _time(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))


_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["created_at", "updated_at", "expires_at"], _time),
    **dict.fromkeys(["values", "probabilities", "importance", "inclusion", "violations"],
                    lambda numbers: numpy.asarray(numbers, numpy.float64)),
    **dict.fromkeys(["densities", "crowding"], lambda numbers: floats(numbers, null=math.inf)),
    "draws": lambda numbers: numpy.array(numbers, None if numbers else numpy.int64),
    "fronts": lambda numbers: numpy.array(numbers, numpy.int64),
    "value": lambda value: numpy.array(value, numpy.float64).tolist(),
    "violation": float,
    "seed": int,
}


def build(kind: type[Result], fields: Mapping[str, Any]) -> Result:
    """Ignores unknown fields, which a later release may add."""
    return kind(**{name: _CONVERSIONS[name](value) if name in _CONVERSIONS else value
                   for name, value in fields.items()
                   if value is not None and name in kind.__annotations__})
