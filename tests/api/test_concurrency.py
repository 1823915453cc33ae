"""What holds while many clients write and draw at once."""

import collections
import threading
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution, in_parallel
from harness.specimens import METHODS

pytestmark = pytest.mark.concurrent

CLIENTS = 8


def read_during(write, read, readers=3):
    """Runs write() once, while `readers` threads call read(their number) again and again."""
    finished = threading.Event()

    def work(number):
        if number == readers:
            try:
                return write()
            finally:
                finished.set()
        read(number)
        while not finished.is_set():
            read(number)

    in_parallel(work, readers + 1)


def test_no_add_is_lost(api):
    made = api.create(weights=[1] * (CLIENTS + 1))

    def add(number):
        return [made.update(add=[[number, 1], [CLIENTS, 1]]).expect()["version"] for _ in range(25)]

    versions = sum(in_parallel(add, CLIENTS), [])
    assert sorted(versions) == list(range(2, 2 + 25 * CLIENTS))
    assert made.read()["weights"] == [26] * CLIENTS + [1 + 25 * CLIENTS]


def test_a_refused_update_does_not_disturb_those_committed_with_it(api):
    made = api.create(weights={"first": 1})

    def append(number):
        for step in range(15):
            label = f"{number}.{step}"
            made.update(append={label: 1}, add={label: -2}).problem("bad_weight")
            size = made.update(append={label: number}, add={label: step}).expect()["size"]
            stored = made.read(offset=size - 1, limit=1)
            assert (stored["labels"], stored["weights"]) == ([label], [number + step])

    in_parallel(append, CLIENTS)
    assert made.describe().expect()["size"] == 1 + 15 * CLIENTS


@pytest.mark.parametrize("method", METHODS)
def test_a_reply_is_drawn_from_the_one_version_that_it_names(api, method):
    """Version v can only give the items v and 5000 + v, which lie in different blocks."""
    def weights_of(version):
        return [int(index % 5000 == version) for index in range(10_000)]

    made = api.create(weights=weights_of(1), method=method)

    def write():
        for version in range(2, 40):
            if version % 10:
                made.update(set=[[base + version - age, 1 - age]
                                 for base in (0, 5000) for age in (0, 1)]).expect()
            else:
                made.replace(weights=weights_of(version), method=method).expect()
            assert made.draw().expect()["version"] == version

    def read(number):
        reply = made.draw(count=[100, 3000, 100_000][number], seed=1).expect()
        assert set(reply["draws"]) == {reply["version"], 5000 + reply["version"]}

    read_during(write, read)


def test_labels_grow_under_readers(api):
    made = api.create(weights={"0": 1})

    def write():
        for size in range(1, 2000, 50):
            made.update(append={str(index): 1 for index in range(size, size + 50)}).expect()

    def read(number):
        reply = made.draw(count=[10, 1000, 20_000][number]).expect()
        assert reply["labels"] == list(map(str, reply["draws"]))

    read_during(write, read)


def test_an_id_comes_and_goes_under_readers(api):
    own = Distribution(api, uuid.uuid4())

    def write():
        for item in range(25):
            own.replace(weights=[0] * item + [1]).expect(201)
            assert own.draws(1) == [item]
            own.delete().expect(204)
            own.draw().problem("not_found")

    def read(number):
        reply = own.draw(count=100**number)
        assert reply.status == 404 or len(set(reply.expect()["draws"])) == 1

    read_during(write, read)


def test_one_of_the_writers_that_hold_an_etag_wins(api):
    made = api.create(weights=[1])
    for version in range(2, 7):
        condition = {"If-Match": made.describe().etag}
        statuses = in_parallel(lambda _: made.update(condition, add=[[0, 1]]).status, CLIENTS)
        assert collections.Counter(statuses) == {200: 1, 412: CLIENTS - 1}
        assert made.read()["weights"] == [version]


def test_one_of_the_puts_to_a_new_id_registers_it(api):
    own = Distribution(api, uuid.uuid4())
    replies = in_parallel(lambda number: own.replace(weights=[1] * (number + 1)), CLIENTS)
    outcomes = sorted((reply.json["version"], reply.status) for reply in replies)
    assert outcomes == [(1, 201)] + [(version, 200) for version in range(2, CLIENTS + 1)]
    assert own.describe().expect() in [r.json for r in replies if r.json["version"] == CLIENTS]


def test_simultaneous_repeats_take_effect_once(api):
    made = api.create(weights=[1])
    for _ in range(5):
        key = {"Idempotency-Key": str(uuid.uuid4())}
        updates = in_parallel(lambda _: made.update(key, add=[[0, 1]]).expect(), CLIENTS)
        posts = in_parallel(lambda _: api.post(DISTRIBUTIONS, [1], headers=key).expect(201),
                            CLIENTS)
        assert updates == updates[:1] * CLIENTS and posts == posts[:1] * CLIENTS
    assert made.read()["weights"] == [6]


def test_many_first_uses_share_one_load(launch):
    daemon = launch(threads=4)
    made = daemon.api.create(weights=list(range(50_000)))
    made.update(set=[[0, 1e9]]).expect()
    before = made.draws(100)
    daemon.restart()
    assert in_parallel(lambda _: made.draws(100), CLIENTS) == [before] * CLIENTS
