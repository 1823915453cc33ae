"""One HTTP/1.1 connection, on a socket that never blocks. httptools parses the replies."""

import gzip
import io
import os
import secrets
import socket
import ssl
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import httptools

from ._waiting import Readiness, Waits

_MAX_HEAD = 1 << 18
_RECEIVE_SIZE = 1 << 16
_MAX_COPIED_BODY = 1 << 16  # a smaller body is joined to the head, to save a system call

_KNOWN_HEADERS = {name.encode(): name for name in (
    "content-encoding", "content-length", "content-type", "etag", "retry-after", "sampler-dtype",
    "transfer-encoding", "x-request-id")}


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]  # the known ones, by lower-case name
    body: bytes
    parsed: dict[str, Any] | None = None  # in place of the body, for a reply inside a batch


def format_headers(headers: Mapping[str, str]) -> str:
    lines = ""
    for name, value in headers.items():
        if not (value.isascii() and value.isprintable()):
            raise ValueError(f"the value for the header {name} must be printable ASCII")
        lines += f"{name}: {value}\r\n"
    return lines


def _unpacked(body: bytes, coding: str) -> bytes:
    """A proxy may compress without being asked. Compressed bytes must not be taken for draws."""
    if coding == "identity" or not body:
        return body
    if coding != "gzip":
        raise ConnectionError(f"the reply has the Content-Encoding {coding[:50]!r}")
    try:
        return gzip.decompress(body)
    except (OSError, EOFError, zlib.error) as cause:
        raise ConnectionError(f"the reply is not valid gzip: {cause}") from cause


class _Reader:
    """Collects replies from the parser's callbacks, one for each call of `take`."""

    def __init__(self) -> None:
        self.is_complete = False
        self.is_reusable = True
        self._parser = httptools.HttpResponseParser(self)
        self._status = self._head_size = 0  # the status is 0 until the head has been read
        self._headers: dict[str, str] = {}
        self._body = io.BytesIO()

    def on_message_begin(self) -> None:
        if self.is_complete:
            raise ConnectionError("a stray reply")  # this stops the parser
        self._headers = {}

    def on_header(self, name: bytes, value: bytes) -> None:
        if (known := _KNOWN_HEADERS.get(name.lower())) and not self._status:  # not in a trailer
            text = value.decode("latin-1").rstrip()
            is_repeated = known in self._headers
            self._headers[known] = f"{self._headers[known]}, {text}" if is_repeated else text

    def on_headers_complete(self) -> None:
        if (status := self._parser.get_status_code()) < 200:
            return  # an interim reply
        self._status = status
        self.is_reusable &= self._parser.should_keep_alive()
        if not self._is_framed():
            self.is_complete, self.is_reusable = True, False

    def on_body(self, chunk: bytes) -> None:
        self._body.write(chunk)

    def on_message_complete(self) -> None:
        self.is_complete = self._status != 0

    def _is_framed(self) -> bool:
        """Otherwise the body ends with the connection, and a cut one passes for fewer draws."""
        if "transfer-encoding" in self._headers:
            return self._headers["transfer-encoding"].lower() == "chunked"
        return "content-length" in self._headers or self._status in (204, 304)

    def feed(self, data: memoryview) -> None:
        try:
            self._parser.feed_data(data)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade) as cause:
            self.is_reusable = False
            if not self.is_complete:
                raise ConnectionError(f"the reply is not valid HTTP: {cause}") from cause
        if not self._status:
            self._head_size += len(data)
            if self._head_size > _MAX_HEAD:
                raise ConnectionError("the reply has too many headers")

    def take(self) -> Reply:
        if not self.is_reusable and self._status < 300 and not self._is_framed():
            raise ConnectionError("the reply has neither a Content-Length nor plain chunks")
        body = self._body.getvalue()
        if coding := self._headers.get("content-encoding"):
            body = _unpacked(body, coding.lower())
        reply = Reply(self._status, self._headers, body)
        self.is_complete, self._status, self._head_size, self._body = False, 0, 0, io.BytesIO()
        return reply


class Connection:
    """Every failure is an OSError, after which it must be closed. Only opening it blocks."""

    def __init__(self, host: str, port: int, timeout: float | None,
                 tls: ssl.SSLContext | None) -> None:
        self._socket = socket.create_connection((host, port), timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if tls:
            self._socket = tls.wrap_socket(self._socket, server_hostname=host)
        self._socket.setblocking(False)
        self._readable = Readiness(self._socket, to_write=False, timeout=timeout)
        self._writable = Readiness(self._socket, to_write=True, timeout=timeout)
        self._buffer = memoryview(bytearray(_RECEIVE_SIZE))
        self._reader = _Reader()
        self._process = os.getpid()
        self._name, self._requests = secrets.token_hex(8), 0
        self._echoes_ids = False

    def close(self) -> None:
        """After fork(), this closes only the child's copy."""
        self._socket.close()

    def is_reusable(self) -> bool:
        """An idle connection becomes readable only if it is closed, or gets a stray reply."""
        return (self._reader.is_reusable and self._process == os.getpid()
                and not self._readable.holds())

    def exchange(self, head: str, body: bytes | memoryview) -> Waits[Reply]:
        """`head` is the request line and the headers, without the empty line that ends them."""
        self._requests += 1
        request_id = f"{self._name}-{self._requests}"
        start = f"{head}X-Request-Id: {request_id}\r\n\r\n".encode()
        try:
            if len(body) <= _MAX_COPIED_BODY:
                yield from self._send(start + body)
            else:
                yield from self._send(start)
                yield from self._send(body)
        except (ConnectionError, ssl.SSLEOFError):
            # A server may refuse a large body before it has read it all. Its reply says why.
            self._reader.is_reusable = False
        reply = yield from self._receive()
        self._check_echo(reply, request_id)
        return reply

    def _send(self, data: bytes | memoryview) -> Waits[None]:
        while True:
            try:
                if (sent := self._socket.send(data)) == len(data):
                    return
                data = memoryview(data)[sent:]
            except (BlockingIOError, ssl.SSLWantWriteError):
                yield self._writable
            except ssl.SSLWantReadError:
                yield self._readable

    def _receive(self) -> Waits[Reply]:
        yield self._readable
        while not self._reader.is_complete:
            try:
                size = self._socket.recv_into(self._buffer)
            except (BlockingIOError, ssl.SSLWantReadError):
                yield self._readable
            except ssl.SSLWantWriteError:
                yield self._writable
            else:
                if size == 0:
                    raise ConnectionError("the connection was closed before the reply was whole")
                self._reader.feed(self._buffer[:size])
        return self._reader.take()

    def _check_echo(self, reply: Reply, request_id: str) -> None:
        """Catches a stray reply that arrives only after the next request has left.

        The daemon echoes each request's id. A proxy may replace ids, so they count only where one
        has come back before; and a proxy's own errors have none.
        """
        echo = reply.headers.get("x-request-id")
        if echo == request_id:
            self._echoes_ids = True
        elif self._echoes_ids and (echo or reply.status < 300):
            raise ConnectionError("the reply answers another request")
