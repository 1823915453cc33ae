"""Requests on kept connections, with retries."""

import contextlib
import email.utils
import functools
import itertools
import multiprocessing.reduction
import os
import random
import ssl
import time
import urllib.parse
import uuid
import weakref
from collections.abc import Callable, Generator, Mapping
from typing import Any, NamedTuple, TypeVar

from . import _errors
from ._connection import Connection, Reply, format_headers
from ._encoding import JSON, Content, Fields, as_json
from ._waiting import BlockingCall, Pause, Waits

T = TypeVar("T")

_NO_CONTENT = Content()
_DEFAULT_RETRIES = 5
_FIRST_PAUSE = 0.2  # seconds; each later one is twice as long
_MAX_PAUSE = 5.0

# The pauses must not consume numbers from the global generator, which programs seed for replay.
_jitter = random.SystemRandom()


class Request(NamedTuple):
    """The fields are encoded only when it is sent, since inside a batch they must be JSON."""

    method: str
    target: str
    fields: Fields | None = None
    encode: Callable[[Fields], Content] = as_json
    accept: str = JSON
    headers: Mapping[str, str] = {}
    is_write: bool = False
    idempotency_key: str | None = None  # a write without one gets a fresh one
    may_retry: bool = True


# What a method does, with no input or output of its own: it yields each request, and gets back
# the reply, or has the error raised at that place.
Steps = Generator[Request, Reply, T]


def _close_all(idle: list[Connection]) -> None:
    with contextlib.suppress(IndexError):
        while True:
            idle.pop().close()


def _retry_after(text: str) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a date."""
    if text.strip().isdecimal():
        return float(text)
    date = email.utils.parsedate_tz(text)
    return max(0, email.utils.mktime_tz(date) - time.time()) if date else 0


class Transport:
    """Sends requests to one daemon. A `token` of None is the environment's.

    A request takes a connection out of the idle list and puts it back when it is done. Both steps
    are atomic, so threads need no lock, and fork() cannot leave one locked.
    """

    def __init__(self, url: str, token: str | None, timeout: float | None, retries: int | None,
                 ca_file: str | None, has_connected: bool = False) -> None:
        parts = urllib.parse.urlsplit(url if "://" in url else f"http://{url}")
        if (parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc
                or parts.query or parts.fragment):
            raise ValueError("the URL must be http://HOST:PORT or https://HOST:PORT, with an "
                             "optional path, and without a password or a query")

        self.url = parts.geturl().rstrip("/")
        self.token = (os.environ.get("SAMPLERD_TOKEN", "") if token is None else token).strip()
        self._wants_no_token = token == ""
        self._timeout, self._retries, self._ca_file = timeout, retries, ca_file
        self._has_connected = has_connected
        self._tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "https" else None
        self._address = parts.hostname, parts.port or (443 if self._tls else 80)
        self._prefix = urllib.parse.quote(parts.path.rstrip("/"), safe="/%")
        self._host = parts.netloc.encode("idna").decode()
        self._idle: list[Connection] = []
        weakref.finalize(self, _close_all, self._idle)

    def _copied_with(self, token: str | None) -> tuple[Any, ...]:
        return Transport, (self.url, token, self._timeout, self._retries, self._ca_file,
                           self._has_connected)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle may be stored, as in a checkpoint, so it never holds the token."""
        return self._copied_with("" if self._wants_no_token else None)

    def _reduce_for_worker(self) -> Any:
        """What multiprocessing pickles goes down a pipe to one of the program's own processes."""
        return self._copied_with(self.token) if self.token else self.__reduce__()

    def close(self) -> None:
        _close_all(self._idle)

    def perform(self, steps: Steps[T]) -> Waits[T]:
        """Sends each request of `steps`, and returns their result."""
        try:
            request = next(steps)
            while True:
                try:
                    reply = yield from self._send(request)
                except _errors.Error as error:
                    request = steps.throw(error)
                else:
                    request = steps.send(reply)
        except StopIteration as end:
            result: T = end.value
            return result

    def _send(self, request: Request) -> Waits[Reply]:
        """Returns a successful reply, or raises.

        Every attempt at a write has the same key, so the daemon applies it once.
        """
        key = (request.idempotency_key or str(uuid.uuid4())) if request.is_write else None
        head, body = self._format(request, key)
        for attempt in itertools.count():
            try:
                reply = yield from self._exchange(head, body)
            except OSError as cause:
                error: _errors.Error = _errors.from_failure(self.url, cause, self._has_connected)
                wait = 0.0
            else:
                if reply.status < 300:
                    break
                error = _errors.from_reply(reply.status, reply.body)
                wait = _retry_after(reply.headers.get("retry-after", ""))

            if not isinstance(error, _errors.Unavailable):
                raise error
            if not (request.may_retry and self._is_worth_retrying(error, attempt, wait)):
                error.idempotency_key = key
                raise error
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 16), _MAX_PAUSE)
            yield Pause(wait + pause * _jitter.uniform(0.5, 1))
        return reply

    @functools.cached_property
    def _usual_headers(self) -> str:
        credentials = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        return format_headers({"Host": self._host, "Accept-Encoding": "identity", **credentials})

    def _format(self, request: Request, key: str | None) -> tuple[str, bytes | memoryview]:
        content = _NO_CONTENT if request.fields is None else request.encode(request.fields)
        target = self._prefix + request.target + (f"?{content.query}" if content.query else "")
        head = (f"{request.method} {target} HTTP/1.1\r\n{self._usual_headers}"
                f"Accept: {request.accept}\r\n")
        if request.method != "GET":
            head += f"Content-Length: {len(content.body)}\r\n"
        for headers in content.headers, request.headers, key and {"Idempotency-Key": key}:
            if headers:
                head += format_headers(headers)
        return head, content.body

    def _is_worth_retrying(self, error: _errors.Unavailable, attempt: int, wait: float) -> bool:
        """A daemon that has never been reached is most likely not running, so by default that is
        said at once. One that has been may be restarting."""
        usual = _DEFAULT_RETRIES if self._has_connected else 0
        return (attempt < (usual if self._retries is None else self._retries)
                and wait <= (self._timeout or wait)
                and not isinstance(error.__cause__, ssl.SSLCertVerificationError))

    def _take_idle(self) -> Connection | None:
        try:
            while not (connection := self._idle.pop()).is_reusable():
                connection.close()
        except IndexError:
            return None
        return connection

    def _connect(self) -> Connection:
        connection = Connection(*self._address, self._timeout, self._tls)
        self._has_connected = True
        return connection

    def _exchange(self, head: str, body: bytes | memoryview) -> Waits[Reply]:
        connection: Connection = self._take_idle() or (yield BlockingCall(self._connect))
        try:
            reply = yield from connection.exchange(head, body)
        except BaseException:
            connection.close()
            raise
        self._idle.append(connection)
        return reply


multiprocessing.reduction.ForkingPickler.register(Transport, Transport._reduce_for_worker)
