# mypy: enable-incomplete-feature=Unpack
"""Handles: what can be drawn from, and what can be changed.

The private classes hold every method once. The public ones add whether a call blocks or is awaited.
Keyword options are the API's fields, under the same names. None means that one is left out.
"""

from __future__ import annotations

import abc
import copy
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeVar

from numpy.typing import NDArray

from . import _data, _errors, _options
from ._ahead import AsyncDraws, Draws
from ._calls import Awaiting, Blocking, operation
from ._encoding import (BINARY, CBOR, JSON, Content, Fields, as_definition, as_items, as_json,
                        as_query, by_label, definition_of, given, settled)
from ._results import (Description, Integers, Item, Items, Sample, array_of, description_of,
                       item_of, items_of, parse, sample_of)
from ._transport import Request, Steps, Transport

if TYPE_CHECKING:
    from typing_extensions import Unpack

DISTRIBUTIONS = "/v1/distributions"

Handle = TypeVar("Handle", bound="_Distribution")
BlockingHandle = TypeVar("BlockingHandle", bound="Distribution")
AsyncHandle = TypeVar("AsyncHandle", bound="AsyncDistribution")
Edits = Mapping[Any, Any] | Iterable[tuple[Any, Any]]

_ALL_ITEMS = 2**53


def path_of(id: object) -> str:
    """Refuses what could lead to another path. The daemon checks the rest."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]*", str(id)):
        raise ValueError(f"{id!r} is no id; use a UUID, or a name of letters, digits, '.', '_' and "
                         "'-' with a letter first")
    return f"{DISTRIBUTIONS}/{id}"


class _Sampler(abc.ABC):
    _transport: Transport

    @abc.abstractmethod
    def _ask(self, resource: str, options: Fields, accept: str) -> Request:
        """The request for draws, parents or survivors."""

    def _array(self, resource: str, /, **options: Any) -> Steps[NDArray[Any]]:
        return array_of((yield self._ask(resource, settled(options), BINARY)), resource)

    def _sample(self, resource: str, /, **options: Any) -> Steps[Sample]:
        return sample_of((yield self._ask(resource, settled(options), CBOR)), resource)

    @operation
    def draw(self, count: SupportsIndex | None = None,
             **options: Unpack[_options.Drawing]) -> Steps[NDArray[Any]]:
        """Indices of items, or the numbers of a formula or family. `count` is 1 by default."""
        return self._array("draws", count=count, **options)

    @operation
    def sample(self, count: SupportsIndex | None = None,
               **options: Unpack[_options.Sampling]) -> Steps[Sample]:
        """The same draws as `draw`, with the rest of the reply."""
        return self._sample("draws", count=count, **options)

    @operation
    def counts(self, count: SupportsIndex, **options: Unpack[_options.Counting]) -> Steps[Integers]:
        """How many of `count` draws each item gets."""
        return self._array("draws", count=count, output="counts", **options)

    @operation
    def parents(self, count: SupportsIndex = 1, *, mates: SupportsIndex = 2,
                **options: Unpack[_options.Mating]) -> Steps[Integers]:
        """Indices, with a row of `mates` for each of `count` groups."""
        indices = yield from self._array("parents", count=count, mates=mates, **options)
        return indices.reshape(count, mates)

    @operation
    def sample_parents(self, count: SupportsIndex = 1, *, mates: SupportsIndex = 2,
                       **options: Unpack[_options.SamplingParents]) -> Steps[Sample]:
        """The same groups as `parents`, with the rest of the reply."""
        return self._sample("parents", count=count, mates=mates, **options)

    @operation
    def survivors(self, count: SupportsIndex = 1,
                  **options: Unpack[_options.Surviving]) -> Steps[Integers]:
        """The indices of the best `count` items, best first."""
        return self._array("survivors", count=count, **options)

    @operation
    def best(self, count: SupportsIndex = 1,
             **options: Unpack[_options.SamplingBest]) -> Steps[Sample]:
        """The same items as `survivors`, with the rest of the reply."""
        return self._sample("survivors", count=count, **options)


class _OneShot(_Sampler):
    """Sends its definition with every request."""

    def __init__(self, transport: Transport, definition: Fields) -> None:
        self._transport = transport
        self._definition = definition_of(definition)

    def _ask(self, resource: str, options: Fields, accept: str) -> Request:
        fields = {**self._definition, **options}
        if "selection" in options and "selection" in self._definition:
            # As with a stored one: what it leaves out stays, but a scheme resets the parameters.
            defined, own = self._definition["selection"], options["selection"]
            kept = given({"goal": defined.get("goal")}) if "scheme" in own else defined
            fields["selection"] = kept | own
        return Request("POST", f"/v1/{resource}", fields, as_definition, accept)


class _Distribution(_Sampler):
    def __init__(self, transport: Transport, id: object,
                 registration: Description | None = None) -> None:
        self.id = str(id)
        self.registration: Description | Any = registration  # if this handle registered it
        self._transport = transport
        self._path = path_of(id)
        self._condition: dict[str, str] = {}

    def __repr__(self) -> str:
        return f"<samplerd.{type(self).__name__} {self._transport.url}{self._path}>"

    def _ask(self, resource: str, options: Fields, accept: str) -> Request:
        return Request("POST", f"{self._path}/{resource}", options or None, as_json, accept,
                       self._condition)

    def _get(self, suffix: str, accept: str = JSON, **query: Any) -> Request:
        target = f"{self._path}{suffix}?{as_query(query)}".removesuffix("?")
        return Request("GET", target, accept=accept, headers=self._condition)

    def _write(self, method: str, suffix: str, fields: Fields | None, key: str | None,
               encode: Callable[[Fields], Content] = as_json, accept: str = JSON) -> Request:
        return Request(method, self._path + suffix, fields, encode, accept, self._condition,
                       is_write=True, idempotency_key=key)

    def _pinned(self: Handle, etag: str | None) -> Steps[Handle]:
        handle = copy.copy(self)
        handle._condition = {"If-Match": etag or (yield self._get("")).headers["etag"]}
        return handle

    @operation
    def describe(self, *, include: str | None = None) -> Steps[Description]:
        """`include="definition"` adds the definition, without its items."""
        return description_of((yield self._get("", include=include)))

    @operation
    def items(self, *, offset: SupportsIndex = 0, limit: SupportsIndex = _ALL_ITEMS,
              include: _options.Words = None) -> Steps[Items]:
        """Reads the items back, all from one version. `include` has "data" or "definition"."""
        return items_of((yield self._get("/weights", CBOR, offset=offset, limit=limit,
                                         **settled({"include": include}))))

    @operation
    def item(self, label: str | int) -> Steps[Item]:
        """The item with this label."""
        while True:
            fields = parse((yield self._get("/items", label=label)))
            data = fields.get("data")
            if not _data.may_be_bytes(data):
                return item_of(fields, data)
            # This route has only JSON, which shows bytes as base64. A page tells them from text.
            page = parse((yield self._get("/weights", CBOR, offset=fields["index"], limit=1,
                                          include="data")))
            if (page.get("labels") == [fields["label"]]
                    and _data.as_json_shows(page["data"][0]) == data):
                return item_of(fields, page["data"][0])

    @operation
    def take(self, count: SupportsIndex | None = None, *, idempotency_key: str | None = None,
             **options: Unpack[_options.Taking]) -> Steps[Sample]:
        """Draws, and in the same step removes what was drawn, or lowers its weight."""
        fields = settled({"count": count, **options})
        reply = yield self._write("POST", "/take", fields, idempotency_key, accept=CBOR)
        return sample_of(reply, "draws")

    @operation
    def replace(self, *, idempotency_key: str | None = None,
                **definition: Unpack[_options.Registration]) -> Steps[Description]:
        """Registers another definition under this id, which starts a new epoch."""
        return description_of((yield self._write("PUT", "", definition_of(definition),
                                                 idempotency_key, as_definition)))

    @operation
    def configure(self, *, idempotency_key: str | None = None,
                  **options: Unpack[_options.Changes]) -> Steps[Description]:
        """Changes options of the definition, and keeps the items."""
        return description_of((yield self._write("PATCH", "", settled(options), idempotency_key)))

    @operation
    def update(self, *, append: Any = None, set: Edits | None = None, add: Edits | None = None,
               remove: Iterable[Any] | None = None, missing: str | None = None,
               if_epoch: str | None = None,
               idempotency_key: str | None = None) -> Steps[Description]:
        """Changes items, all or nothing.

        A mapping's keys are labels if the items have any, as they are in a definition, and else
        indices. In pairs and in `remove`, an integer is an index and a string is a label.
        """
        fields = settled({"append": by_label(append), "set": by_label(set), "add": by_label(add),
                          "remove": remove, "missing": missing, "if_epoch": if_epoch})
        try:
            return description_of((yield self._write("PATCH", "/weights", fields, idempotency_key)))
        except _errors.BadRequest as error:
            if error.code == "unknown_item" and _has_integer_keys(fields):
                error.args = (f"{error}. Where items have labels, a mapping's keys are labels; to "
                              "name items by index, pass its .items()",)
            raise

    def _add_items(self, items: Iterable[Mapping[str, Any]], if_better: bool, if_absent: bool,
                   if_epoch: str | None, idempotency_key: str | None) -> Steps[Description]:
        if if_better and if_absent:
            raise ValueError("if_better does not go with if_absent; remove one of the two")
        listed = [items] if isinstance(items, Mapping) else items
        fields = given({"items": [dict(item) for item in listed],
                        "if": "better" if if_better else "absent" if if_absent else None,
                        "if_epoch": if_epoch})
        reply = yield self._write("POST", "/items", fields, idempotency_key, as_items)
        return description_of(reply)

    @operation
    def add_items(self, items: Iterable[Mapping[str, Any]], *, if_better: bool = False,
                  if_absent: bool = False, if_epoch: str | None = None,
                  idempotency_key: str | None = None) -> Steps[Description]:
        """Adds or changes items. Each may have a `label`, `value`, `data` and `violation`."""
        return self._add_items(items, if_better, if_absent, if_epoch, idempotency_key)

    @operation
    def delete(self, *, idempotency_key: str | None = None) -> Steps[None]:
        yield self._write("DELETE", "", None, idempotency_key)


def _has_integer_keys(fields: Fields) -> bool:
    edits = fields.get("set"), fields.get("add")
    return any(isinstance(key, int) for each in edits if isinstance(each, dict) for key in each)


class _Population(_Distribution):
    @operation
    def add(self, value: Any = None, data: Any = None, *, label: str | None = None,
            violation: Any = None, if_better: bool = False, if_absent: bool = False,
            if_epoch: str | None = None, idempotency_key: str | None = None) -> Steps[str | None]:
        """Adds one item. Returns its label, or None if it did not enter."""
        item = given({"label": label, "value": value, "data": data, "violation": violation})
        done = yield from self._add_items([item], if_better, if_absent, if_epoch, idempotency_key)
        return done.labels[0] if done.accepted[0] else None


class Sampler(_Sampler, Blocking):
    """Something to draw from.

    `draw`, `counts`, `parents` and `survivors` return bare arrays, which travel as binary.
    `sample`, `sample_parents` and `best` return the whole reply, with labels, data and the seed.
    """

    def iter_draws(self, *, labels: bool = False, seed: SupportsIndex | None = None,
                   max_age: float = 0.1, ahead: int = 4096,
                   **options: Unpack[_options.Streaming]) -> Draws:
        """Endless independent draws, or their labels, fetched up to `ahead` at a time.

        A draw is dropped `max_age` seconds after it was asked for, so a write shows within that
        time. A forked or pickled copy drops what was fetched, and the seed.
        """
        return Draws(self, labels, seed, max_age, ahead, settled(options))


class AsyncSampler(_Sampler, Awaiting):
    """A Sampler whose methods are awaited."""

    def iter_draws(self, *, labels: bool = False, seed: SupportsIndex | None = None,
                   max_age: float = 0.1, ahead: int = 4096,
                   **options: Unpack[_options.Streaming]) -> AsyncDraws:
        """As Sampler.iter_draws, for `async for`."""
        return AsyncDraws(self, labels, seed, max_age, ahead, settled(options))


class OneShot(_OneShot, Sampler):
    pass


class AsyncOneShot(_OneShot, AsyncSampler):
    pass


class Distribution(_Distribution, Sampler):
    """A registered distribution. The handle holds its id, and none of its items.

    Every write takes an `idempotency_key`, and otherwise makes its own.
    """

    def pinned(self: BlockingHandle, etag: str | None = None) -> BlockingHandle:
        """A handle that raises VersionMismatch unless `etag` is current. By default, it is now."""
        return self._run(self._pinned(etag))


class AsyncDistribution(_Distribution, AsyncSampler):
    """A Distribution whose methods are awaited."""

    async def pinned(self: AsyncHandle, etag: str | None = None) -> AsyncHandle:
        return await self._run(self._pinned(etag))


class Population(_Population, Distribution):
    """A distribution with a capacity, which many workers can add to."""


class AsyncPopulation(_Population, AsyncDistribution):
    """A Population whose methods are awaited."""
