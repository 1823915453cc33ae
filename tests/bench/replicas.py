"""What it costs to keep the state in PostgreSQL, where each draw must confirm its version."""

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


if __name__ == "__main__":
    program.main()
