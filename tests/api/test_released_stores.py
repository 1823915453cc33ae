"""What a release has written opens whole, whatever interrupts its migration."""

import collections
import contextlib
import json
import sqlite3
import struct
import subprocess
import time
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution, backups, run_samplerd
from harness.daemon import SAMPLERD
from harness.released import EARLIER_FORMATS, FORMATS, assert_whole, unpacked

each_format = pytest.mark.parametrize("fixture", FORMATS, ids=lambda path: path.name)
each_earlier_format = pytest.mark.parametrize("fixture", EARLIER_FORMATS,
                                              ids=lambda path: path.name)


@pytest.fixture
def folder(tmp_path, fixture):
    (tmp_path / "samplerd.db").write_bytes(unpacked(fixture, "samplerd.db"))
    return tmp_path


@contextlib.contextmanager
def database_in(folder):
    with contextlib.closing(sqlite3.connect(folder / "samplerd.db")) as database, database:
        yield database


def dump(folder):
    with database_in(folder) as database:
        return list(database.iterdump())


def id_of(fixture, name):
    expected = json.loads((fixture / "expected.json").read_text())["distributions"]
    return next(uuid.UUID(id) for id, facts in expected.items() if facts["name"] == name)


@each_format
@pytest.mark.one_store
def test_a_folder_opens_whole(launch, folder, fixture):
    daemon = launch(store=folder)
    assert ("migrated" in daemon.log) == (fixture in EARLIER_FORMATS)
    assert "migrat" not in daemon.restart().log
    assert_whole(daemon.api, fixture)


@each_format
def test_a_backup_imports_whole(launch, store, fixture):
    done = run_samplerd("import", stdin=unpacked(fixture, "backup"), store=store)
    assert done.returncode == 0, done.stderr
    assert_whole(launch().api, fixture)


@each_format
@pytest.mark.one_store
def test_an_export_needs_no_migration(launch, store, folder, fixture):
    before = dump(folder)
    backup = run_samplerd("export", store=folder).stdout
    assert dump(folder) == before
    assert run_samplerd("import", stdin=backup, store=store).returncode == 0
    assert_whole(launch().api, fixture)


@each_format
def test_one_distribution_is_imported_with_its_receipts(launch, store, fixture):
    receipt = json.loads((fixture / "expected.json").read_text())["receipt"]
    backup = unpacked(fixture, "backup")
    done = run_samplerd("import", "--only", receipt["id"], stdin=backup, store=store)
    assert done.returncode == 0 and "imported 1 " in done.stderr
    done = run_samplerd("import", "--skip-existing", stdin=backup, store=store)
    assert done.returncode == 0 and "skipped 1 " in done.stderr
    assert_whole(launch().api, fixture)


@each_earlier_format
@pytest.mark.one_store
def test_a_disk_that_fills_during_a_migration_loses_nothing(launch, folder, fixture):
    before = dump(folder)
    for limit in range(40_000, (folder / "samplerd.db").stat().st_size, 90_000):
        done = subprocess.run(["prlimit", f"--fsize={limit}", SAMPLERD, "--listen=127.0.0.1:0",
                               f"--store={folder}"], capture_output=True, text=True, timeout=60)
        assert done.returncode == 1 and "no room" in done.stderr
        assert dump(folder) == before
    assert_whole(launch(store=folder).api, fixture)


def add_expired_copies(folder, id, count):
    """Of a distribution without patches. They make a migration last, and are never served."""
    with database_in(folder) as database:
        version, tag, record, manifest = database.execute(
            "SELECT version, tag, record, manifest FROM samplerd_distributions WHERE id = ?",
            [id.bytes]).fetchone()
        record = record[:104] + struct.pack("<q", 1) + record[112:]
        for copy in (uuid.uuid4().bytes for _ in range(count)):
            sealed = [backups.with_checksum(each[:-8].replace(id.bytes, copy))
                      for each in (record, manifest)]
            database.execute("INSERT INTO samplerd_distributions VALUES (?, ?, ?, NULL, 1, ?, ?)",
                             [copy, version, tag, *sealed])
            database.execute("INSERT INTO samplerd_chunks SELECT ?, part, version, number, data"
                             " FROM samplerd_chunks WHERE id = ?", [copy, id.bytes])


@each_earlier_format
@pytest.mark.one_store
def test_a_kill_during_a_migration_loses_nothing(launch, folder, fixture):
    add_expired_copies(folder, id_of(fixture, "weights by alias"), 3000)
    interrupted = 0
    for pause in (0.002 * 2**step for step in range(20)):
        with subprocess.Popen([SAMPLERD, "--listen=127.0.0.1:0", f"--store={folder}"],
                              stderr=subprocess.PIPE, text=True) as process:
            is_migrating = "migrating" in process.stderr.readline()
            time.sleep(pause)
            process.kill()
            if not is_migrating or "migrated" in process.stderr.read():
                break
        interrupted += 1
    assert interrupted > 0
    assert_whole(launch(store=folder).api, fixture)


