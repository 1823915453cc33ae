"""Each allocation on the request path fails in turn: an error, no leak, nothing changed.

Memory under memory_limit is counted here. The rest is watched by the sanitizer's build, at exit.
"""

import contextlib
import itertools
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution, wait_until
from harness.client import CUT_OFF
from harness.faults import launch_faulty

ID = uuid.UUID(int=1)
PATH = f"{DISTRIBUTIONS}/{ID}"
STORED = {"weights": {"a": 1, "b": 2, "c": 3}, "method": "cdf", "name": "stored",
          "data": [[1], None, "c"]}
UPDATE = {"append": {"d": 4}, "set": {"a": 5}, "add": [["b", 1]]}

REQUESTS = {
    "register": ("POST", DISTRIBUTIONS, {"fitness": [1, 2], "selection": {"scheme": "rank"}}),
    "replace": ("PUT", PATH, {"weights": [1, 2], "labels": ["x", "y"], "method": "radix"}),
    "table": ("PUT", f"{PATH}?charset=utf-16", "name;weight\nCafé;1,5\nTea;2\n".encode("utf-16")),
    "formula": ("PUT", PATH, {"pdf": "x^a", "params": {"a": 2}, "support": [0, 1], "start": [0.5]}),
    "large": ("POST", "/v1/draws", {"weights": [1] * 40_000, "count": 70_000, "seed": 1}),
    "update": ("PATCH", f"{PATH}/weights", UPDATE),
    "removal": ("PATCH", f"{PATH}/weights", {"remove": ["a", "z"], "missing": "ignore"}),
    "items": ("POST", f"{PATH}/items", {"items": [{"label": "a", "data": 1}, {"label": "d"}]}),
    "take": ("POST", f"{PATH}/take", {"seed": 1, "exclude": "b", "include": ["values", "data"]}),
    "decrement": ("POST", f"{PATH}/take", {"seed": 1, "count": 4, "by": "decrement"}),
    "options": ("PATCH", PATH, {"exponent": 2, "name": "squared"}),
    "population": ("PUT", PATH, {"fitness": {"a": [1, 2]}, "data": [1], "capacity": 2,
                                 "violations": [0], "selection": {"scheme": "nsga2"}}),
    "item": ("GET", f"{PATH}/items?label=a", None),
    "survivors": ("GET", f"{PATH}/survivors?count=2&include=values,data", None),
    "exclusion": ("GET", f"{PATH}/draws?exclude=a&beta=1&seed=1", None),
    "delete": ("DELETE", PATH, None),
    "list": ("GET", f"{DISTRIBUTIONS}?name=stored", None),
    "weights": ("GET", f"{PATH}/weights", None),
    "draws": ("GET", f"{PATH}/draws?count=3&seed=1&probabilities", None),
    "many draws": ("GET", f"{PATH}/draws?count=2000&seed=1", None),
    "distinct": ("POST", f"{PATH}/draws", {"count": 3, "seed": 1, "replace": False}),
    "counts": ("POST", f"{PATH}/draws", {"count": 99, "seed": 1, "output": "counts"}),
    "parents": ("POST", f"{PATH}/parents", {"count": 3, "seed": 1, "spread": "systematic"}),
    "one-shot": ("POST", "/v1/draws", {"pmf": "1", "support": [1, 6], "count": 3, "seed": 1}),
}


class Trial:
    """A daemon that holds STORED and nothing else whenever a request is about to be tried."""

    def __init__(self, launch, folder, countdown):
        # Under so small a limit no freed block is kept for reuse, and each large one is mapped.
        self.daemon, self.switches = launch_faulty(launch, folder, memory_limit="8M")
        self.api, self.countdown = self.daemon.api, countdown
        self.stored = Distribution(self.api, ID)
        self.reset()

    def call(self, method, path, body=None, headers=None):
        payload = {"body" if isinstance(body, bytes) else "json": body}
        return self.api.request(method, path, **payload, headers=headers, validate=False)

    def ids(self):
        return [each["id"] for each in self.call("GET", DISTRIBUTIONS).expect()["distributions"]]

    def clear(self):
        for id in self.ids():
            self.call("DELETE", f"{DISTRIBUTIONS}/{id}").expect(204)

    def reset(self):
        self.clear()
        self.call("PUT", PATH, STORED).expect(201)

    def state(self):
        """What is stored, less the ids and times that differ from one attempt to the next."""
        return len(self.ids()), self.call("GET", f"{PATH}/weights?include=data").body

    def attempt(self, nth, *request):
        """Returns the reply, or None if the request makes fewer allocations than that."""
        setattr(self.switches, self.countdown, nth)
        try:
            reply = self.call(*request)
            return None if getattr(self.switches, self.countdown) else reply
        finally:
            setattr(self.switches, self.countdown, 0)

    def assert_no_leak(self):
        self.clear()
        wait_until(lambda: self.api.metric("samplerd_memory_used_bytes") == 0, "memory to be freed")


def fail_each_allocation(trial, method, path, body):
    before, wanted, after = trial.state(), trial.call(method, path, body), trial.state()
    assert wanted.status < 300
    if after != before:
        trial.reset()
    refusals = 0
    for nth in itertools.count(1):
        request = method, path, body, {"Idempotency-Key": f"attempt {nth}"}
        if not (reply := trial.attempt(nth, *request)):
            return refusals
        refusals += reply.status >= 500
        if reply.status == 507:
            reply.problem("out_of_space")
            assert trial.state() == before, f"allocation {nth}"
            continue
        if reply.status == 503:
            reply = trial.call(*request)
        assert (reply.status, trial.state()) == (wanted.status, after), f"allocation {nth}: {reply}"
        if after == before:
            assert reply.body == wanted.body
        else:
            trial.reset()


@pytest.mark.parametrize("name", [name for name in REQUESTS if name != "delete"])
def test_the_daemons_own_allocations(launch, tmp_path, name):
    """A delete makes none."""
    trial = Trial(launch, tmp_path, "own_countdown")
    assert fail_each_allocation(trial, *REQUESTS[name]) > 0
    trial.assert_no_leak()


@pytest.mark.one_store
@pytest.mark.parametrize("name", ["replace", "update", "delete", "list"])
def test_sqlites_allocations(launch, tmp_path, name):
    trial = Trial(launch, tmp_path, "sqlite_countdown")
    assert fail_each_allocation(trial, *REQUESTS[name]) > 0
    trial.assert_no_leak()


def test_the_allocations_of_a_first_connection_and_a_first_use(launch, tmp_path):
    """Without memory for a connection, it can only be closed."""
    trial = Trial(launch, tmp_path, "own_countdown")
    trial.stored.update(**UPDATE).expect()
    request = REQUESTS["draws"]
    wanted = trial.call(*request).body
    for nth in itertools.count(1):
        trial.daemon.restart()
        with contextlib.suppress(*CUT_OFF):
            if not (reply := trial.attempt(nth, *request)):
                break
            assert reply.status in (503, 507) or reply.body == wanted, f"allocation {nth}: {reply}"
        assert trial.call(*request).body == wanted
    assert nth > 10
