"""A full disk, and a store that is damaged or too new."""

import contextlib
import pathlib
import resource
import sqlite3

import pytest

from harness import DISTRIBUTIONS, run_samplerd, wait_until
from harness.faults import launch_faulty

pytestmark = pytest.mark.one_store

DATABASE = "samplerd.db"


@contextlib.contextmanager
def no_space(daemon, switches):
    switches.disk_is_full = True
    yield
    switches.disk_is_full = False


@contextlib.contextmanager
def file_size_limit(daemon, switches):
    before = resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (2**18, before[1]))
    yield
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("full_disk", [no_space, file_size_limit])
def test_a_full_disk_stops_writes_alone_and_only_while_it_is_full(launch, tmp_path, full_disk):
    daemon, switches = launch_faulty(launch, tmp_path)
    api, many = daemon.api, {f"item {index}": index for index in range(30_000)}
    cold = api.create(weights=[0, 1])
    daemon.restart()
    made = api.create(weights={"a": 1, "b": 2})
    before = made.read(), made.draws(20)

    with full_disk(daemon, switches):
        for reply in (api.define(weights=many), made.replace(weights=many),
                      made.update(append=many, headers={"Idempotency-Key": "again"})):
            reply.problem("out_of_space", mentions="disk")
        assert (made.read(), made.draws(20)) == before and cold.draws(1) == [1]
        assert len(api.get(DISTRIBUTIONS).expect()["distributions"]) == 2
        assert api.metric("samplerd_store_errors_total") >= 3

    made.update(append=many, headers={"Idempotency-Key": "again"}).expect()
    daemon.kill()
    daemon.start()
    assert made.read()["version"] == 2 and made.read()["labels"] == ["a", "b", *many]


@pytest.mark.parametrize("full_disk", [no_space, file_size_limit])
def test_small_writes_that_fill_the_disk_are_kept_exactly_if_answered(launch, tmp_path, full_disk):
    daemon, switches = launch_faulty(launch, tmp_path)
    made, statuses = daemon.api.create(weights=[1]), []
    with full_disk(daemon, switches):
        while statuses.count(507) < 3:
            assert len(statuses) < 1000
            statuses.append(made.update(append=[1] * 100).status)
    daemon.kill()
    daemon.start()
    assert set(statuses) <= {200, 507}
    assert len(made.read()["weights"]) == 1 + 100 * statuses.count(200)


def test_store_up_shows_a_fault_until_it_is_over(launch, store):
    api = launch(store_timeout="100ms").api
    made = api.create(weights=[0, 1])
    assert api.metric("samplerd_store_up") == 1
    with contextlib.closing(sqlite3.connect(pathlib.Path(store) / DATABASE)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        made.update(add=[[0, 1]]).problem("unavailable")
        assert api.metric("samplerd_store_up") == 0 and made.draws(1) == [1]
    wait_until(lambda: api.metric("samplerd_store_up") == 1, "the store to be probed")


def execute(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / DATABASE)) as database, database:
        assert database.execute(statement).rowcount != 0


def rewrite(folder, change):
    (folder / DATABASE).write_bytes(change((folder / DATABASE).read_bytes()))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("verdict, harm, how", [
    ("newer", execute, "UPDATE samplerd_format SET version = version + 1"),
    ("damaged", execute, "DELETE FROM samplerd_format"),
    ("damaged", execute, "DROP TABLE samplerd_chunks"),
    ("damaged", rewrite, lambda data: b""),
    ("damaged", rewrite, lambda data: data[:len(data) // 2]),
    ("damaged", rewrite, lambda data: b"not a database\n" * 10_000),
    ("damaged", rewrite, lambda data: data[:2**14].ljust(len(data), b"\xff")),
])
def test_a_store_that_cannot_be_used_is_named_and_left_untouched(launch, store, verdict, harm, how):
    daemon, folder = launch(), pathlib.Path(store)
    daemon.api.create(weights=[1] * 10_000)
    daemon.stop()
    harm(folder, how)
    before = contents(folder)
    done = run_samplerd(listen="127.0.0.1:0", store=store)
    assert done.returncode == 1 and store in done.stderr and verdict in done.stderr
    assert contents(folder) == before


@pytest.mark.parametrize("marked", ["the stored label", "the appended label"])
def test_one_flipped_bit_is_reported_and_harms_no_other_distribution(launch, store, marked):
    daemon = launch()
    harmed = daemon.api.create(weights={"the stored label": 1})
    sound = daemon.api.create(weights=[1])
    harmed.update(append={"the appended label": 1}).expect()
    daemon.stop()
    rewrite(pathlib.Path(store), lambda data: data.replace(marked.encode(),
                                                           marked.capitalize().encode()))
    daemon.start()
    for reply in harmed.draw(), harmed.update(add=[[0, 1]]):
        reply.problem("damaged_store", mentions=harmed.id)
    assert sound.draws(1) == [0]
    harmed.replace(weights=[0, 1]).expect()
    assert harmed.draws(1) == [1]
