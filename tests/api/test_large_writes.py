"""Large and slow writes hold up no other distribution, and leave nothing behind in the store."""

import contextlib
import pathlib
import sqlite3
import struct

import pytest

from harness import DISTRIBUTIONS, Wire, wait_until
from harness.faults import launch_faulty
from harness.uploads import BINARY, upload_doubles

# Their values take more than one step, 4 MiB.
LARGE = 600_000

# Work that the daemon finished while the test was off the CPU shows nothing, so larger work
# follows. A daemon that made others wait would do so at every size.
SIZES = [1_000_000, 4_000_000, 16_000_000]

OVERTAKING_PATCHES = 3


@pytest.fixture
def daemon(launch):
    return launch(memory_limit="2G", store_timeout="1m")


def ones(count):
    return struct.pack("<d", 1) * count


def send_binary(wire, method, target, body):
    target += "&dtype=float64" if "?" in target else "?dtype=float64"
    wire.send_head(method, target, f"Content-Type: {BINARY}", f"Content-Length: {len(body)}")
    wire.send(body)


def select(store, query):
    with contextlib.closing(sqlite3.connect(pathlib.Path(store) / "samplerd.db")) as database:
        return database.execute(query).fetchone()[0]


def drafts(store):
    return select(store, "SELECT count(*) FROM samplerd_garbage WHERE written_ms > 0")


def wait_for_sweep(store):
    wait_until(lambda: select(store, "SELECT count(*) FROM samplerd_garbage") == 0, "the sweep")


def patch_past(wire, small):
    """Whether patches to `small` are all answered before the request on `wire`."""
    wire.await_delivery()
    for _ in range(OVERTAKING_PATCHES):
        small.update(add=[[0, 1]]).expect()
    return not wire.has_reply()


@pytest.mark.concurrent
@pytest.mark.one_store
def test_patches_commit_between_the_steps_of_a_replacement(daemon, store):
    made = daemon.api.create(weights=[1])

    def is_overtaken(size):
        with Wire(daemon.url) as wire:
            send_binary(wire, "PUT", made.path, ones(size))
            wait_until(lambda: drafts(store) or wire.has_reply(), "the first step")
            overtaken = patch_past(wire, made) and drafts(store)
            assert wire.reply().expect()["size"] == size
        return overtaken

    assert any(map(is_overtaken, SIZES))


@pytest.mark.concurrent
def test_patches_go_on_while_another_is_built(daemon):
    small = daemon.api.create(weights=[1])

    def is_overtaken(size):
        ranked = daemon.api.created(upload_doubles(daemon.api, ones(size), scale="fitness",
                                                   scheme="tournament"))
        with Wire(daemon.url) as wire:
            wire.send_request("PATCH", f"{ranked.path}/weights", b'{"set": [[0, 2]]}')
            overtaken = patch_past(wire, small)
            wire.reply().expect()
        return overtaken

    assert any(map(is_overtaken, SIZES))


@pytest.mark.concurrent
@pytest.mark.one_store
def test_patches_go_on_while_another_waits_for_a_long_draw(daemon):
    small, drawn = daemon.api.create(weights=[1]), daemon.api.create(weights=[1] * 1000)

    def is_overtaken(size):
        with Wire(daemon.url) as drawing, Wire(daemon.url) as writing:
            drawing.send_head("GET", f"{drawn.path}/draws?count={size // 2}&probabilities=true")
            drawing.await_delivery()
            small.draws(1)
            writing.send_request("PATCH", f"{drawn.path}/weights", b'{"add": [[0, 1]]}')
            overtaken = patch_past(writing, small)
            writing.reply().expect()
        return overtaken

    assert any(map(is_overtaken, SIZES))


@pytest.mark.concurrent
def test_a_small_table_loads_while_many_large_ones_do(daemon):
    api = daemon.api
    small = api.create(weights=[0, 1])

    def are_overtaken(size):
        large = [api.created(upload_doubles(api, ones(size // 2), scale="fitness", scheme="rank"))
                 for _ in range(5)]
        daemon.restart()
        with contextlib.ExitStack() as stack:
            wires = [stack.enter_context(Wire(daemon.url)) for _ in large]
            for wire, made in zip(wires, large):
                wire.send_head("GET", f"{made.path}/draws")
                wire.await_delivery()
            assert small.draws(1) == [1]
            return not any(wire.has_reply() for wire in wires)

    assert any(map(are_overtaken, SIZES))


def test_large_contents_and_patches_survive_a_compaction_and_a_restart(daemon):
    api = daemon.api
    made = api.created(upload_doubles(api, ones(LARGE)))
    made.update(append=[2] * LARGE, set=[[0, 3]]).expect()
    made.update(set=[[1, 4]]).expect()
    assert api.metric("samplerd_compactions_total") == 1
    before = made.draws(100)
    daemon.restart()
    assert made.draws(100) == before and made.read(limit=3)["weights"] == [3, 4, 1]
    assert made.read(offset=2 * LARGE - 1)["weights"] == [2]


@pytest.mark.one_store
def test_what_is_refused_replaced_or_deleted_is_swept(daemon, store):
    api = daemon.api
    replaced, deleted = (api.created(upload_doubles(api, ones(2 * LARGE))) for _ in range(2))
    api.put(replaced.path, body=ones(LARGE), content_type=BINARY, query={"dtype": "float64"},
            headers={"If-Match": '"other"'}).problem("version_mismatch")
    replaced.replace(weights=[0, 1]).expect()
    deleted.delete().expect(204)
    wait_for_sweep(store)
    assert daemon.restart() and replaced.draws(1) == [1]


@pytest.mark.one_store
def test_a_replacement_that_is_killed_halfway_changes_nothing(daemon, store):
    made = daemon.api.create(weights=[0, 1])

    def is_killed_halfway(size):
        made.replace(weights=[0, 1]).expect()
        with Wire(daemon.url) as wire:
            send_binary(wire, "PUT", made.path, ones(size))
            wait_until(lambda: drafts(store) or wire.has_reply(), "the first step")
            daemon.kill()
        is_halfway = drafts(store)
        daemon.start()
        return is_halfway

    assert any(map(is_killed_halfway, SIZES))
    assert made.read()["weights"] == [0, 1]
    wait_for_sweep(store)


@pytest.mark.one_store
def test_a_large_write_on_a_full_disk_is_refused_unless_it_is_a_repeat(launch, tmp_path):
    daemon, switches = launch_faulty(launch, tmp_path)
    api, key = daemon.api, {"Idempotency-Key": "large"}
    first = upload_doubles(api, ones(4 * LARGE), key)
    switches.disk_is_full = True
    upload_doubles(api, ones(4 * LARGE)).problem("out_of_space", mentions="disk")
    assert upload_doubles(api, ones(4 * LARGE), key).body == first.body
    assert len(api.get(DISTRIBUTIONS).expect()["distributions"]) == 1


@pytest.mark.one_store
@pytest.mark.parametrize("capacity, data", [(100, "x" * 1000), (500, None)], ids=["data", "plain"])
def test_the_store_of_a_population_stops_growing(daemon, store, capacity, data):
    made = daemon.api.create(weights=[], capacity=capacity)

    def size_after_turnovers(count):
        for _ in range(count * capacity // 50):
            made.add(*[{"value": 1, "data": data}] * 50).expect()
        daemon.stop()
        size = sum(path.stat().st_size for path in pathlib.Path(store).iterdir())
        daemon.start()
        return size

    after_ten = size_after_turnovers(10)
    assert size_after_turnovers(90) <= 1.5 * after_ten
