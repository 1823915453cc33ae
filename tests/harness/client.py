"""A keep-alive client that holds every reply to the OpenAPI document."""

import functools
import http.client
import json as jsonlib
import select
import ssl
import threading
import urllib.parse

from harness import spec
from harness.reply import Reply
from harness.timing import PATIENCE

DISTRIBUTIONS = "/v1/distributions"

# What a request raises when the daemon goes away.
CUT_OFF = (ConnectionError, http.client.HTTPException)


def as_query(parameters):
    return urllib.parse.urlencode({
        key: str(value).lower() if isinstance(value, bool) else value
        for key, value in parameters.items()
    }, quote_via=urllib.parse.quote)


def was_closed(connection):
    """Whether the peer has hung up on an idle connection."""
    poller = select.poll()
    poller.register(connection.sock, select.POLLRDHUP)
    return bool(poller.poll(0))


class Client:
    """Threads may share one: each gets a connection of its own. No request is ever repeated."""

    def __init__(self, url, token=None, ca_file=None, timeout=PATIENCE):
        self.url, self.token, self.ca_file, self.timeout = url, token, ca_file, timeout
        self._connections = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        while self._connections:
            self._connections.popitem()[1].close()

    def _connect(self):
        address = urllib.parse.urlsplit(self.url)
        if address.scheme == "http":
            return http.client.HTTPConnection(address.netloc, timeout=self.timeout)
        trust = ssl.create_default_context(cafile=self.ca_file)
        return http.client.HTTPSConnection(address.netloc, timeout=self.timeout, context=trust)

    def _connection(self):
        key = threading.get_ident(), self.url
        if key not in self._connections:
            self._connections[key] = self._connect()
        connection = self._connections[key]
        if connection.sock and was_closed(connection):
            connection.close()
        return connection

    def request(self, method, path, json=None, *, body=None, query=None, headers=None,
                content_type=None, accept=None, validate=True):
        """Sends `json` encoded, or `body` as it is: bytes, or an iterator of them for chunks.

        Pass validate=False where something other than the daemon may answer.
        """
        if json is not None:
            body, content_type = jsonlib.dumps(json).encode(), content_type or "application/json"
        sent = {"Authorization": self.token and f"Bearer {self.token}",
                "Content-Type": content_type, "Accept": accept} | (headers or {})
        target = f"{path}?{as_query(query)}" if query else path
        connection = self._connection()
        try:
            connection.request(method, target, body,
                               {name: value for name, value in sent.items() if value is not None})
            reply = Reply(connection.getresponse())
        except BaseException:
            connection.close()
            raise
        if validate:
            spec.validate_reply(method, target, reply)
        return reply

    get = functools.partialmethod(request, "GET")
    head = functools.partialmethod(request, "HEAD")
    post = functools.partialmethod(request, "POST")
    put = functools.partialmethod(request, "PUT")
    patch = functools.partialmethod(request, "PATCH")
    delete = functools.partialmethod(request, "DELETE")

    def metric(self, name):
        """The value of one series of /metrics, named with its labels if it has any."""
        lines = self.get("/metrics").expect().decode().splitlines()
        [value] = [line.split()[-1] for line in lines if line.startswith(f"{name} ")]
        return float(value)

    def define(self, **definition):
        """The reply to a registration."""
        return self.post(DISTRIBUTIONS, definition)

    def create(self, **definition):
        """A registration that must succeed."""
        return self.created(self.define(**definition))

    def created(self, reply):
        """The distribution that `reply` must have registered."""
        description = reply.expect(201)
        return Distribution(self, description["id"], description)


class Distribution:
    """One id, as seen through one client. `description` is the one it was registered with."""

    def __init__(self, client, id, description=None):
        self.client, self.id, self.description = client, str(id), description
        self.path = f"{DISTRIBUTIONS}/{id}"

    def through(self, client):
        return Distribution(client, self.id, self.description)

    # These return the reply, whatever it is.

    def describe(self):
        return self.client.get(self.path)

    def replace(self, headers=None, **definition):
        return self.client.put(self.path, definition, headers=headers)

    def delete(self, headers=None):
        return self.client.delete(self.path, headers=headers)

    def update(self, headers=None, **change):
        return self.client.patch(f"{self.path}/weights", change, headers=headers)

    def configure(self, headers=None, **options):
        return self.client.patch(self.path, options, headers=headers)

    def add(self, *items, headers=None, only_if=None, **options):
        body = {"items": items, **options} | ({"if": only_if} if only_if else {})
        return self.client.post(f"{self.path}/items", body, headers=headers)

    def take(self, headers=None, accept=None, **options):
        return self.client.post(f"{self.path}/take", options, headers=headers, accept=accept)

    def item(self, label):
        return self.client.get(f"{self.path}/items", query={"label": label})

    def draw(self, headers=None, accept=None, **options):
        return self.client.post(f"{self.path}/draws", options, headers=headers, accept=accept)

    def mate(self, headers=None, accept=None, **options):
        return self.client.post(f"{self.path}/parents", options, headers=headers, accept=accept)

    # These must succeed, and return what was asked for.

    def read(self, limit=1_000_000, **paging):
        """The stored weights, with their version, probabilities and labels."""
        return self.client.get(f"{self.path}/weights", query={"limit": limit, **paging}).expect()

    def draws(self, count, seed=1, **options):
        draws = self.draw(count=count, seed=seed, **options).expect()["draws"]
        assert len(draws) == count
        return draws

    def parents(self, count, seed=1, **options):
        """Groups of mates, as tuples."""
        groups = self.mate(count=count, seed=seed, **options).expect()["parents"]
        assert len(groups) == count
        return list(map(tuple, groups))
