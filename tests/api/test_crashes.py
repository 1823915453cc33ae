"""A hundred kill -9 at random moments, under concurrent writes, lose no answered write."""

import random
import time
import uuid

import pytest

from harness import DISTRIBUTIONS, in_parallel, wait_until
from harness.client import CUT_OFF

pytestmark = pytest.mark.one_store

CRASHES = 100
WRITERS = 4


class Writer:
    """Writes at random to an id of its own, and knows the weights that it must hold."""

    def __init__(self, api, number):
        self.api, self.random = api, random.Random(number)
        self.path = f"{DISTRIBUTIONS}/{uuid.UUID(int=number)}"
        self.weights, self.version, self.answered = None, 0, 0
        self.plan()

    def plan(self):
        """Chooses the next write, and works out the version and weights that it will leave."""
        choice, value = self.random.random(), self.random.randrange(1, 1000)
        if not self.weights or choice < 0.1:
            weights = [value] * self.random.choice([1, 300, 10_000])
            self.request = "PUT", self.path, weights
        elif choice < 0.15:
            weights, self.request = None, ("DELETE", self.path)
        else:
            weights = self.weights + [value]
            touched = self.random.choices(range(len(weights)), k=self.random.choice([1, 1, 500]))
            for index in touched:
                weights[index] += 1
            change = {"append": [value], "add": [[index, 1] for index in touched]}
            self.request = "PATCH", f"{self.path}/weights", change
        self.outcome = self.version + 1 if weights else 0, weights

    def write(self):
        reply = self.api.request(*self.request, headers={"Idempotency-Key": str(self.answered)},
                                 validate=False)
        assert reply.status < 300, reply
        self.version, self.weights = self.outcome
        self.answered += 1
        self.plan()

    def write_until_cut_off(self):
        with pytest.raises(CUT_OFF):
            while True:
                self.write()

    def read(self):
        reply = self.api.get(f"{self.path}/weights?limit=1000000", validate=False)
        return (0, None) if reply.status == 404 else (reply.json["version"], reply.json["weights"])

    def recover(self):
        """The write that was cut off happened whole or not at all, and its repeat counts once."""
        assert self.read() in ((self.version, self.weights), self.outcome)
        self.write()


def test_no_answered_write_is_lost(launch):
    daemon, moments = launch(), random.Random(0)
    writers = [Writer(daemon.api, number) for number in range(WRITERS)]

    def count_answered():
        return sum(writer.answered for writer in writers)

    def write_or_kill(number):
        if number < WRITERS:
            writers[number].write_until_cut_off()
        else:
            before = count_answered()
            wait_until(lambda: count_answered() > before, "a write to be answered")
            time.sleep(moments.uniform(0, 0.04))
            daemon.kill()

    for _ in range(CRASHES):
        in_parallel(write_or_kill, WRITERS + 1)
        daemon.start()
        for writer in writers:
            writer.recover()
    assert all(writer.read() == (writer.version, writer.weights) for writer in writers)
    assert count_answered() > WRITERS * CRASHES
