"""No answered write is lost, none is applied twice and no draw is stale, whatever is killed."""

import dataclasses
import random

import pytest

import history
from harness import wait_until
from harness.haproxy import Cluster
from harness.postgres import Postgres
from history import Draw, Recorder, Write
from load import under_load

CLIENTS = 8
STEPS_BETWEEN_FAULTS = 200


def test_a_history_of_kills_and_restarts_is_sequential():
    with Postgres() as postgres, Cluster(postgres.url(), round_robin=True) as cluster:
        recorders = [Recorder(cluster.api) for _ in range(2)]
        chances = [random.Random(number) for number in range(CLIENTS)]

        def let_them_work():
            goal = sum(steps) + STEPS_BETWEEN_FAULTS
            wait_until(lambda: sum(steps) >= goal, "the clients to make progress")

        with under_load(lambda n: recorders[n % 2].step(chances[n]), CLIENTS) as steps:
            for end_database in postgres.crash, postgres.stop, postgres.crash:
                for replica in cluster.replicas:
                    let_them_work()
                    replica.kill()
                    let_them_work()
                    replica.start()
                end_database()
                postgres.start()
                cluster.wait_until_whole()
            let_them_work()

        for recorder in recorders:
            assert recorder.repeats > 0, "the faults met no request"
            history.check(recorder.events, recorder.final_weights())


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
