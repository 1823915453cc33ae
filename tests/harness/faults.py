"""The switches of the daemon that tests/faults/inject.c is linked into."""

import ctypes
import mmap

from harness.paths import BUILD


class Switches(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64)
                for name in ("own_countdown", "sqlite_countdown", "disk_is_full")]


def launch_faulty(launch, folder, **settings):
    """Returns such a daemon, and its switches."""
    path = folder / "switches"
    path.write_bytes(bytes(Switches()))
    with open(path, "r+b") as file:
        switches = Switches.from_buffer(mmap.mmap(file.fileno(), 0))
    program = BUILD / "tests" / "faulty-samplerd"
    return launch(program=program, env={"FAULT_SWITCHES": path}, **settings), switches
