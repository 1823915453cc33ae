"""What a batch saves, against the same requests sent one by one."""

import contextlib
import json

from harness.postgres import Postgres
from populations import CAPACITY, CLIENTS, DATA, Population
from rig.inputs import register
from rig.load import CONNECTIONS, ROUND, Wrk
from rig.rows import Program, versus
from rig.servers import samplerd

program = Program("Batches")

BATCH = "/v1/batch"
IDS = 16
ALONE = "one by one"


def sixteen_draws(daemon):
    """The daemon's processor time for them, in one batch and alone."""
    paths = [f"{register(daemon.api, 1000).path}/draws" for _ in range(IDS)]
    batch = {"requests": [{"path": path} for path in paths]}
    sample = daemon.api.post(BATCH, batch)
    assert [len(reply["body"]["draws"]) for reply in sample.expect()["replies"]] == [1] * IDS
    together = Wrk(daemon, BATCH, CONNECTIONS, len(sample.body), post=json.dumps(batch))
    apart = Wrk(daemon, "/", CONNECTIONS, paths=" ".join(paths))
    return program.interleave(lambda: together.run(ROUND).server_us,
                              lambda: IDS * apart.run(ROUND).server_us)


@program.benchmark(f"{IDS} draws from {IDS} ids, server's CPU time")
def draws():
    for name, database in ("SQLite", contextlib.nullcontext), ("PostgreSQL", Postgres):
        with database() as server:
            with samplerd(**{"store": server.new_database()} if server else {}) as daemon:
                ours, theirs = sixteen_draws(daemon)
        yield versus(f", on {name}", "µs", ours, ALONE, theirs, 3)


@program.benchmark("A birth: an insert, and a pair of parents with data")
def births():
    def in_one(population, clients):
        made = population.made
        before = made.describe().expect()["version"]
        outcome = Wrk(daemon, f"{made.path}/items", clients, insert=population.born,
                      birth="batch").run(ROUND)
        assert made.describe().expect()["version"] - before >= outcome.replies
        assert outcome.bytes > 2 * len(DATA) * outcome.replies
        population.born += outcome.replies + clients
        return outcome.rate

    with samplerd() as daemon:
        population = Population(daemon)
        population.insert(CAPACITY)
        for clients in 1, CLIENTS:
            ours, theirs, floor = program.interleave(
                lambda: in_one(population, clients),
                lambda: population.insert_rate(clients, birth="apart") / 2,
                lambda: population.insert_rate(clients))
            name = f", {clients} at a time"
            yield versus(name, "births/s", ours, ALONE, theirs, 1.3)
            yield versus(f"{name}, against its floor", "births/s", ours, "the insert alone", floor)


if __name__ == "__main__":
    program.main()
