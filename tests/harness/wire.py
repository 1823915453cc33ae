"""A bare connection, for requests that a proper client would not send, or not so slowly."""

import fcntl
import http.client
import select
import socket
import struct
import termios
import urllib.parse

from harness.reply import Reply
from harness.timing import PATIENCE, wait_until


class Wire:
    def __init__(self, url, timeout=PATIENCE):
        address = urllib.parse.urlsplit(url)
        self.host = address.netloc
        self.socket = socket.create_connection((address.hostname, address.port), timeout)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.socket.close()

    def reset(self):
        """Closes it as a crashed client's machine does."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def send(self, data):
        self.socket.sendall(data)

    def send_head(self, method, target, *headers):
        """Sends the request line, Host, the given header lines and the blank line."""
        lines = [f"{method} {target} HTTP/1.1", f"Host: {self.host}", *headers, "", ""]
        self.send("\r\n".join(lines).encode("latin-1"))

    def send_request(self, method, target, body):
        self.send_head(method, target, f"Content-Length: {len(body)}")
        self.send(body)

    def finish_sending(self):
        self.socket.shutdown(socket.SHUT_WR)

    def await_continue(self):
        """After "Expect: 100-continue", returns once the daemon has taken the request on."""
        wanted = b"HTTP/1.1 100 Continue\r\n\r\n"
        with self.makefile("rb") as stream:
            assert stream.read(len(wanted)) == wanted

    def await_reply(self):
        """Returns once a reply has begun to arrive, and reads none of it."""
        self.socket.recv(1, socket.MSG_PEEK)

    def has_reply(self):
        poller = select.poll()
        poller.register(self.socket, select.POLLIN)
        return bool(poller.poll(0))

    def await_delivery(self):
        """Returns once the daemon's end has taken everything that was sent."""
        wait_until(lambda: not any(fcntl.ioctl(self.socket, termios.TIOCOUTQ, bytes(4))),
                   "the request to be delivered")

    def makefile(self, mode):
        """For HTTPResponse. A buffer of one byte cannot swallow the start of the next reply."""
        return self.socket.makefile(mode, buffering=1)

    def reply(self, method="GET"):
        """Reads the next final reply, and does not validate it."""
        response = http.client.HTTPResponse(self, method=method)
        response.begin()
        return Reply(response)

    def read_until_closed(self):
        pieces = []
        try:
            while piece := self.socket.recv(65536):
                pieces.append(piece)
        except ConnectionResetError:
            pass
        return b"".join(pieces)
