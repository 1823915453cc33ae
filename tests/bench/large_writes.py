"""How long a small patch waits while another distribution is registered or deleted."""

import contextlib
import statistics
import time

from harness.postgres import Postgres
from rig.inputs import BINARY, MILLION, register, time_registration, weights
from rig.load import Wrk
from rig.rows import Program, alone
from rig.servers import samplerd

program = Program("A small patch beside a large write")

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


@program.benchmark("SQLite")
def on_sqlite():
    return on_store(contextlib.nullcontext())


@program.benchmark("PostgreSQL")
def on_postgres():
    return on_store(Postgres())


if __name__ == "__main__":
    program.main()
