"""Whether time and memory stay in proportion as tables, their number and the clients grow."""

import json
import resource

from harness import DISTRIBUTIONS
from rig.inputs import (MILLION, csv_body, json_body, register, sample_draws, time_registration,
                        weights)
from rig.load import CONNECTIONS, Fleet, Wrk
from rig.rows import Program, alone, versus
from rig.servers import resident_bytes, samplerd

program = Program("Scale")

MEBIBYTE = 2**20


def cost_of_registering(make_body, content_type, repeats):
    """A measure: the nanoseconds and the peak bytes that an item costs a new daemon."""
    count = program.size(MILLION, 100_000)
    body, items = make_body(count, repeats), count * repeats

    def measure():
        with samplerd() as daemon:
            before = resident_bytes(daemon)
            seconds, _ = time_registration(daemon.api, body, content_type, count, repeats)
            return 1e9 * seconds / items, (resident_bytes(daemon, peak=True) - before) / items

    return measure


def tenfold(make_body, content_type):
    large, small = program.interleave(cost_of_registering(make_body, content_type, repeats=10),
                                      cost_of_registering(make_body, content_type, repeats=1),
                                      rounds=3)
    names = (": time an item", "ns"), (": peak memory an item", "bytes")
    for (name, unit), ours, theirs in zip(names, zip(*large), zip(*small)):
        yield versus(name, unit, ours, "the same at 1e6", theirs, 0.5)


@program.benchmark("Registering 1e7 weights from JSON")
def large_json():
    return tenfold(json_body, "application/json")


@program.benchmark("Registering 1e7 labelled rows from CSV")
def large_csv():
    return tenfold(csv_body, "text/csv")


@program.benchmark("100,000 distributions of 10 weights")
def many_distributions():
    count, clients = program.size(100_000, 5000), 100
    body = json.dumps({"weights": weights(10).tolist()}).encode()
    with samplerd() as daemon, Fleet(daemon, clients) as fleet:
        fleet.request("GET", DISTRIBUTIONS)  # the connections' own memory is not the tables'
        before = resident_bytes(daemon)
        ids = {description["id"] for _ in range(count // clients)
               for description in fleet.request("POST", DISTRIBUTIONS, body, status=201)}
        assert len(ids) == count
        yield alone(": memory each", "bytes", (resident_bytes(daemon) - before) / count, 2000)


@program.benchmark("2,000 open connections")
def many_connections():
    count = 2000
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with samplerd() as daemon:
        path = f"{register(daemon.api, MILLION).path}/draws?count=10&seed=1"
        sample = sample_draws(daemon.api, path, 10)
        before = resident_bytes(daemon)
        with Fleet(daemon, count) as fleet:
            replies = [reply for _ in range(3) for reply in fleet.request("GET", path)]
            held = resident_bytes(daemon) - before
        ours, theirs = program.interleave(
            lambda: Wrk(daemon, path, count, len(sample)).run(3).rate,
            lambda: Wrk(daemon, path, CONNECTIONS, len(sample)).run(1).rate, rounds=3)
    yield alone(": wrong replies", "requests",
                3 * count - replies.count(json.loads(sample)), at_most=0)
    yield alone(": memory each", "KiB", held / count / 1024)
    yield versus(": 10 draws a request", "req/s", ours, f"the same at {CONNECTIONS}", theirs)


def overfill(items):
    """Registers four times the limit, and then has every table come back from the store."""
    limit = program.size(256, 96) * MEBIBYTE
    with samplerd(memory_limit=f"{limit // MEBIBYTE}M") as daemon:
        first = register(daemon.api, items)
        expected = first.draws(100)
        more = 4 * limit // first.description["bytes"]
        others = [register(daemon.api, items) for _ in range(more)]
        assert all(distribution.draws(100) == expected for distribution in [first, *others])
        yield alone(": peak memory", "x the limit", resident_bytes(daemon, peak=True) / limit, 1.25)


@program.benchmark("Four times memory_limit, in tables of 1e6")
def overfill_with_large_tables():
    return overfill(MILLION)


@program.benchmark("Four times memory_limit, in tables of 2e4")
def overfill_with_small_tables():
    return overfill(20_000)


if __name__ == "__main__":
    program.main()
