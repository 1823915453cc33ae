"""What it costs to keep the state in PostgreSQL, where each draw must confirm its version."""

import time

from harness.postgres import Postgres
from rig.inputs import MILLION, register
from rig.load import CONNECTIONS, draws_from, rates
from rig.rows import Program, versus
from rig.servers import samplerd

program = Program("PostgreSQL")


@program.benchmark(f"1 draw a request on {CONNECTIONS} connections")
def draws():
    with (Postgres() as database, samplerd() as embedded,
          samplerd(store=database.new_database()) as replica):
        local, shared = (f"{register(daemon.api, MILLION).path}/draws"
                         for daemon in (embedded, replica))
        fresh, theirs, stale = map(rates, program.interleave(
            draws_from(replica, f"{shared}?count=1", 1),
            draws_from(embedded, f"{local}?count=1", 1),
            draws_from(replica, f"{shared}?max_stale_ms=100", 1), rounds=7))
    yield versus(", fresh", "req/s", fresh, "the same on SQLite", theirs, 0.4)
    yield versus(", max_stale_ms=100", "req/s", stale, "the same on SQLite", theirs, 0.9)


@program.benchmark("Catching up among 100,000")
def catching_up():
    """The reader misses many writes. A load is the first draw from a twin that it has never had."""
    def milliseconds_to_draw(made):
        began = time.perf_counter()
        made.through(reader.api).draws(1)
        return 1e3 * (time.perf_counter() - began)

    def cool(made):
        for step in range(program.size(400, 10)):
            made.configure(selection={"temperature": 1 + 1 / (step + 1)}).expect()

    def add(made):
        for step in range(program.size(100, 2)):
            made.add(*[{"value": step}] * 100).expect()

    def new():
        return register(writer.api, 100_000, scale="fitness", scheme="boltzmann", capacity=100_000)

    def after(change):
        milliseconds_to_draw(made := new())
        change(made)
        return milliseconds_to_draw(made)

    with (Postgres() as database, samplerd(store=(url := database.new_database())) as writer,
          samplerd(store=url) as reader):
        loads, *others = program.interleave(lambda: milliseconds_to_draw(new()),
                                            lambda: after(cool), lambda: after(add), rounds=3)
    for name, ours in zip(("400 changes of temperature", "10,000 inserts"), others):
        yield versus(f", on {name}", "ms", ours, "a load", loads, 1 / 3)


if __name__ == "__main__":
    program.main()
