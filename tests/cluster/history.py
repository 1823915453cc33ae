"""Records what concurrent clients were told, and holds it to a sequential model.

Every answer names a version, so the order of the writes is known and need not be searched for.
"""

import dataclasses
import http.client
import math
import time
import uuid

from harness import wait_until

ITEMS = 8


@dataclasses.dataclass(frozen=True)
class Event:
    began: float
    ended: float
    version: int
    etag: str


@dataclasses.dataclass(frozen=True)
class Write(Event):
    change: dict  # the body of a PATCH, or of a PUT if it has "weights"
    condition: str | None = None


@dataclasses.dataclass(frozen=True)
class Draw(Event):
    draws: list
    probabilities: list


def apply(weights, change):
    weights = list(change.get("weights", weights))
    for item, value in change.get("set", []):
        weights[item] = value
    for item, value in change.get("add", []):
        weights[item] += value
    return weights


def check_order(events):
    """Whatever begins after a version was seen sees that version, or makes a later one."""
    finished, newest = sorted(events, key=lambda event: -event.ended), 0
    for event in sorted(events, key=lambda event: event.began):
        while finished and finished[-1].ended < event.began:
            newest = max(newest, finished.pop().version)
        assert event.version >= newest + isinstance(event, Write), f"stale after {newest}: {event}"


def check(events, final_weights):
    """The first event is the registration. Raises AssertionError unless all fit one sequence."""
    writes = sorted((e for e in events if isinstance(e, Write)), key=lambda write: write.version)
    assert [write.version for write in writes] == list(range(1, len(writes) + 1)), (
        "a write was lost, or applied twice")
    states, etags = [[]], [None] + [write.etag for write in writes]
    for write in writes:
        assert write.condition in (None, etags[write.version - 1]), f"unmet condition: {write}"
        states.append(apply(states[-1], write.change))
    assert final_weights == states[-1], "the weights are not the sum of the answered writes"

    check_order(events)
    for draw in (event for event in events if isinstance(event, Draw)):
        assert draw.version < len(etags) and draw.etag == etags[draw.version], f"unwritten: {draw}"
        weights = states[draw.version]
        for item, probability in zip(draw.draws, draw.probabilities, strict=True):
            assert math.isclose(probability, weights[item] / sum(weights), rel_tol=1e-12), (
                f"not from its version: {draw}")


class Recorder:
    """Works on one distribution as a careful client does: it repeats what got no answer."""

    def __init__(self, api):
        self.api, self.path = api, f"/v1/distributions/{uuid.uuid4()}"
        self.events, self.repeats = [], 0
        self._write({"weights": [1] * ITEMS})

    def _insist(self, method, path, body, headers=None):
        def answer():
            try:
                reply = self.api.request(method, self.path + path, body, headers=headers,
                                         validate=False)
                if reply.status not in (502, 503):
                    return reply
            except (OSError, http.client.HTTPException):
                pass
            self.repeats += 1

        return wait_until(answer, f"an answer to {method}")

    def _write(self, change, condition=None):
        began, headers = time.monotonic(), {"Idempotency-Key": str(uuid.uuid4())}
        route = ("PUT", "") if "weights" in change else ("PATCH", "/weights")
        reply = self._insist(*route, change, headers | {"If-Match": condition})
        if not (condition and reply.status == 412):
            version = reply.expect(200 if self.events else 201)["version"]
            ended = time.monotonic()
            self.events.append(Write(began, ended, version, reply.etag, change, condition))

    def _draw(self):
        began = time.monotonic()
        reply = self._insist("POST", "/draws", {"count": 4, "probabilities": True})
        drawn = reply.expect()
        self.events.append(Draw(began, time.monotonic(), drawn["version"], reply.etag,
                                drawn["draws"], drawn["probabilities"]))
        return reply.etag

    def step(self, chance):
        """Draws, and then makes one of the four kinds of write."""
        etag, kind = self._draw(), chance.random()
        edit = [[chance.randrange(ITEMS), chance.randint(1, 1000)]]
        if kind < 0.02:
            self._write({"weights": [chance.randint(1, 1000) for _ in range(ITEMS)]})
        elif kind < 0.3:
            self._write({"set": edit}, condition=etag if kind < 0.2 else None)
        else:
            self._write({"add": edit})

    def final_weights(self):
        return self._insist("GET", "/weights", None).expect()["weights"]
