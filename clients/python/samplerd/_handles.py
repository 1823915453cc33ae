"""Handles: what can be drawn from, and what can be changed.

Keyword options are the API's fields, under the same names. None means that one is left out.
"""

import abc
import copy
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy
from numpy.typing import NDArray

from . import _errors
from ._connection import Reply
from ._encoding import BINARY, JSON, Content, as_definition, as_json, as_query, given, reusable
from ._results import Description, Integers, Item, Items, Sample, build, floats
from ._transport import Transport, parse

DISTRIBUTIONS = "/v1/distributions"

Handle = TypeVar("Handle", bound="Distribution")
Edits = Mapping[Any, Any] | Iterable[tuple[Any, Any]]

_ALL_ITEMS = 2**53


def path_of(id: object) -> str:
    """Refuses what could lead to another path. The daemon checks the rest."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]*", str(id)):
        raise ValueError(f"{id!r} is no id; use a UUID, or a name of letters, digits, '.', '_' and "
                         "'-' with a letter first")
    return f"{DISTRIBUTIONS}/{id}"


def _fields_of(reply: Reply) -> dict[str, Any]:
    return parse(reply) | {"etag": reply.headers.get("etag")}


def description_of(reply: Reply) -> Description:
    return build(Description, _fields_of(reply))


class Sampler(abc.ABC):
    """Something to draw from.

    `draw`, `counts`, `parents` and `survivors` return bare arrays, which travel as binary.
    `sample`, `sample_parents` and `best` return the whole reply, with labels, data and the seed.
    """

    @abc.abstractmethod
    def _post(self, resource: str, options: Mapping[str, Any], accept: str) -> Reply:
        """Asks for draws, parents or survivors."""

    def _array(self, resource: str, **options: Any) -> NDArray[Any]:
        reply = self._post(resource, options, BINARY)
        if "sampler-dtype" not in reply.headers:
            raise _errors.Error("the reply has no Sampler-Dtype; this client needs samplerd 1.1")
        sent = numpy.dtype(reply.headers["sampler-dtype"]).newbyteorder("<")
        return numpy.frombuffer(reply.body, sent).astype(float if sent.kind == "f" else numpy.int64)

    def _sample(self, resource: str, **options: Any) -> Sample:
        fields = _fields_of(self._post(resource, options, JSON))
        return build(Sample, fields | {"draws": fields.get(resource, fields.get("counts"))})

    def draw(self, count: int | None = None, *, seed: int | None = None,
             **options: Any) -> NDArray[Any]:
        """Indices of items, or the numbers of a formula or family. `count` is 1 by default."""
        return self._array("draws", count=count, seed=seed, **options)

    def sample(self, count: int | None = None, *, seed: int | None = None,
               **options: Any) -> Sample:
        """The same draws as `draw`, with the rest of the reply."""
        return self._sample("draws", count=count, seed=seed, **options)

    def counts(self, count: int, *, seed: int | None = None, **options: Any) -> Integers:
        """How many of `count` draws each item gets."""
        return self._array("draws", count=count, seed=seed, output="counts", **options)

    def parents(self, count: int = 1, *, mates: int = 2, seed: int | None = None,
                **options: Any) -> Integers:
        """Indices, with a row of `mates` for each of `count` groups."""
        indices = self._array("parents", count=count, mates=mates, seed=seed, **options)
        return indices.reshape(count, mates)

    def sample_parents(self, count: int = 1, *, mates: int = 2, seed: int | None = None,
                       **options: Any) -> Sample:
        """The same groups as `parents`, with the rest of the reply."""
        return self._sample("parents", count=count, mates=mates, seed=seed, **options)

    def survivors(self, count: int = 1, **options: Any) -> Integers:
        """The indices of the best `count` items, best first."""
        return self._array("survivors", count=count, **options)

    def best(self, count: int = 1, **options: Any) -> Sample:
        """The same items as `survivors`, with the rest of the reply."""
        return self._sample("survivors", count=count, **options)


class OneShot(Sampler):
    """Sends its definition with every request."""

    def __init__(self, transport: Transport, definition: Mapping[str, Any]) -> None:
        self._transport = transport
        self._definition = reusable(definition)

    def _post(self, resource: str, options: Mapping[str, Any], accept: str) -> Reply:
        content = as_definition(self._definition | given(options))
        return self._transport.request("POST", f"/v1/{resource}", content, accept=accept)


class Distribution(Sampler):
    """A registered distribution. The handle holds its id, and none of its items.

    Every write takes an `idempotency_key`, and otherwise makes its own.
    """

    def __init__(self, transport: Transport, id: object) -> None:
        self.id = str(id)
        self.registration: Description | None = None  # the reply, if Client.create() made this
        self._transport = transport
        self._path = path_of(id)
        self._condition: dict[str, str] = {}

    def __repr__(self) -> str:
        return f"<samplerd.{type(self).__name__} {self._transport.url}{self._path}>"

    def _post(self, resource: str, options: Mapping[str, Any], accept: str) -> Reply:
        return self._transport.request("POST", f"{self._path}/{resource}", as_json(options),
                                       accept=accept, headers=self._condition)

    def _get(self, suffix: str, **query: Any) -> Reply:
        return self._transport.request("GET", self._path + suffix, Content(as_query(query)),
                                       headers=self._condition)

    def _write(self, method: str, suffix: str, content: Content, key: str | None) -> Reply:
        return self._transport.write(method, self._path + suffix, content, self._condition, key)

    def pinned(self: Handle, etag: str | None = None) -> Handle:
        """A handle that raises VersionMismatch unless `etag` is current. By default, it is now."""
        handle = copy.copy(self)
        handle._condition = {"If-Match": etag or self._get("").headers["etag"]}
        return handle

    def describe(self) -> Description:
        return description_of(self._get(""))

    def items(self, *, offset: int = 0, limit: int = _ALL_ITEMS,
              include: str | Iterable[str] | None = None) -> Items:
        """Reads the items back, all from one version. `include` has "data" or "definition"."""
        fields = _fields_of(self._get("/weights", offset=offset, limit=limit, include=include))
        null = -math.inf if fields["scale"] == "log_weights" else math.nan
        return build(Items, fields | {"values": floats(fields["weights"], null)})

    def item(self, label: str) -> Item:
        return build(Item, _fields_of(self._get("/items", label=label)))

    def replace(self, *, idempotency_key: str | None = None, **definition: Any) -> Description:
        """Registers another definition under this id."""
        return description_of(self._write("PUT", "", as_definition(definition), idempotency_key))

    def configure(self, *, idempotency_key: str | None = None, **options: Any) -> Description:
        """Changes `name`, `ttl_seconds`, `selection` or `exponent`, and keeps the items."""
        return description_of(self._write("PATCH", "", as_json(options), idempotency_key))

    def update(self, *, append: Any = None, set: Edits | None = None, add: Edits | None = None,
               remove: Iterable[Any] | None = None, missing: str | None = None,
               idempotency_key: str | None = None) -> Description:
        """Changes items, all or nothing. An integer names one by index, and a string by label."""
        def pairs(edits: Edits | None) -> Any:
            return edits.items() if isinstance(edits, Mapping) else edits

        content = as_json({"append": append, "set": pairs(set), "add": pairs(add),
                           "remove": remove, "missing": missing})
        return description_of(self._write("PATCH", "/weights", content, idempotency_key))

    def add_items(self, items: Iterable[Mapping[str, Any]], *, if_better: bool = False,
                  idempotency_key: str | None = None) -> Description:
        """Adds or replaces items. Each may have a `label`, `value`, `data` and `violation`."""
        content = as_json({"items": items, "if": "better" if if_better else None})
        return description_of(self._write("POST", "/items", content, idempotency_key))

    def delete(self, *, idempotency_key: str | None = None) -> None:
        self._write("DELETE", "", Content(), idempotency_key)


class Population(Distribution):
    """A distribution with a capacity, which many workers can add to."""

    def add(self, value: Any = None, data: Any = None, *, label: str | None = None,
            violation: float | None = None, if_better: bool = False,
            idempotency_key: str | None = None) -> str | None:
        """Adds one item. Returns its label, or None if it was not good enough to enter."""
        item = given({"label": label, "value": value, "data": data, "violation": violation})
        done = self.add_items([item], if_better=if_better, idempotency_key=idempotency_key)
        assert done.labels and done.accepted
        return done.labels[0] if done.accepted[0] else None
