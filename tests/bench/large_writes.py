"""What large writes cost: to a small patch beside them, and to the disk."""

import contextlib
import json
import pathlib
import re
import statistics
import time

from harness.postgres import Postgres
from rig.inputs import BINARY, MILLION, register, time_registration, weights
from rig.load import Wrk
from rig.rows import Program, alone
from rig.servers import resident_bytes, samplerd

program = Program("Large writes")

SMALL = 1000


def measure(daemon):
    """One client patches a small table all the time. Yields the rows."""
    count, repeats = program.size((MILLION, 50), (100_000, 10))
    body, small = weights(count).tobytes() * repeats, register(daemon.api, SMALL)
    patcher = Wrk(daemon, f"{small.path}/weights", connections=1, patch=SMALL, pause=1)

    def one_round():
        with patcher.running():
            seconds, large = time_registration(daemon.api, body, BINARY, count, repeats)
        registering = patcher.outcome.worst_us / 1e3
        with patcher.running():
            large.delete().expect(204)
            time.sleep(program.size(2, 0.1))  # for the sweep
        return 1e3 * seconds, registering, patcher.outcome.worst_us / 1e3

    [rounds] = program.interleave(one_round, rounds=3)
    whole, registering, deleting = zip(*rounds)
    shares = [100 * worst / total for worst, total in zip(registering, whole)]
    yield alone(": registering 5e7 weights", "ms", statistics.median(whole))
    yield alone(": the worst patch meanwhile", "ms", statistics.median(registering))
    yield alone(": that as a share of the registration", "%", statistics.median(shares), at_most=5)
    yield alone(": the worst patch while they are deleted", "ms", statistics.median(deleting))


def on_store(database):
    with database as server:
        store = {"store": server.new_database()} if server else {}
        with samplerd(memory_limit="2G", **store) as daemon:
            yield from measure(daemon)


@program.benchmark("Beside a small patch, SQLite")
def on_sqlite():
    return on_store(contextlib.nullcontext())


@program.benchmark("Beside a small patch, PostgreSQL")
def on_postgres():
    return on_store(Postgres())


def written_bytes(daemon):
    """What it has made the kernel write to disk, in whole pages of memory."""
    return int(re.search(r"^write_bytes: (\d+)", pathlib.Path(f"/proc/{daemon.pid}/io").read_text(),
                         re.MULTILINE)[1])


@program.benchmark("A full population of 60 KB items")
def large_items():
    capacity, size = program.size(1000, 50), 60_000
    body = json.dumps({"items": [{"value": 1, "data": "g" * (size - 2)}]}).encode()

    def insert():
        start = time.perf_counter()
        reply = daemon.api.post(f"{made.path}/items", body=body, content_type="application/json",
                                validate=False)
        seconds = time.perf_counter() - start
        reply.expect()
        return seconds

    def turnover():
        before, times = written_bytes(daemon), [insert() for _ in range(capacity)]
        median = statistics.median(times)
        return (written_bytes(daemon) - before) / capacity / size, 1e3 * median, max(times) / median

    with samplerd() as daemon:
        idle, made = resident_bytes(daemon), daemon.api.create(weights=[], capacity=capacity)
        for _ in range(2):
            turnover()
        [rounds] = program.interleave(turnover)
        memory = (resident_bytes(daemon, peak=True) - idle) / capacity / size
    written, median, worst = map(statistics.median, zip(*rounds))
    yield alone(": written to disk", "times the data", written, at_most=2.5)
    yield alone(": peak memory, above idle", "times the data", memory, at_most=1.5)
    yield alone(": the median insert", "ms", median)
    yield alone(": the worst insert of a turnover", "times the median", worst, at_most=10)


if __name__ == "__main__":
    program.main()
