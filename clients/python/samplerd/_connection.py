"""One HTTP/1.1 connection (RFC 9112).

http.client reads headers with the email package, and takes several times as long over a small
request as the daemon does. This does only what the client needs.
"""

import contextlib
import gzip
import os
import re
import selectors
import socket
import ssl
import zlib
from collections.abc import Mapping
from typing import NamedTuple

_MAX_LINE = 65536
_MAX_HEADERS = 200
_MAX_SEND = 1 << 20
_MAX_COPIED_BODY = 65536  # a smaller body is joined to the head, to save a system call

_STATUS_LINE = re.compile(r"HTTP/1\.([01]) ([0-9]{3})(?: .*)?")
_DIGITS = {10: re.compile(r"[0-9]{1,15}"), 16: re.compile(r"[0-9A-Fa-f]{1,12}")}

# poll() has no limit on a descriptor's number and, unlike epoll, needs no descriptor of its own.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]  # by lower-case name, with a line feed between repeated values
    body: bytes


def format_head(method: str, target: str, headers: Mapping[str, str]) -> bytes:
    for name, value in headers.items():
        if not (value.isascii() and value.isprintable()):
            raise ValueError(f"the value for the header {name} must be printable ASCII")
    lines = "".join([f"{name}: {value}\r\n" for name, value in headers.items()])
    return f"{method} {target} HTTP/1.1\r\n{lines}\r\n".encode()


def _length(text: str, base: int) -> int:
    if not _DIGITS[base].fullmatch(text):
        raise ConnectionError(f"the reply has the length {text[:50]!r}")
    return int(text, base)


def _decoded(reply: Reply) -> Reply:
    """A proxy may compress without being asked. Compressed bytes must not be taken for draws."""
    coding = reply.headers.get("content-encoding", "").lower()
    if coding in ("", "identity") or not reply.body:
        return reply
    if coding != "gzip":
        raise ConnectionError(f"the reply has the Content-Encoding {coding[:50]!r}")
    try:
        return reply._replace(body=gzip.decompress(reply.body))
    except (OSError, EOFError, zlib.error) as cause:
        raise ConnectionError(f"the reply is not valid gzip: {cause}") from cause


class Connection:
    """Every failure is an OSError, after which the connection must be closed."""

    def __init__(self, host: str, port: int, timeout: float | None,
                 tls: ssl.SSLContext | None) -> None:
        self._socket = socket.create_connection((host, port), timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        if tls:
            self._socket = tls.wrap_socket(self._socket, server_hostname=host)
        self._reader = self._socket.makefile("rb")
        self._selector = _Selector()
        self._selector.register(self._socket, selectors.EVENT_READ)
        self._process = os.getpid()
        self._kept_alive = True

    def close(self) -> None:
        """After fork(), this closes only the child's copy."""
        self._reader.close()
        self._socket.close()

    def is_reusable(self) -> bool:
        """An idle connection becomes readable only when the other side closes it."""
        return self._kept_alive and self._process == os.getpid() and not self._selector.select(0)

    def exchange(self, head: bytes, body: bytes | memoryview) -> Reply:
        parts = [head + body] if len(body) <= _MAX_COPIED_BODY else [head, body]
        sent = False
        # A server may refuse a large body before it has read it all. Its reply says why.
        with contextlib.suppress(ConnectionError, ssl.SSLEOFError):
            for part in parts:
                self._send(memoryview(part))
            sent = True
        while (reply := self._read_reply()).status < 200:
            pass  # an interim reply
        self._kept_alive &= sent
        return _decoded(reply)

    def _send(self, data: memoryview) -> None:
        """With sendall(), the timeout would limit the whole upload and not each wait."""
        while data:
            data = data[self._socket.send(data[:_MAX_SEND]):]

    def _read_line(self) -> str:
        line = self._reader.readline(_MAX_LINE)
        if not line.endswith(b"\n"):
            raise ConnectionError("the connection was closed, or a line of the reply is too long")
        return line.decode("latin-1").rstrip("\r\n")

    def _read_exactly(self, size: int) -> bytes:
        data = self._reader.read(size)
        if len(data) < size:
            raise ConnectionError(f"the connection was closed after {len(data)} of {size} bytes")
        return data

    def _read_headers(self) -> dict[str, str]:
        headers: dict[str, str] = {}
        for _ in range(_MAX_HEADERS):
            if not (line := self._read_line()):
                return headers
            name, _colon, value = line.partition(":")
            name, value = name.lower(), value.strip()
            headers[name] = f"{headers[name]}\n{value}" if name in headers else value
        raise ConnectionError("the reply has too many headers")

    def _read_chunks(self) -> bytes:
        chunks = []
        while size := _length(self._read_line().partition(";")[0].strip(), 16):
            chunks.append(self._read_exactly(size))
            if self._read_line():
                raise ConnectionError("a chunk of the reply is longer than its stated size")
        self._read_headers()  # the trailer
        return b"".join(chunks)

    def _read_reply(self) -> Reply:
        if not (match := _STATUS_LINE.fullmatch(line := self._read_line())):
            raise ConnectionError(f"the reply is not HTTP/1, but begins {line[:50]!r}")
        status, headers = int(match[2]), self._read_headers()
        self._kept_alive = match[1] == "1" and "close" not in headers.get("connection", "").lower()

        if status < 200 or status in (204, 304):
            return Reply(status, headers, b"")
        if coding := headers.get("transfer-encoding"):
            if coding.lower() != "chunked":
                raise ConnectionError(f"the reply has the Transfer-Encoding {coding[:50]!r}")
            return Reply(status, headers, self._read_chunks())
        if "content-length" in headers:
            size = _length(headers["content-length"], 10)
            return Reply(status, headers, self._read_exactly(size))
        # Such a body ends when the connection does, so a cut one would pass for fewer draws.
        self._kept_alive = False
        if status < 300:
            raise ConnectionError("the reply has neither a Content-Length nor chunks")
        return Reply(status, headers, b"")
