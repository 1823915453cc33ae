"""Whether memory stays flat under a mixed load. The set of live distributions does not grow."""

import contextlib
import itertools
import random
import socket
import statistics
import time
import urllib.parse
import uuid

from harness import DISTRIBUTIONS, Distribution, in_parallel
from rig.inputs import BINARY, MILLION, csv_body, register
from rig.load import Wrk
from rig.rows import Program, alone
from rig.servers import resident_bytes, samplerd

program = Program("Scale")

USERS = 3
SIZES = (10, 1000, 20_000)
FORMULAS = ({"pmf": "exp(-m)*m^k/factorial(k)", "params": {"m": 30}}, {"pdf": "exp(-x^2/2)"})


class User:
    """Does each of its chores in turn, with sizes picked at random."""

    def __init__(self, daemon, shared, seed):
        self.daemon, self.api, self.shared = daemon, daemon.api, shared
        self.random = random.Random(seed)
        self.own = Distribution(self.api, uuid.uuid4())
        self.own.replace(weights=[1]).expect(201)

    def values(self):
        return [self.random.random() + 1 for _ in range(self.random.choice(SIZES))]

    def replace_and_patch(self):
        self.own.replace(weights=self.values(),
                         method=self.random.choice(("alias", "radix", "cdf"))).expect()
        self.own.update(append=[1, 2], set=[[0, 5]],
                        headers={"Idempotency-Key": str(uuid.uuid4())}).expect()
        self.own.draws(5, replace=False)
        self.own.draw(count=MILLION, output="counts", accept=BINARY).expect()

    def upload_and_delete(self):
        table = self.api.created(self.api.post(
            DISTRIBUTIONS, body=csv_body(self.random.choice(SIZES)), content_type="text/csv"))
        table.draws(100)
        table.read(limit=100)
        table.delete().expect(204)

    def let_expire(self):
        self.api.create(**self.random.choice(FORMULAS), ttl_seconds=5).draws(100)

    def select_parents(self):
        self.api.post("/v1/parents", {"fitness": self.values(), "count": 50,
                                      "selection": {"scheme": "tournament"}}).expect()

    def draw_in_bulk(self):
        assert len(self.shared.draw(count=250_000, accept=BINARY).expect()) == 4 * 250_000

    def make_mistakes(self):
        self.api.define(weights=self.values() + [-1]).problem("bad_weight")
        self.api.post(DISTRIBUTIONS, body=b'{"weights": [1,').problem("bad_json")
        Distribution(self.api, uuid.uuid4()).draw().problem("not_found")

    def vanish_in_an_upload(self):
        address = urllib.parse.urlsplit(self.daemon.url)
        with socket.create_connection((address.hostname, address.port)) as connection:
            connection.sendall(f"POST {DISTRIBUTIONS} HTTP/1.1\r\nHost: {address.netloc}\r\n"
                               f"Content-Length: 20000\r\n\r\n[{'1,' * 5000}".encode())

    def look_around(self):
        self.api.get(DISTRIBUTIONS, query={"limit": 10}).expect()
        self.api.get("/metrics").expect()

    def work_until(self, deadline):
        """Returns the daemon's resident bytes after each chore, with the time."""
        chores = itertools.cycle((
            self.replace_and_patch, self.upload_and_delete, self.let_expire, self.select_parents,
            self.draw_in_bulk, self.make_mistakes, self.vanish_in_an_upload, self.look_around))
        readings = []
        while time.monotonic() < deadline:
            next(chores)()
            readings.append((time.monotonic(), resident_bytes(self.daemon)))
        return readings


def median_between(readings, start, end):
    return statistics.median(size for when, size in readings if start <= when <= end)


@program.benchmark("Five minutes of mixed load")
def soak():
    minute = program.size(60, 2)
    with samplerd() as daemon, contextlib.ExitStack() as background:
        shared = register(daemon.api, MILLION)
        loads = [Wrk(daemon, f"{shared.path}/draws?count=100", connections=16, pause=1),
                 Wrk(daemon, f"{shared.path}/weights", connections=4, pause=1, patch=MILLION)]
        for load in loads:
            background.enter_context(load.running())
        began = time.monotonic()
        readings = sum(in_parallel(
            lambda seed: User(daemon, shared, seed).work_until(began + 5 * minute), USERS), [])
    second, fifth = (median_between(readings, began + start * minute, began + (start + 1) * minute)
                     for start in (1, 4))
    yield alone(": small draws and patches", "requests",
                sum(load.outcome.replies for load in loads))
    yield alone(": memory in the fifth", "MiB", fifth / 2**20)
    yield alone(": growth since the second", "%", 100 * (fifth / second - 1), at_most=5)


if __name__ == "__main__":
    program.main()
