"""How long a small draw takes while the daemon is busy with writes."""

import statistics
import time

from rig.inputs import MILLION, json_body, register, sample_draws, time_registration
from rig.load import Wrk
from rig.rows import Program, alone
from rig.servers import samplerd

program = Program("Latency of 10 draws")

DRAWS = 10
WRITERS = 32


def observe(daemon, distribution):
    """One client that pauses for a millisecond, so that it leaves the core to the writes."""
    path = f"{distribution.path}/draws?count={DRAWS}"
    sample_draws(daemon.api, path, DRAWS)
    return Wrk(daemon, path, connections=1, pause=1).running()


def latencies(outcome):
    yield alone(": median", "ms", outcome.median_us / 1e3)
    yield alone(": 99th percentile", "ms", outcome.p99_us / 1e3)
    yield alone(": worst", "ms", outcome.worst_us / 1e3)


@program.benchmark("With nothing else to do")
def idle():
    with samplerd() as daemon, observe(daemon, register(daemon.api, MILLION)) as reader:
        time.sleep(program.size(5, 0.5))
    return latencies(reader.outcome)


@program.benchmark("While 1e7 weights are registered from JSON")
def during_registration():
    count = program.size(MILLION, 100_000)
    body = json_body(count, repeats=10)
    with samplerd() as daemon, observe(daemon, register(daemon.api, MILLION)) as reader:
        [seconds] = program.interleave(
            lambda: time_registration(daemon.api, body, "application/json", count, repeats=10)[0],
            rounds=3)
    yield from latencies(reader.outcome)
    yield alone(": the registration itself", "ms", 1e3 * statistics.median(seconds))


@program.benchmark(f"While {WRITERS} clients patch the same table")
def during_patches():
    with samplerd() as daemon:
        distribution = register(daemon.api, MILLION)
        writers = Wrk(daemon, f"{distribution.path}/weights", WRITERS, patch=MILLION)
        with writers.running(), observe(daemon, distribution) as reader:
            time.sleep(program.size(5, 0.5))
    yield from latencies(reader.outcome)
    yield alone(": the median patch itself", "ms", writers.outcome.median_us / 1e3)


if __name__ == "__main__":
    program.main()
