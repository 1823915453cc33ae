"""HTTP requests on kept connections, with retries."""

import contextlib
import email.utils
import http.client
import itertools
import json
import os
import random
import selectors
import ssl
import time
import urllib.parse
import uuid
import weakref
from collections.abc import Mapping
from typing import Any, NamedTuple

from . import _errors
from ._encoding import JSON, Content

_FIRST_PAUSE = 0.2  # seconds; each later one is twice as long
_MAX_PAUSE = 5.0

# The pauses must not consume numbers from the global generator, which programs seed for replay.
_jitter = random.SystemRandom()

# poll() has no limit on a descriptor's number and, unlike epoll, needs no descriptor of its own.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)

# Each connection is kept with the id of the process that opened it.
_Idle = list[tuple[int, http.client.HTTPConnection]]


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self) -> dict[str, Any]:
        """Parses the body, and raises its warnings."""
        try:
            fields: dict[str, Any] = json.loads(self.body)
        except ValueError:
            raise _errors.from_reply(self.status, self.body) from None
        for sentence in fields.get("warnings", ()):
            _errors.warn(sentence)
        return fields


def _close_all(idle: _Idle) -> None:
    with contextlib.suppress(IndexError):
        while True:
            idle.pop()[1].close()


def _was_closed(connection: http.client.HTTPConnection) -> bool:
    """An idle connection becomes readable only when the other side closes it."""
    with _Selector() as selector:
        selector.register(connection.sock, selectors.EVENT_READ)
        return bool(selector.select(0))


def _retry_after(text: str) -> float:
    """The seconds that a Retry-After header asks for, as a number or as a date."""
    if text.strip().isdecimal():
        return float(text)
    date = email.utils.parsedate_tz(text)
    return max(0, email.utils.mktime_tz(date) - time.time()) if date else 0


class Transport:
    """Sends requests to one daemon.

    A request takes a connection out of the idle list and puts it back when it is done. Both steps
    are atomic, so threads need no lock, and fork() cannot leave one locked.
    """

    def __init__(self, url: str, token: str, timeout: float | None, retries: int,
                 ca_file: str | None) -> None:
        parts = urllib.parse.urlsplit(url if "://" in url else f"http://{url}")
        if (parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc
                or parts.query or parts.fragment):
            raise ValueError("the URL must be http://HOST:PORT or https://HOST:PORT, with an "
                             "optional path, and without a password or a query")
        if not (token.isascii() and token.isprintable()):
            raise ValueError("the token must be printable ASCII")

        self.url = parts.geturl().rstrip("/")
        self._arguments = url, token, timeout, retries, ca_file
        self._timeout, self._retries = timeout, retries
        self._tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "https" else None
        self._address = parts.hostname, parts.port or (443 if self._tls else 80)
        self._prefix = urllib.parse.quote(parts.path.rstrip("/"), safe="/%")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._idle: _Idle = []
        weakref.finalize(self, _close_all, self._idle)

    def __reduce__(self) -> tuple[Any, ...]:
        return Transport, self._arguments

    def close(self) -> None:
        _close_all(self._idle)

    def _take_connection(self) -> http.client.HTTPConnection:
        with contextlib.suppress(IndexError):
            while True:
                process, connection = self._idle.pop()
                if process == os.getpid() and not _was_closed(connection):
                    return connection
                connection.close()  # after fork(), this closes only the child's copy
        if self._tls:
            return http.client.HTTPSConnection(*self._address, timeout=self._timeout,
                                               context=self._tls)
        return http.client.HTTPConnection(*self._address, timeout=self._timeout)

    def _exchange(self, method: str, target: str, content: Content,
                  headers: Mapping[str, str]) -> Reply:
        connection = self._take_connection()
        try:
            if not connection.sock:
                connection.connect()
            # A server may refuse a large body before it has read it all. Its reply says why.
            with contextlib.suppress(ConnectionError, ssl.SSLEOFError):
                connection.request(method, target, content.body, headers)
            with connection.getresponse() as response:
                reply = Reply(response.status, response.headers, response.read())
        except BaseException:
            connection.close()
            raise
        if connection.sock:
            self._idle.append((os.getpid(), connection))
        return reply

    def request(self, method: str, path: str, content: Content = Content(), *,
                accept: str = JSON, headers: Mapping[str, str] = {}, retry: bool = True) -> Reply:
        """Returns a successful reply, or raises. The request must be safe to repeat."""
        target = self._prefix + path + (f"?{content.query}" if content.query else "")
        headers = {**self._headers, "Accept": accept, **content.headers, **headers}
        pause, attempts = _FIRST_PAUSE, itertools.count(1)
        while True:
            error: _errors.Error
            try:
                reply = self._exchange(method, target, content, headers)
            except (OSError, http.client.HTTPException) as cause:
                error, wait = _errors.from_failure(self.url, cause), 0.0
                retry = retry and not isinstance(cause, ssl.SSLCertVerificationError)
            else:
                if reply.status < 300:
                    for sentence in reply.headers.get_all("Sampler-Warning", ()):
                        _errors.warn(sentence)
                    return reply
                error = _errors.from_reply(reply.status, reply.body)
                wait = _retry_after(reply.headers.get("Retry-After", ""))

            if not isinstance(error, _errors.Unavailable):
                raise error
            if not retry or next(attempts) > self._retries or wait > (self._timeout or wait):
                error.idempotency_key = headers.get("Idempotency-Key")
                raise error
            time.sleep(wait + pause * _jitter.uniform(0.5, 1))
            pause = min(2 * pause, _MAX_PAUSE)

    def write(self, method: str, path: str, content: Content, headers: Mapping[str, str],
              idempotency_key: str | None) -> Reply:
        """Every attempt has the same key, so the daemon applies the write once."""
        key = {"Idempotency-Key": idempotency_key or str(uuid.uuid4())}
        return self.request(method, path, content, headers={**headers, **key})
