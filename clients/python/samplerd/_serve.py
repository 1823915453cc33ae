"""A daemon that lives as long as a `with` block."""

import contextlib
import os
import pathlib
import re
import secrets
import selectors
import shutil
import subprocess
import tempfile
import time
import weakref
from collections.abc import Iterator, Mapping
from typing import IO

from . import _errors
from ._client import Client

# A killed Python runs no code, so a shell ends the daemon. It waits until its input ends, as that
# does when Python dies, and then signals its own process group, which holds only the two of them.
# It gives up its output, so that the end of that pipe shows that the daemon has ended.
_KEEPER = """
folder=$1; shift
"$@" &
trap '' TERM
exec >/dev/null
read -r _
kill 0
wait
command -p rm -rf -- "$folder"
"""

_LISTENING = re.compile(r"listening on (https?://\S+:\d+)[\s\"]")
_LOG_POLL = 0.005  # seconds

_lifelines: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()


def _close_lifelines() -> None:
    """In a forked child, which could otherwise keep its dead parent's daemon alive."""
    for lifeline in _lifelines:
        lifeline.close()


if hasattr(os, "register_at_fork"):  # Windows has no fork()
    os.register_at_fork(after_in_child=_close_lifelines)


def _find(program: str | os.PathLike[str]) -> str:
    if found := shutil.which(program):
        return os.path.abspath(found)
    raise FileNotFoundError(f"found no program {os.fspath(program)!r} to serve. Pass the daemon's "
                            f"path, or get one: {_errors.HOW_TO_GET_A_DAEMON}")


def _flags(settings: Mapping[str, object]) -> list[str]:
    return [f"--{name.replace('_', '-')}={str(value).lower() if isinstance(value, bool) else value}"
            for name, value in settings.items() if value is not None]


def _environment(**settings: str | None) -> dict[str, str]:
    """Secrets go here, where `ps` does not show them. Settings meant for another daemon do not."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("SAMPLERD_")}
    return kept | {f"SAMPLERD_{name.upper()}": value for name, value in settings.items() if value}


def _await_url(output: IO[bytes], log: pathlib.Path, timeout: float) -> str:
    deadline = time.monotonic() + timeout
    with selectors.DefaultSelector() as selector:
        selector.register(output, selectors.EVENT_READ)
        while True:
            has_ended = selector.select(_LOG_POLL) and not output.read(4096)
            text = log.read_text(errors="replace")
            if has_ended:
                raise RuntimeError(f"samplerd did not start:\n{text}")
            if listening := _LISTENING.search(text):
                return listening[1]
            if time.monotonic() > deadline:
                raise TimeoutError(f"samplerd did not listen within {timeout} s:\n{text}")


@contextlib.contextmanager
def serve(program: str | os.PathLike[str] = "samplerd", *,
          store: str | os.PathLike[str] | None = None, token: str | None = None,
          read_token: str | None = None, start_timeout: float = 60,
          **settings: object) -> Iterator[Client]:
    """Starts a daemon on a free loopback port, with a token of its own, and gives its client.

    The store is temporary unless one is given. Other keywords are the daemon's settings, such as
    `memory_limit="4G"`. The daemon ends with the block, or when this process is killed.
    """
    command = [_find(program), *_flags(settings)]
    token = token or secrets.token_urlsafe(32)
    folder, owner = pathlib.Path(tempfile.mkdtemp(prefix="samplerd-")), os.getpid()
    environment = _environment(listen="127.0.0.1:0", token=token, read_token=read_token,
                               store=os.fspath(store or folder / "store"))
    with open(folder / "log", "wb") as log:
        # In a session of its own, Ctrl-C leaves the daemon to a program that is cleaning up.
        keeper = subprocess.Popen(["/bin/sh", "-c", _KEEPER, "samplerd", str(folder), *command],
                                  env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                  stderr=log, bufsize=0, start_new_session=True)
    assert keeper.stdin and keeper.stdout
    _lifelines.add(keeper.stdin)
    try:
        with Client(_await_url(keeper.stdout, folder / "log", start_timeout), token) as client:
            yield client
    finally:
        if os.getpid() == owner:
            keeper.communicate(b"\n")
