"""Runs the binary under test."""

import os
import pathlib
import re
import signal
import socket
import subprocess
import tempfile

from harness.client import Client
from harness.paths import SAMPLERD
from harness.timing import PATIENCE, wait_until

READY = re.compile(r"listening on (https?://\S+:\d+)[\s\"]")
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|FATAL): \w+Sanitizer|: runtime error: ")


def free_port():
    """A loopback port for a server that cannot pick its own."""
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


def environment(extra):
    """The tests' own environment less any settings of the developer's, plus `extra`."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("SAMPLERD_")}
    return kept | {name: str(value) for name, value in (extra or {}).items()}


def as_flags(settings):
    return [
        f"--{name.replace('_', '-')}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in settings.items()
        if value is not None
    ]


def assert_no_sanitizer_report(log):
    if report := SANITIZER_REPORT.search(log):
        raise AssertionError(f"a sanitizer spoke:\n{log[max(0, report.start() - 200):][:8000]}")


def run_samplerd(*arguments, env=None, stdin=b"", **settings):
    """Runs a command that ends by itself, such as --help, export or a refused start.

    Returns the CompletedProcess, with stdout as bytes and stderr as text.
    """
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run([SAMPLERD, *arguments, *as_flags(settings)], input=stdin, cwd=folder,
                              env=environment(env), capture_output=True, timeout=PATIENCE)
    done.stderr = done.stderr.decode(errors="replace")
    assert_no_sanitizer_report(done.stderr)
    assert done.returncode >= 0, f"samplerd died of signal {-done.returncode}:\n{done.stderr}"
    return done


class Daemon:
    """A samplerd that runs for the length of a `with` block, in a temporary working directory.

    Keywords are settings: memory_limit="64M" becomes --memory-limit=64M, and None leaves one out.
    It listens on a free loopback port, a new one at each start. `wrapper` is a command that
    executes the daemon, such as prlimit.
    """

    def __init__(self, *flags, env=None, wrapper=(), program=SAMPLERD, **settings):
        self.flags, self.env, self.wrapper, self.program = flags, env, wrapper, program
        self.settings = {"listen": "127.0.0.1:0"} | settings
        self.process = self.url = self.api = None
        self._folder = tempfile.TemporaryDirectory(prefix="samplerd-")
        self.folder = pathlib.Path(self._folder.name)
        self._log_path = self.folder / "log"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        with self._folder:
            if self.process:
                self.stop()

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def pid(self):
        return self.process.pid

    @property
    def log(self):
        """All that it has written since it was last started."""
        with open(self._log_path, errors="replace") as log:
            return log.read()

    def client(self, **options):
        """A new client. It sends the daemon's `token` setting unless given another, or None."""
        known = {"token": self.settings.get("token"), "ca_file": self.settings.get("tls_cert")}
        return Client(self.url, **known | options)

    def start(self, **changed_settings):
        """Returns once it listens, with `url` and the client `api` pointing at it."""
        assert not self.process, "it was started already"
        self.settings |= changed_settings
        command = [*self.wrapper, self.program, *self.flags, *as_flags(self.settings)]
        with open(self._log_path, "wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, cwd=self.folder, env=environment(self.env))
        try:
            self.url = self.wait_for_log(READY)[1]
        except BaseException:
            self.kill()
            raise
        if self.api:
            self.api.url = self.url
        else:
            self.api = self.client()
        return self

    def await_readiness(self, status=200):
        wait_until(lambda: self.api.get("/readyz").status == status, f"/readyz to give {status}")

    def wait_for_log(self, pattern):
        """Returns the first match of a regular expression in the log."""
        def found():
            alive, match = self.running, re.search(pattern, self.log)
            assert match or alive, f"samplerd ended with {self.process.returncode}:\n{self.log}"
            return match

        return wait_until(found, f"{pattern} in the log")

    def reload(self):
        """Sends SIGHUP, and returns the line of the log that tells the outcome."""
        start = len(self.log)
        self.process.send_signal(signal.SIGHUP)
        outcome = re.compile(r"(reloaded|cannot reload).*\n")
        return wait_until(lambda: outcome.search(self.log, start), "the outcome of the reload")[0]

    def terminate(self):
        """Sends SIGTERM and returns at once. Follow it with wait()."""
        self.process.send_signal(signal.SIGTERM)

    def wait(self, status=0):
        """Waits for it to end, which it must do with `status` and no sanitizer's report."""
        process, self.process = self.process, None
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
            process.wait()
        assert_no_sanitizer_report(self.log)
        assert process.returncode == status, (
            f"samplerd ended with {process.returncode}:\n{self.log[-4000:]}")

    def stop(self):
        if self.api:
            self.api.close()
        self.terminate()
        self.wait()

    def kill(self):
        """Ends it as kill -9 does. start() brings it back."""
        self.process.kill()
        self.wait(-signal.SIGKILL)

    def restart(self, **changed_settings):
        self.stop()
        return self.start(**changed_settings)

    def assert_healthy(self):
        assert_no_sanitizer_report(self.log)
        assert self.running, f"samplerd has ended:\n{self.log[-4000:]}"
