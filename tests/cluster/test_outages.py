"""The database goes away, hangs, fills up, or leaves a commit in doubt."""

import concurrent.futures
import contextlib
import uuid

import pytest

from harness import DISTRIBUTIONS, Daemon, in_parallel, wait_until
from harness.postgres import Postgres

FOR_A_DAY = {"max_stale_ms": 86_400_000}


@pytest.fixture(scope="module")
def postgres():
    """These tests stop it, so they have their own."""
    with Postgres(durable=False) as server:
        yield server


def assert_serves_without_database(replica, die):
    """Without the database it refuses what needs one, and does the rest."""
    requests = [die.draw, die.describe, die.delete, lambda: die.update(add=[[0, 1]]),
                lambda: replica.api.get(DISTRIBUTIONS), lambda: replica.api.define(weights=[1])]
    for reply in in_parallel(lambda n: requests[n % 6](), 18):
        reply.problem("unavailable")
        assert "Retry-After" in reply.headers
    assert die.draws(2, **FOR_A_DAY) == [1, 1]
    assert replica.api.post("/v1/draws", {"weights": [0, 1]}).expect()["draws"] == [1]
    replica.api.get("/healthz").expect()
    replica.await_readiness(503)
    assert replica.api.metric("samplerd_store_errors_total") > 0


def assert_recovers(replica, die):
    replica.await_readiness()
    assert die.update(append=[0]).expect()["version"] == 2
    assert die.draws(2) == [1, 1]


def test_a_replica_outlives_the_database(launch, postgres):
    replica = launch()
    die = replica.api.create(weights=[0, 1])
    postgres.crash()
    try:
        assert_serves_without_database(replica, die)
    finally:
        postgres.start()
    assert_recovers(replica, die)
    assert postgres.password not in replica.log


def test_a_replica_gives_up_on_a_database_that_hangs(launch, relay):
    replica = launch(store=relay.url, store_timeout="2s")
    die = replica.api.create(weights=[0, 1])
    relay.freeze()
    assert_serves_without_database(replica, die)
    relay.thaw()
    assert_recovers(replica, die)


def test_connections_that_were_closed_while_idle_cost_no_request(launch, postgres, store):
    replica = launch()
    die = replica.api.create(weights=[0, 1])
    replica.api.get(DISTRIBUTIONS).expect()
    closed = postgres.sql("SELECT count(pg_terminate_backend(pid, 60000)) FROM pg_stat_activity"
                          " WHERE application_name = 'samplerd' AND state = 'idle'")
    assert int(closed) >= 2
    assert die.draws(1) == [1]
    die.update(add=[[0, 1]]).expect()
    for _ in range(8):
        replica.api.get(DISTRIBUTIONS).expect()


def test_a_replica_waits_for_the_database_at_its_start(postgres, store):
    replica = Daemon(store=store)
    postgres.stop()
    with concurrent.futures.ThreadPoolExecutor() as pool, contextlib.ExitStack() as running:
        started = pool.submit(running.enter_context, replica)
        try:
            wait_until(lambda: replica.process and "cannot reach" in replica.log, "a complaint")
        finally:
            postgres.start()
        assert started.result().api.create(weights=[0, 1]).draws(1) == [1]


@pytest.mark.parametrize("fault, happened", [("lose_next_commit", False),
                                             ("lose_next_acknowledgement", True)])
def test_a_commit_in_doubt_leaves_no_wrong_table(launch, relay, fault, happened):
    replica, key = launch(store=relay.url), {"Idempotency-Key": str(uuid.uuid4())}
    die = replica.api.create(weights=[1, 0])
    getattr(relay, fault)()
    die.update(key, set=[[0, 0]], add=[[1, 1]]).problem("unavailable")
    replica.await_readiness()
    drawn = die.draw().expect()
    assert (drawn["version"], drawn["draws"]) == ((2, [1]) if happened else (1, [0]))

    assert die.update(key, set=[[0, 0]], add=[[1, 1]]).expect()["version"] == 2
    assert die.read()["weights"] == [0, 1]


def test_a_lost_commit_is_not_confused_with_another_of_its_version(launch, relay):
    unlucky, other = launch(store=relay.url), launch()
    die = unlucky.api.create(weights=[1, 0, 0])
    relay.lose_next_commit()
    die.update(set=[[0, 0], [1, 1]]).problem("unavailable")
    die.through(other.api).update(set=[[0, 0], [2, 1]]).expect()
    unlucky.await_readiness()
    assert die.draws(1, **FOR_A_DAY) in ([0], [2])
    assert die.draws(1) == [2]


def test_a_repeat_waits_for_a_commit_that_is_still_under_way(launch, relay, postgres):
    replica, key = launch(store=relay.url, store_timeout="60s"), {"Idempotency-Key": "late"}
    die = replica.api.create(weights=[1])
    relay.delay_next_commit()
    die.update(key, add=[[0, 1]]).problem("unavailable")
    replica.await_readiness()
    assert die.read()["weights"] == [1]

    def work(number):
        if number == 0:
            return die.update(key, add=[[0, 1]]).expect()["version"]
        wait_until(lambda: postgres.sql("SELECT 1 FROM pg_locks WHERE NOT granted"), "the repeat")
        relay.deliver_commit()

    assert in_parallel(work, 2)[0] == 2
    assert die.read()["weights"] == [2]


def test_a_replica_that_falls_silent_in_a_write_loses_its_locks(launch, relay):
    silent, other = launch(store=relay.url, store_timeout="1s"), launch(store_timeout="60s")
    die = other.api.create(weights=[1])
    silent.await_readiness()
    relay.delay_next_commit()
    die.through(silent.api).update(add=[[0, 100]]).problem("unavailable")
    assert die.update(add=[[0, 1]]).expect()["version"] == 2
    assert die.read()["weights"] == [2]


def test_a_full_database_refuses_writes_until_there_is_room(launch, postgres, store):
    die = launch().api.create(weights=[0, 1])
    postgres.sql("""
        CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
        CREATE TRIGGER filled BEFORE INSERT ON samplerd_chunks EXECUTE FUNCTION fill();""", store)
    die.update(set=[[0, 1e9]]).problem("out_of_space")
    die.replace(weights=[1]).problem("out_of_space")
    assert die.draws(3) == [1, 1, 1]
    postgres.sql("DROP TRIGGER filled ON samplerd_chunks", store)
    assert die.update(append=[0]).expect()["version"] == 2
