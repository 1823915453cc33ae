"""An HTTP relay in front of a test's own daemon, which records requests and injects faults."""

import collections
import contextlib
import http.client
import http.server
import socket
import threading
import types
import urllib.parse

from harness.timing import PATIENCE


def lose_request(handler):
    handler.close_connection = True


def lose_reply(handler):
    handler.ask_daemon()
    handler.close_connection = True


def cut_reply(handler):
    status, headers, body = handler.ask_daemon()
    handler.answer(status, headers, body, missing=len(body) // 2)
    handler.close_connection = True


def withhold_reply(handler):
    """Until the client gives up and closes the connection."""
    handler.ask_daemon()
    handler.rfile.read()
    handler.close_connection = True


def pass_on(handler):
    handler.answer(*handler.ask_daemon())


def answer(status, body=b"", **headers):
    """A reply of the relay's own. The daemon sees nothing."""
    named = {name.replace("_", "-"): value for name, value in headers.items()}
    return lambda handler: handler.answer(status, named, body)


def raw(data):
    """Sends these bytes and closes the connection. The daemon sees nothing."""
    def send(handler):
        handler.wfile.write(data)
        handler.close_connection = True

    return send


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = PATIENCE

    def setup(self):
        super().setup()
        self.server.connections.append(self.connection)

    def serve(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(types.SimpleNamespace(
            target=self.path, headers=self.headers, body=self.body, port=self.client_address[1]))
        (self.server.faults.popleft() if self.server.faults else pass_on)(self)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = serve

    def ask_daemon(self):
        with contextlib.closing(http.client.HTTPConnection(self.server.daemon)) as connection:
            connection.request(self.command, self.path, self.body or None, self.headers)
            reply = connection.getresponse()
            return reply.status, reply.headers, reply.read()

    def answer(self, status, headers, body, missing=0):
        self.send_response_only(status)
        for name, value in headers.items():
            if name != "Content-Length":
                self.send_header(name, value)
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body[:len(body) - missing])


class Relay(http.server.ThreadingHTTPServer):
    """Each request takes the next of `faults`. When there is none, it is passed on."""

    request_queue_size = 64

    def __init__(self, daemon_url):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.daemon = urllib.parse.urlsplit(daemon_url).netloc
        self.faults, self.requests, self.connections = collections.deque(), [], []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def close_connections(self):
        for connection in self.connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
