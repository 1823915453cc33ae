"""What the wrappers of other people's servers have in common."""

import contextlib
import glob
import os
import pathlib
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile

from harness.daemon import free_port
from harness.timing import PATIENCE, wait_until


def find_program(name):
    """Debian keeps servers off a user's PATH."""
    folders = sorted(glob.glob("/usr/lib/postgresql/*/bin"), reverse=True)
    path = shutil.which(name, path=os.pathsep.join([*folders, *os.get_exec_path(), "/usr/sbin"]))
    assert path, f"{name} is not installed; deploy/need-packages cluster installs it"
    return path


def unprivileged():
    """Keywords for subprocess that give up root, as which PostgreSQL refuses to run."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def accepts(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Server:
    """A process on a loopback port, with a temporary folder, for the length of a `with` block."""

    stop_signal = signal.SIGTERM

    def __init__(self, port=None):
        self.port, self.process = port or free_port(), None
        self._folder = tempfile.TemporaryDirectory(prefix=f"samplerd-{type(self).__name__}-")
        self.folder = pathlib.Path(self._folder.name)
        if account := unprivileged():
            os.chown(self.folder, account["user"], account["group"])

    def __enter__(self):
        try:
            self.prepare()
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        with self._folder:
            if self.process:
                self.stop()

    def prepare(self):
        """Writes the files that the command needs."""

    def write(self, name, text):
        """The server may run as another user. The folder keeps everybody else out."""
        (self.folder / name).write_text(text)
        (self.folder / name).chmod(0o644)

    def command(self):
        raise NotImplementedError

    def environment(self):
        return {"PATH": os.defpath}

    def is_ready(self):
        return accepts(self.port)

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def start(self):
        """Returns once it is ready. It is told to stop if this thread ends, however abruptly."""
        tied = ["setpriv", "--pdeathsig", self.stop_signal.name.removeprefix("SIG")]
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                tied + self.command(), stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                cwd=self.folder, env=self.environment(), start_new_session=True, **unprivileged())

        def ready():
            assert self.process.poll() is None, f"{type(self).__name__} ended:\n{self.log[-4000:]}"
            return self.is_ready()

        wait_until(ready, type(self).__name__)
        return self

    def stop(self, how=None):
        process, self.process = self.process, None
        process.send_signal(how or self.stop_signal)
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()
            process.wait()
