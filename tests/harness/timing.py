"""Waiting for things, and doing them at once."""

import concurrent.futures
import threading
import time

# Seconds until a wait counts as a hang: ample for a sanitizer's build on a busy machine.
PATIENCE = 60


def wait_until(condition, what, timeout=PATIENCE):
    """Returns the first true value of condition()."""
    deadline, pause = time.monotonic() + timeout, 0.002
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(1.5 * pause, 0.05)
    return value


def in_parallel(work, count):
    """Returns [work(0), ..., work(count - 1)], each from its own thread, all begun together."""
    gate = threading.Barrier(count)

    def begin(number):
        gate.wait(PATIENCE)
        return work(number)

    with concurrent.futures.ThreadPoolExecutor(count) as pool:
        return list(pool.map(begin, range(count)))
