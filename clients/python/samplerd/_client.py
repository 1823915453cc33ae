"""The entry point of the package."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _choice, _errors
from ._encoding import Content, as_definition, as_query
from ._handles import (DISTRIBUTIONS, Distribution, OneShot, Population, Sampler, description_of,
                       path_of)
from ._results import Description, build
from ._transport import Transport, parse

DEFAULT_URL = "http://127.0.0.1:8080"


class Client:
    """Calls one daemon, or a load balancer. Threads may share it, and it can be forked or pickled.

    `url` and `token` default to the environment's SAMPLERD_URL and SAMPLERD_TOKEN. `timeout` is the
    longest wait for the network, in seconds. A request that gets no reply, or finds the daemon
    unavailable, is repeated up to `retries` times. `ca_file` replaces the system's certificates.
    """

    def __init__(self, url: str | None = None, token: str | None = None, *,
                 timeout: float | None = 60, retries: int = 5,
                 ca_file: str | os.PathLike[str] | None = None) -> None:
        url = url or os.environ.get("SAMPLERD_URL") or DEFAULT_URL
        token = os.environ.get("SAMPLERD_TOKEN", "") if token is None else token
        self._transport = Transport(url.strip(), token.strip(), timeout, retries,
                                    None if ca_file is None else os.path.abspath(ca_file))

    def __repr__(self) -> str:
        return f"samplerd.Client({self.url!r})"

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def url(self) -> str:
        return self._transport.url

    def close(self) -> None:
        """Closes the idle connections. A later request opens a new one."""
        self._transport.close()

    def create(self, id: str | uuid.UUID | None = None, *, overwrite: bool = True,
               idempotency_key: str | None = None, **definition: Any) -> Distribution:
        """Registers a definition under a name or UUID, or else under a new id.

        The keywords are the API's fields, such as `weights`, `fitness`, `pdf` or `family`. `file`
        uploads a path, an open file or bytes. Without `overwrite`, a used id is a VersionMismatch.
        """
        method, path = ("POST", DISTRIBUTIONS) if id is None else ("PUT", path_of(id))
        condition = {} if overwrite or id is None else {"If-None-Match": "*"}
        described = description_of(self._transport.write(method, path, as_definition(definition),
                                                         condition, idempotency_key))
        kind = Population if described.capacity else Distribution
        handle = kind(self._transport, id or described.id)
        handle.registration = described
        return handle

    def distribution(self, id: str | uuid.UUID) -> Distribution:
        """A handle for one that is registered already. This sends no request."""
        return Distribution(self._transport, id)

    def population(self, id: str | uuid.UUID | None = None, **definition: Any) -> Population:
        """Joins a population. With a definition, registers it first unless the id exists.

        So every worker can make the same call, and none of them empties the population.
        """
        if definition or id is None:
            if definition.get("capacity") is None:
                raise TypeError("a new population needs a capacity")
            with contextlib.suppress(_errors.VersionMismatch):
                id = self.create(id, overwrite=False, **definition).id
        return Population(self._transport, id)

    def one_shot(self, **definition: Any) -> Sampler:
        """Something to draw from that is sent with every request, and never stored."""
        return OneShot(self._transport, definition)

    def choice(self, a: ArrayLike, size: int | Sequence[int] | None = None, replace: bool = True,
               p: ArrayLike | None = None, seed: int | None = None, *, axis: int = 0) -> Any:
        """As numpy.random.Generator.choice: the same law, shapes, types and errors."""
        return _choice.choice(self.one_shot, a, size, replace, p, seed, axis)

    def distributions(self, name: str | None = None, *,
                      page_size: int = 1000) -> Iterator[Description]:
        """All that are registered, or those with this name, in order of id."""
        query = {"name": name, "limit": page_size}
        while True:
            page = parse(self._transport.request("GET", DISTRIBUTIONS, Content(as_query(query))))
            yield from (build(Description, fields) for fields in page["distributions"])
            if page["next"] is None:
                return
            query["after"] = page["next"]

    def _answers(self, path: str) -> bool:
        try:
            self._transport.request("GET", path, retry=False)
        except _errors.Unavailable:
            return False
        return True

    def is_alive(self) -> bool:
        """Whether the daemon answers. This asks once."""
        return self._answers("/healthz")

    def is_ready(self) -> bool:
        """Whether the daemon answers, reaches its store and is not stopping. This asks once."""
        return self._answers("/readyz")

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._transport.request("GET", "/metrics", accept="text/plain").body.decode()

    def openapi(self) -> dict[str, Any]:
        return parse(self._transport.request("GET", "/openapi.json"))
