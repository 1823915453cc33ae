"""No answered write is lost, none is applied twice and no draw is stale, whatever fails."""

import contextlib
import dataclasses
import random
import time

import pytest

import history
from harness.haproxy import Cluster
from harness.postgres import Postgres, Standby
from history import Draw, Recorder, Write
from load import await_progress, under_load

CLIENTS = 8
STEPS_BETWEEN_FAULTS = 200


@contextlib.contextmanager
def checked_history(cluster, disturbs=any, is_excused=lambda event: False):
    """Clients work for the length of the `with` block, and then their history is checked. Gives a
    function that waits until they have made progress. The faults must make `any` or `all` of the
    recorders repeat a request. The events that are excused are not checked."""
    recorders = [Recorder(cluster.api) for _ in range(2)]
    chances = [random.Random(number) for number in range(CLIENTS)]

    def let_them_work():
        await_progress(steps, STEPS_BETWEEN_FAULTS)

    with under_load(lambda n: recorders[n % 2].step(chances[n]), CLIENTS) as steps:
        let_them_work()
        yield let_them_work
        cluster.wait_until_whole()
        let_them_work()

    assert disturbs(recorder.repeats > 0 for recorder in recorders), "the faults met no request"
    for recorder in recorders:
        history.check([event for event in recorder.events if not is_excused(event)],
                      recorder.final_weights())


def test_a_history_of_kills_and_restarts_is_sequential():
    with (Postgres() as postgres, Cluster(postgres.url(), round_robin=True) as cluster,
          checked_history(cluster, disturbs=all) as let_them_work):
        for end_database in postgres.crash, postgres.stop, postgres.crash:
            for replica in cluster.replicas:
                let_them_work()
                replica.kill()
                let_them_work()
                replica.start()
            end_database()
            postgres.start()
            cluster.wait_until_whole()


def test_a_history_through_two_switchovers_is_sequential(primary, standby):
    with Standby(standby) as third:
        url = primary.reroute(primary.url(), primary.port, standby.port, third.port)
        with Cluster(url, round_robin=True) as cluster, checked_history(cluster) as let_them_work:
            standby.switch_over()
            let_them_work()
            third.switch_over()


def test_a_history_through_a_crash_failover_is_sequential(primary, standby):
    standby.make_synchronous()
    url = primary.reroute(primary.url(), primary.port, standby.port)
    with Cluster(url, round_robin=True) as cluster, checked_history(cluster) as let_them_work:
        primary.crash()
        standby.promote()
        let_them_work()
        primary.start()  # as a service manager would, and it takes itself for the primary
        cluster.replicas[0].kill()
        cluster.replicas[0].start()


def test_a_history_through_a_promotion_without_fencing_is_sequential(primary, standby):
    """Only a draw from a replica that has not yet seen the promotion may be stale."""
    standby.make_synchronous()
    url = primary.reroute(primary.url(), primary.port, standby.port)

    def is_excused(event):
        return isinstance(event, Draw) and event.ended > promoted and event.began < noticed

    with (Cluster(url, round_robin=True) as cluster,
          checked_history(cluster, is_excused=is_excused)):
        promoted = time.monotonic()
        standby.promote()
        for replica in cluster.replicas:
            replica.wait_for_log("primary is now .* timeline 2")
        noticed = time.monotonic()


def test_a_history_with_a_replica_cut_off_is_sequential(store, relay):
    with Cluster(store, round_robin=True, store_timeout="1s") as cluster:
        isolated = cluster.replicas[0].restart(store=relay.url)
        cluster.wait_until_whole()
        with checked_history(cluster) as let_them_work:
            relay.freeze()
            isolated.await_readiness(503)
            let_them_work()
            relay.thaw()


SOUND = [
    Write(0, 1, 1, "a", {"weights": [1, 1]}),
    Write(2, 5, 2, "b", {"add": [[0, 2]]}, condition="a"),
    Draw(3, 4, 1, "a", [0], [0.5]),
    Write(6, 7, 3, "c", {"add": [[1, 4]]}),
    Draw(8, 9, 3, "c", [1], [0.625]),
]


@pytest.mark.parametrize("place, alteration, complaint", [
    (3, {"version": 2}, "lost, or applied twice"),
    (3, {"version": 4}, "lost, or applied twice"),
    (3, {"change": {"add": [[1, 2]]}}, "not the sum"),
    (3, {"condition": "a"}, "unmet condition"),
    (3, {"began": 1.1, "ended": 1.2}, "stale"),
    (2, {"began": 5.1, "ended": 5.2}, "stale"),
    (4, {"etag": "d"}, "unwritten"),
    (4, {"probabilities": [0.25]}, "not from its version"),
])
def test_the_model_notices_each_kind_of_fault(place, alteration, complaint):
    history.check(SOUND, [3, 5])
    altered = [*SOUND[:place], dataclasses.replace(SOUND[place], **alteration), *SOUND[place + 1:]]
    with pytest.raises(AssertionError, match=complaint):
        history.check(altered, [3, 5])
