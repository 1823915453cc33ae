"""Clients. Each fails on a reply that is not a success, so that errors cannot pass for speed."""

import contextlib
import dataclasses
import http.client
import json
import pathlib
import signal
import subprocess
import time
import urllib.parse

from harness import Client
from harness.timing import PATIENCE
from rig.inputs import sample_draws
from rig.servers import ON_CLIENT_CORE, cpu_seconds

SCRIPT = pathlib.Path(__file__).with_name("wrk.lua")
CONNECTIONS = 64
ROUND = 1  # seconds
LONGEST_RUN = 900  # seconds: wrk ends by itself even if nobody stops it
HEADER_BYTES = 600  # more than any server here sends


@dataclasses.dataclass
class Outcome:
    replies: int
    bytes: int
    seconds: float
    errors: int
    median_us: int
    p99_us: int
    worst_us: int
    server_seconds: float

    @property
    def rate(self):
        return self.replies / self.seconds

    @property
    def server_us(self):
        """The server's processor time for one reply."""
        return 1e6 * self.server_seconds / self.replies


class Wrk:
    """Load on one path. `script` has the options of wrk.lua.

    To look at each body would slow wrk down and hide the differences between servers. So the
    caller checks a sample, and passes its size as `body_bytes` for the mean to be held against.
    """

    def __init__(self, server, path, connections, body_bytes=None, accept=None, **script):
        self._server, self._connections, self._body_bytes = server, connections, body_bytes
        self._arguments = [f"--header=Accept: {accept or '*/*'}", server.url + path, "--",
                           *(f"{key}={value}" for key, value in script.items())]
        self.outcome = None

    def run(self, seconds):
        return self._finish(self._start(seconds))

    @contextlib.contextmanager
    def running(self):
        """Keeps the load up for the length of a `with` block, and then sets `outcome`."""
        process = self._start(LONGEST_RUN)
        try:
            time.sleep(0.2)  # wrk prepares its requests, and starts to handle SIGINT
            yield self
        finally:
            process.send_signal(signal.SIGINT)
            self._finish(process)

    def _start(self, seconds):
        self._cpu_before = cpu_seconds(self._server)
        return subprocess.Popen(
            [*ON_CLIENT_CORE, "wrk", "--threads=1", f"--connections={self._connections}",
             f"--duration={seconds}s", "--timeout=10s", f"--script={SCRIPT}", *self._arguments],
            stdout=subprocess.PIPE, text=True)

    def _finish(self, process):
        report = process.communicate()[0]
        assert process.returncode == 0, f"wrk ended with {process.returncode}:\n{report}"
        outcome = Outcome(**json.loads(report.splitlines()[-1]),
                          server_seconds=cpu_seconds(self._server) - self._cpu_before)
        assert outcome.replies and not outcome.errors, f"requests failed:\n{report}"
        if self._body_bytes:
            # Draws differ in their digits, and each connection may hold part of one more reply.
            least = 0.98 * self._body_bytes * outcome.replies
            most = (1.02 * self._body_bytes + HEADER_BYTES) * (outcome.replies + self._connections)
            assert least <= outcome.bytes <= most, f"the replies have the wrong size:\n{report}"
        self.outcome = outcome
        return outcome


def draws_from(server, path, count, connections=CONNECTIONS, accept=None):
    """A measure: one round of draws, after a sample reply has passed its check."""
    def measure():
        with Client(server.url) as api:
            sample = sample_draws(api, path, count, accept)
        return Wrk(server, path, connections, len(sample), accept).run(ROUND)

    return measure


def rates(outcomes):
    return [outcome.rate for outcome in outcomes]


class Fleet:
    """Keep-alive connections that work in step: all send, and then all read."""

    def __init__(self, server, size):
        address = urllib.parse.urlsplit(server.url).netloc
        self._connections = [http.client.HTTPConnection(address, timeout=PATIENCE)
                             for _ in range(size)]

    def __enter__(self):
        for connection in self._connections:
            connection.connect()
            connection.auto_open = False  # so one that the server drops is an error
        return self

    def __exit__(self, *_):
        for connection in self._connections:
            connection.close()

    def request(self, method, path, body=None, status=200):
        """The JSON of each connection's reply."""
        for connection in self._connections:
            connection.request(method, path, body)
        bodies = []
        for connection in self._connections:
            reply = connection.getresponse()
            bodies.append(json.loads(reply.read()))
            assert reply.status == status, bodies[-1]
        return bodies
