"""Clients that keep working while a test breaks things."""

import concurrent.futures
import contextlib
import threading

from harness import wait_until


@contextlib.contextmanager
def under_load(step, clients):
    """Each client repeats step(its number) for the length of the `with` block, and fails it if a
    step fails. Gives the list of how many steps each has taken."""
    steps, stopping = [0] * clients, threading.Event()

    def work(number):
        while not stopping.is_set():
            step(number)
            steps[number] += 1

    with concurrent.futures.ThreadPoolExecutor(clients) as pool:
        workers = [pool.submit(work, number) for number in range(clients)]
        try:
            yield steps
        finally:
            stopping.set()
            for worker in workers:
                worker.result()


def await_progress(steps, count):
    """Waits until the clients of under_load() have taken `count` more steps between them."""
    goal = sum(steps) + count
    wait_until(lambda: sum(steps) >= goal, "the clients to make progress")
