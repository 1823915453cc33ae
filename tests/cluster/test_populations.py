"""Workers share a population through a round-robin balancer while its replicas are killed."""

import contextlib
import random
import time
import uuid

import pytest

from harness import Distribution, wait_until
from harness.client import CUT_OFF
from harness.haproxy import Cluster
from harness.population import Population
from history import Event, Write, check_order
from load import await_progress, under_load

WORKERS = 8
STEPS_BETWEEN_FAULTS = 100


class Workers:
    def __init__(self, api, definition):
        self.made, self.model = Distribution(api, uuid.uuid4()), Population(definition)
        self.made.replace(**definition).expect(201)
        self.chances = [random.Random(number) for number in range(WORKERS)]
        self.writes, self.parents, self.events, self.repeats = {}, [], [], 0

    def insist(self, method, route, body=None):
        """Repeats a request under one idempotency key until a replica answers it."""
        key = {"Idempotency-Key": str(uuid.uuid4())}

        def answer():
            with contextlib.suppress(OSError, *CUT_OFF):
                reply = self.made.client.request(method, self.made.path + route, body, headers=key,
                                                 validate=False)
                if reply.status not in (502, 503):
                    return reply
            self.repeats += 1

        return wait_until(answer, f"an answer to {method}")

    def step(self, number):
        write, began = self.model.random_write(self.chances[number]), time.monotonic()
        told = self.insist(*write).expect()
        assert self.writes.setdefault(told["version"], (write, told))[0] is write
        self.events.append(Write(began, time.monotonic(), told["version"], "", write[2]))

        began, reply = time.monotonic(), self.insist("GET", "/parents?include=values,data")
        if reply.status != 200:
            reply.problem("not_enough_items")
            return
        self.parents.append(reply.json)
        self.events.append(Event(began, time.monotonic(), reply.json["version"], ""))

    def check(self):
        assert sorted(self.writes) == list(range(2, len(self.writes) + 2)), "lost or applied twice"
        check_order(self.events)
        contents = {}
        for version in sorted(self.writes):
            self.model.apply(*self.writes[version])
            contents[version] = self.model.contents()
        for drawn in self.parents:
            held, [pair] = contents[drawn["version"]], drawn["parents"]
            for sent, kept in ("labels", "labels"), ("values", "weights"), ("data", "data"):
                assert drawn[sent] == [[held[kept][index] for index in pair]]


@pytest.mark.parametrize("definition", [
    {"weights": [], "capacity": 40, "method": "cdf"},
    {"fitness": [], "capacity": 40, "evict": "worst", "selection": {"scheme": "tournament"}}])
def test_a_history_with_killed_replicas_agrees_with_the_model(store, definition):
    with Cluster(store, round_robin=True) as cluster:
        workers = Workers(cluster.api, definition)
        with under_load(workers.step, WORKERS) as steps:
            for replica in cluster.replicas:
                for fault in replica.kill, replica.start:
                    fault()
                    await_progress(steps, STEPS_BETWEEN_FAULTS)
        assert workers.parents
        workers.check()
        for replica in cluster.replicas:
            stored = workers.made.through(replica.api).read(include="data")
            assert stored | workers.model.contents() == stored
