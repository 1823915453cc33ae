"""How long a small draw takes while the daemon is busy with writes."""

import contextlib
import json
import statistics
import time

from harness import Wire
from rig.inputs import BINARY, MILLION, json_body, register, sample_draws, time_registration
from rig.load import Wrk
from rig.rows import Program, alone
from rig.servers import samplerd

program = Program("Latency of 10 draws")

DRAWS = 10
WRITERS = 32
SELECTIONS = 40  # more than the 32 workers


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


def seconds_of(request):
    began = time.monotonic()
    request().expect()
    return time.monotonic() - began


@program.benchmark(f"While {SELECTIONS} ten-second selections run, the worst of 20")
def during_selections():
    with samplerd() as daemon, contextlib.ExitStack() as wires:
        api = daemon.api
        hard = api.create(fitness=[[int(row == case) for case in range(200)] for row in range(200)],
                          selection={"scheme": "lexicase", "goal": "min"})
        table, population = register(api, MILLION), api.create(weights=[], capacity=100)
        seconds = program.size(10, 1)
        count = int(100_000 * seconds / seconds_of(lambda: hard.draw(count=100_000)))
        for _ in range(SELECTIONS):
            wires.enter_context(Wire(daemon.url)).send_request(
                "POST", f"{hard.path}/draws", json.dumps({"count": count}).encode())
        time.sleep(4)  # until each has shown itself to be long
        for name, request in {
            "10 draws": lambda: table.draw(count=DRAWS),
            "20,000 draws": lambda: table.draw(count=20_000, accept=BINARY),
            "an insert": lambda: population.add({"value": 1}),
            "a one-shot formula": lambda: api.post("/v1/draws", {"log_pdf": "-x^4"}),
        }.items():
            worst = max(seconds_of(request) for _ in range(20))
            yield alone(f": {name}", "% of a selection", 100 * worst / seconds, at_most=2)
        assert api.metric("samplerd_pending_requests") == SELECTIONS


if __name__ == "__main__":
    program.main()
