"""Servers under test. Each runs on one core, and the load comes from another."""

import contextlib
import os
import pathlib
import re
import subprocess
import tempfile

from harness import BUILD, Daemon, free_port, wait_until
from harness.servers import accepts

PEERS = BUILD / "bench" / "peers"
CORES = sorted(os.sched_getaffinity(0))
ON_SERVER_CORE = ("taskset", "--cpu-list", str(CORES[0]))
ON_CLIENT_CORE = ("taskset", "--cpu-list", str(CORES[-1]))


def scratch_folder():
    """On the build's disk, since /tmp may be in memory, where a sync costs nothing."""
    return tempfile.TemporaryDirectory(prefix="scratch-", dir=BUILD)


@contextlib.contextmanager
def samplerd(**settings):
    """A daemon with default settings and an empty store. Meanwhile this process is the client."""
    with scratch_folder() as folder:
        with Daemon(wrapper=ON_SERVER_CORE, **{"store": folder} | settings) as daemon:
            cores = os.sched_getaffinity(0)
            os.sched_setaffinity(0, CORES[-1:])
            try:
                yield daemon
            finally:
                os.sched_setaffinity(0, cores)


class Peer:
    """Another server, for the length of a `with` block. "{port}" in its command is filled in."""

    def __init__(self, *command):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._command = [str(word).replace("{port}", str(self.port)) for word in command]

    def __enter__(self):
        self._process = subprocess.Popen([*ON_SERVER_CORE, *self._command],
                                         stdout=subprocess.DEVNULL)
        self.pid = self._process.pid
        try:
            wait_until(self._listens, f"{self._command[0]} to listen")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def _listens(self):
        assert self._process.poll() is None, f"{self._command[0]} has ended"
        return accepts(self.port)


def run_peer(name, *arguments):
    """The one figure that a program of peers/ prints."""
    return float(subprocess.check_output([*ON_SERVER_CORE, PEERS / name, *map(str, arguments)]))


def cpu_seconds(server):
    """In all its threads, the kernel's share included."""
    fields = pathlib.Path(f"/proc/{server.pid}/stat").read_text().rpartition(")")[2].split()
    user, system = map(int, fields[11:13])
    return (user + system) / os.sysconf("SC_CLK_TCK")


def resident_bytes(server, peak=False):
    status = pathlib.Path(f"/proc/{server.pid}/status").read_text()
    return 1024 * int(re.search(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+) kB", status)[1])
