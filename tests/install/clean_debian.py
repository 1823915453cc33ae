"""A throwaway copy of the minimal Debian, and commands that run inside it."""

import contextlib
import os
import pathlib
import shutil
import signal
import subprocess
import tempfile

from harness import REPOSITORY, Client, wait_until
from harness.daemon import READY

ARCHIVE = REPOSITORY / "build/debian-root.tar"
PATIENCE = 30 * 60  # seconds: a command may install a compiler, build and run every test

# Each command gets mounts and process ids of its own, so both go when it ends or is killed.
ISOLATE = ["unshare", "--mount", "--pid", "--fork", "--kill-child"]
ENTER = """
    mount --bind "$1" "$1"
    mount -t proc proc "$1/proc"
    mount -t tmpfs tmpfs "$1/dev/shm"
    chroot "$1" sh -ec "$2"
"""


def environment():
    proxies = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
    return proxies | {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root",
                      "DEBIAN_FRONTEND": "noninteractive"}


def kill_everything(process):
    """unshare's one child is process 1 within. It takes the rest along before unshare returns."""
    if process.poll() is not None:
        return
    child = subprocess.run(["pgrep", "--parent", str(process.pid)], capture_output=True).stdout
    with contextlib.suppress(ProcessLookupError):
        os.kill(int(child or process.pid), signal.SIGKILL)


class CleanDebian:
    """Shares this machine's network, and nothing else. `debian / "etc"` is a path within it."""

    def __enter__(self):
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="root-", dir=ARCHIVE.parent))
        self.folder.chmod(0o755)
        subprocess.run(["tar", "--extract", "--numeric-owner", "-f", ARCHIVE, "-C", self.folder],
                       check=True)
        for name in "hosts", "resolv.conf":
            shutil.copy(f"/etc/{name}", self / "etc")
        (self / "etc/dpkg/dpkg.cfg.d/no-sync").write_text("force-unsafe-io\n")
        return self

    def __exit__(self, *_):
        subprocess.run(["rm", "-rf", "--one-file-system", self.folder], check=True)

    def __truediv__(self, path):
        return self.folder / path

    @contextlib.contextmanager
    def _started(self, script):
        """Gives the process, and a function that returns its output so far."""
        with tempfile.NamedTemporaryFile() as log:
            process = subprocess.Popen([*ISOLATE, "sh", "-ec", ENTER, "sh", self.folder, script],
                                       stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                       env=environment())
            try:
                yield process, lambda: pathlib.Path(log.name).read_text(errors="replace")
            finally:
                kill_everything(process)
                process.wait()

    def run(self, script):
        """The output of a shell script, which must succeed."""
        with self._started(script) as (process, output):
            assert process.wait(PATIENCE) == 0, f"{script} failed:\n{output()[-8000:]}"
            return output()

    def install(self, packages):
        self.run(f"apt-get update -qq; apt-get install -qq --no-install-recommends {packages}")

    @contextlib.contextmanager
    def serving(self, script):
        """Gives a client of the daemon that the script starts, on a free port."""
        with self._started(f"export SAMPLERD_LISTEN=127.0.0.1:0; {script}") as (process, output):
            def listening():
                assert process.poll() is None, f"{script} ended:\n{output()[-8000:]}"
                return READY.search(output())

            with Client(wait_until(listening, script, PATIENCE)[1]) as client:
                yield client
