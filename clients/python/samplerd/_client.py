# mypy: enable-incomplete-feature=Unpack
"""The entry points of the package."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from numpy.typing import ArrayLike

from . import _choice, _conflicts, _errors, _options
from ._batch import AsyncBatch, Batch
from ._calls import Awaiting, Blocking, operation
from ._encoding import BINARY, Fields, as_definition, as_query, definition_of, given
from ._handles import (DISTRIBUTIONS, AsyncDistribution, AsyncOneShot, AsyncPopulation,
                       AsyncSampler, Distribution, OneShot, Population, Sampler, path_of)
from ._results import Description, Integers, array_of, build, description_of, parse
from ._transport import Request, Steps, Transport

if TYPE_CHECKING:
    from typing_extensions import Unpack

DEFAULT_URL = "http://127.0.0.1:8080"

Id = str | uuid.UUID
S = TypeVar("S")
D = TypeVar("D")
P = TypeVar("P")
B = TypeVar("B")


def _register(id: Id | None, definition: Fields, overwrite: bool,
              idempotency_key: str | None) -> Steps[Description]:
    method, path = ("POST", DISTRIBUTIONS) if id is None else ("PUT", path_of(id))
    condition = {} if overwrite or id is None else {"If-None-Match": "*"}
    return description_of((yield Request(method, path, definition, as_definition, headers=condition,
                                         is_write=True, idempotency_key=idempotency_key)))


def _register_or_join(id: Id | None, definition: Fields,
                      idempotency_key: str | None) -> Steps[Description | None]:
    """None if it was there already. It may expire between the two requests, hence the loop."""
    while True:
        with contextlib.suppress(_errors.VersionMismatch):
            return (yield from _register(id, definition, False, idempotency_key))
        with contextlib.suppress(_errors.NotFound):
            reply = yield Request("GET", f"{path_of(id)}?include=definition")
            _conflicts.check(id, definition, description_of(reply))
            return None


def _draw_once(fields: Fields) -> Steps[Integers]:
    reply = yield Request("POST", "/v1/draws", given(fields), as_definition, BINARY)
    return array_of(reply, "draws")


def _list(query: dict[str, Any]) -> Steps[list[Description]]:
    """One page. It leaves in `query` where the next begins, or None."""
    page = parse((yield Request("GET", f"{DISTRIBUTIONS}?{as_query(query)}")))
    if ids := page.get("damaged"):
        detail = f"the records of {', '.join(ids)} cannot be read; replace or delete each"
        raise _errors.from_problem(200, {"code": "damaged_store", "detail": detail})
    query["after"] = page["next"]
    return [build(Description, fields) for fields in page["distributions"]]


def _answers(path: str) -> Steps[bool]:
    try:
        yield Request("GET", path, may_retry=False)
    except _errors.Unavailable:
        return False
    return True


class _Client(Generic[S, D, P, B]):
    """Generic in what it makes: samplers, distributions, populations and batches."""

    _one_shot_type: Any
    _distribution_type: Any
    _population_type: Any
    _batch_type: Any

    def __init__(self, url: str | None = None, token: str | None = None, *,
                 timeout: float | None = 60, retries: int | None = None,
                 ca_file: str | os.PathLike[str] | None = None) -> None:
        url = url or os.environ.get("SAMPLERD_URL") or DEFAULT_URL
        self._transport = Transport(url.strip(), token, timeout, retries,
                                    None if ca_file is None else os.path.abspath(ca_file))

    def __repr__(self) -> str:
        return f"samplerd.{type(self).__name__}({self.url!r})"

    @property
    def url(self) -> str:
        return self._transport.url

    @property
    def token(self) -> str:
        return self._transport.token

    @operation
    def create(self, id: Id | None = None, *, overwrite: bool = True,
               idempotency_key: str | None = None,
               **definition: Unpack[_options.Registration]) -> Steps[D]:
        """Registers a definition under a name or UUID, or else under a new id.

        The keywords are the API's fields, such as `weights`, `fitness`, `pdf` or `family`. `file`
        uploads a path, an open file or bytes. Without `overwrite`, a used id is a VersionMismatch.
        """
        made = yield from _register(id, definition_of(definition), overwrite, idempotency_key)
        kind = self._population_type if made.capacity else self._distribution_type
        handle: D = kind(self._transport, id or made.id, made)
        return handle

    def distribution(self, id: Id) -> D:
        """A handle for one that is registered already. This sends no request."""
        handle: D = self._distribution_type(self._transport, id)
        return handle

    @operation
    def population(self, id: Id | None = None, *, idempotency_key: str | None = None,
                   **definition: Unpack[_options.Registration]) -> Steps[P]:
        """Joins a population. With a definition, registers it first unless the id exists.

        So every worker can make the same call, and none of them empties the population. If the
        stored definition differs in more than its members, this raises DefinitionConflict.
        """
        made = None
        if definition or id is None:
            if definition.get("capacity") is None:
                raise TypeError("a new population needs a capacity")
            made = yield from _register_or_join(id, definition_of(definition), idempotency_key)
        handle: P = self._population_type(self._transport, id or made and made.id, made)
        return handle

    def one_shot(self, **definition: Unpack[_options.Definition]) -> S:
        """Something to draw from that is sent with every request, and never stored."""
        handle: S = self._one_shot_type(self._transport, definition)
        return handle

    def batch(self, *, raise_on_error: bool = True, idempotency_key: str | None = None) -> B:
        """A block whose calls go in one request. They run in order, and a failure stops none.

        Afterwards the first error is raised, unless `raise_on_error` leaves it to its `result()`.
        """
        batch: B = self._batch_type(self._transport, raise_on_error, idempotency_key)
        return batch

    @operation
    def choice(self, a: ArrayLike, size: int | Sequence[int] | None = None, replace: bool = True,
               p: ArrayLike | None = None, seed: int | None = None, *, axis: int = 0) -> Steps[Any]:
        """As numpy.random.Generator.choice: the same law, shapes, types and errors."""
        return _choice.choice(_draw_once, a, size, replace, p, seed, axis)

    @operation
    def is_alive(self) -> Steps[bool]:
        """Whether the daemon answers. This asks once."""
        return _answers("/healthz")

    @operation
    def is_ready(self) -> Steps[bool]:
        """Whether the daemon answers, reaches its store and is not stopping. This asks once."""
        return _answers("/readyz")

    @operation
    def metrics(self) -> Steps[str]:
        """In Prometheus's text format."""
        return (yield Request("GET", "/metrics", accept="text/plain")).body.decode()

    @operation
    def openapi(self) -> Steps[dict[str, Any]]:
        reply = yield Request("GET", "/openapi.json")
        return parse(reply._replace(headers={}))