@each_earlier_format
@pytest.mark.one_store
@pytest.mark.parametrize("harm", [
    "UPDATE samplerd_chunks SET data = substr(data, 2) WHERE id = ? AND part = 1",
    "UPDATE samplerd_chunks SET data = substr(data, 2) WHERE id = ? AND part = 3",
    "DELETE FROM samplerd_chunks WHERE id = ? AND version = 3",
    "UPDATE samplerd_distributions SET manifest = record WHERE id = ?",
    "UPDATE samplerd_distributions SET record = manifest WHERE id = ?",
])
def test_a_damaged_distribution_stays_so_and_stops_no_other(launch, folder, fixture, harm):
    id = id_of(fixture, "Zoë's 名前")
    with database_in(folder) as database:
        assert database.execute(harm, [id.bytes]).rowcount > 0
    refused = run_samplerd("export", store=folder)
    assert refused.returncode == 1 and str(id) in refused.stderr

    daemon = launch(store=folder)
    assert str(id) in daemon.log
    assert len(daemon.api.get(DISTRIBUTIONS).expect()["distributions"]) > 20
    harmed = Distribution(daemon.api, str(id))
    harmed.draw().problem("damaged_store", mentions=harmed.id)
    Distribution(daemon.api, str(id_of(fixture, "compacted"))).draw().expect()
    harmed.replace(weights=[0, 1]).expect()
    assert harmed.draws(1) == [1]


def redefine(folder, id, **definition):
    """Gives a stored law another definition, and a bound that no law has."""
    text = json.dumps({"params": {}, "start": []} | definition).encode()
    with database_in(folder) as database:
        [[record, manifest]] = database.execute(
            "SELECT record, manifest FROM samplerd_distributions WHERE id = ?", [id.bytes])
        record = record[:80] + struct.pack("<d", 1e-300) + record[88:-8]
        part = struct.pack("<2Q", len(text), backups.checksum(text))
        manifest = manifest[:32] + part + manifest[48:-8]
        database.execute("UPDATE samplerd_distributions SET record = ?, manifest = ? WHERE id = ?",
                         [*map(backups.with_checksum, (record, manifest)), id.bytes])
        database.execute("UPDATE samplerd_chunks SET data = ? WHERE id = ?", [text, id.bytes])


@each_earlier_format
@pytest.mark.one_store
def test_a_migrated_law_keeps_its_meaning_and_gets_a_true_bound(launch, folder, fixture):
    uniform, refused = id_of(fixture, "pdf"), id_of(fixture, "log_pdf")
    redefine(folder, uniform, family="uniform", support=[0.5, 3])
    redefine(folder, refused, pdf="-1", support=[0, 1])
    daemon = launch(store=folder)
    assert str(refused) in daemon.log and '"pdf": "-1"' in daemon.log
    assert str(uniform) not in daemon.log

    made = Distribution(daemon.api, uniform)
    fresh = daemon.api.create(family="uniform", params={"loc": 0}, support=[0.5, 3])
    assert made.describe().expect()["error_bound"] == fresh.description["error_bound"]
    assert 0.99 < max(made.draws(2000)) <= 1

    made = Distribution(daemon.api, refused)
    assert made.describe().expect()["error_bound"] is None
    assert "replace it" in made.draw().expect(422)["detail"]
    made.replace(pdf="1", support=[0, 1]).expect()
    made.draw().expect()


def test_a_backup_is_as_documented(launch, store):
    made = launch().api.create(name="Zoë", weights=[1], data=["first"], capacity=9)
    made.add({"value": 2, "data": "second"}, headers={"Idempotency-Key": "kept"}).expect()
    payloads = collections.defaultdict(list)
    for kind, payload in backups.frames_of(run_samplerd("export", store=store).stdout):
        payloads[kind].append(payload)
    assert payloads[backups.ID] == [uuid.UUID(made.id).bytes] and payloads[backups.END] == [b""]

    for [described], start in (payloads[backups.RECORD], 208), (payloads[backups.RECEIPT], 48):
        id, version, _, epoch, _, _, capacity, size = struct.unpack_from("<16s7Q", described, start)
        assert (id, version, capacity, size) == (uuid.UUID(made.id).bytes, 2, 9, 2)
        assert f"{epoch:016x}" == made.description["epoch"]
        assert described[start + 112:].startswith(struct.pack("<Q", 4) + "Zoë".encode())

    series = collections.defaultdict(bytes)
    for chunk in payloads[backups.CHUNK]:
        series[struct.unpack("<3Q", chunk[-24:])[0]] += chunk[:-24]
    assert series[9] == struct.pack("<d", 1) and series[13] == struct.pack("<2Q", 1, 7)
    assert series[0].startswith(struct.pack("<QII7sQII8sQI", 1, 0, 7, b'"first"',
                                            2, 0, 8, b'"second"', 3, 3))
