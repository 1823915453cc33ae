"""HTTP requests on kept connections, with retries."""

import contextlib
import email.utils
import itertools
import json
import random
import ssl
import time
import urllib.parse
import uuid
import weakref
from collections.abc import Mapping
from typing import Any

from . import _errors
from ._connection import Connection, Reply, format_head
from ._encoding import JSON, Content

_FIRST_PAUSE = 0.2  # seconds; each later one is twice as long
_MAX_PAUSE = 5.0

# The pauses must not consume numbers from the global generator, which programs seed for replay.
_jitter = random.SystemRandom()


def parse(reply: Reply) -> dict[str, Any]:
    """Reads a JSON reply."""
    try:
        fields = json.loads(reply.body)
    except ValueError:
        fields = None
    if not isinstance(fields, dict):
        raise _errors.from_reply(reply.status, reply.body)
    return fields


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

        self.url = parts.geturl().rstrip("/")
        self._arguments = url, token, timeout, retries, ca_file
        self._timeout, self._retries = timeout, retries
        self._tls = ssl.create_default_context(cafile=ca_file) if parts.scheme == "https" else None
        self._address = parts.hostname, parts.port or (443 if self._tls else 80)
        self._prefix = urllib.parse.quote(parts.path.rstrip("/"), safe="/%")
        self._headers = {"Host": parts.netloc.encode("idna").decode(),
                         "Accept-Encoding": "identity"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._idle: list[Connection] = []
        weakref.finalize(self, _close_all, self._idle)

    def __reduce__(self) -> tuple[Any, ...]:
        return Transport, self._arguments

    def close(self) -> None:
        _close_all(self._idle)

    def _take_connection(self) -> Connection:
        with contextlib.suppress(IndexError):
            while not (connection := self._idle.pop()).is_reusable():
                connection.close()
            return connection
        return Connection(*self._address, self._timeout, self._tls)

    def _exchange(self, head: bytes, body: bytes | memoryview) -> Reply:
        connection = self._take_connection()
        try:
            reply = connection.exchange(head, body)
        except BaseException:
            connection.close()
            raise
        self._idle.append(connection)
        return reply

    def request(self, method: str, path: str, content: Content = Content(), *,
                accept: str = JSON, headers: Mapping[str, str] = {}, retry: bool = True) -> Reply:
        """Returns a successful reply, or raises. The request must be safe to repeat."""
        target = self._prefix + path + (f"?{content.query}" if content.query else "")
        length = {} if method == "GET" else {"Content-Length": str(len(content.body))}
        head = format_head(method, target, {**self._headers, "Accept": accept, **length,
                                            **content.headers, **headers})
        pause, attempts = _FIRST_PAUSE, itertools.count(1)
        while True:
            error: _errors.Error
            try:
                reply = self._exchange(head, content.body)
            except OSError as cause:
                error, wait = _errors.from_failure(self.url, cause), 0.0
                retry = retry and not isinstance(cause, ssl.SSLCertVerificationError)
            else:
                if reply.status < 300:
                    return reply
                error = _errors.from_reply(reply.status, reply.body)
                wait = _retry_after(reply.headers.get("retry-after", ""))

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