class Client(_Client[Sampler, Distribution, Population, Batch], Blocking):
    """Calls one daemon, or a load balancer. Threads may share it, and it can be forked or pickled.

    `url` and `token` default to the environment's SAMPLERD_URL and SAMPLERD_TOKEN. `timeout` is the
    longest wait for the network, in seconds. A request that gets no reply, or finds the daemon
    unavailable, is repeated up to `retries` times: by default 5, once the daemon has been reached.
    `ca_file` replaces the system's certificates.
    """

    _one_shot_type, _batch_type = OneShot, Batch
    _distribution_type, _population_type = Distribution, Population

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the idle connections. A later request opens a new one."""
        self._transport.close()

    def distributions(self, name: str | None = None, *, prefix: str | None = None,
                      page_size: int = 1000) -> Iterator[Description]:
        """All that are registered, or those with this name or prefix, in order of id."""
        query = {"name": name, "prefix": prefix, "limit": page_size}
        while query.get("after", True):
            yield from self._run(_list(query))


class AsyncClient(_Client[AsyncSampler, AsyncDistribution, AsyncPopulation, AsyncBatch], Awaiting):
    """A Client for asyncio. Every method that may send a request is awaited."""

    _one_shot_type, _batch_type = AsyncOneShot, AsyncBatch
    _distribution_type, _population_type = AsyncDistribution, AsyncPopulation

    async def __aenter__(self) -> AsyncClient:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        self._transport.close()

    async def distributions(self, name: str | None = None, *, prefix: str | None = None,
                            page_size: int = 1000) -> AsyncIterator[Description]:
        query = {"name": name, "prefix": prefix, "limit": page_size}
        while query.get("after", True):
            for description in await self._run(_list(query)):
                yield description
