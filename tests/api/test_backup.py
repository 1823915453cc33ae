"""samplerd export and samplerd import."""

import contextlib
import pathlib
import sqlite3
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution, run_samplerd
from harness.backups import SIGNATURE
from harness.specimens import observe, register_further_specimens, register_one_of_each


def export(store):
    done = run_samplerd("export", store=store)
    assert done.returncode == 0, done.stderr
    return done.stdout


def ids_in(daemon):
    return {found["id"] for found in daemon.api.get(DISTRIBUTIONS).expect()["distributions"]}


def test_a_backup_of_a_running_daemon_restores_everything(launch, store, new_store, tmp_path):
    daemon, key = launch(), {"Idempotency-Key": str(uuid.uuid4())}
    distributions = register_one_of_each(daemon.api) + register_further_specimens(daemon.api)
    first = distributions[0].update(key, add=[[0, 1]])
    daemon.api.create(weights=[1]).delete().expect(204)
    before = observe(distributions)

    copy = new_store("sqlite")
    assert run_samplerd("export", tmp_path / "backup", store=store).returncode == 0
    assert run_samplerd("import", tmp_path / "backup", store=copy).returncode == 0
    daemon.restart(store=copy)
    assert observe(distributions) == before
    assert ids_in(daemon) == {made.id for made in distributions}
    assert distributions[0].update(key, add=[[0, 1]]).body == first.body
    distributions[0].update({"If-Match": first.etag}, add=[[0, 1]]).expect()


def test_an_import_adds_to_a_store_but_overwrites_nothing(launch, store, new_store):
    daemon = launch(store=new_store("sqlite"))
    imported = [daemon.api.create(weights=[1]) for _ in range(3)]
    backup = export(daemon.settings["store"])
    native = daemon.restart(store=store).api.create(weights=[1])
    imported[1].replace(weights=[7]).expect(201)
    daemon.stop()

    clash = run_samplerd("import", stdin=backup, store=store)
    assert clash.returncode == 1 and imported[1].id in clash.stderr
    assert ids_in(daemon.start()) == {native.id, imported[1].id}
    assert imported[1].read()["weights"] == [7]

    imported[1].delete().expect(204)
    daemon.stop()
    assert run_samplerd("import", "-", stdin=backup, store=store).returncode == 0
    assert ids_in(daemon.start()) == {made.id for made in [native, *imported]}


@pytest.mark.one_store
def test_a_damaged_backup_imports_nothing(launch, store, new_store):
    daemon, copy = launch(), new_store("sqlite")
    for _ in range(3):
        daemon.api.create(weights=list(range(1000)))
    backup = export(store)
    flipped = bytearray(backup)
    flipped[len(backup) // 2] ^= 1
    for damaged in (b"", b"1,2,3\n", backup[:len(backup) // 2], backup[:-1], bytes(flipped)):
        done = run_samplerd("import", stdin=damaged, store=copy)
        assert done.returncode == 1 and "backup" in done.stderr
    assert ids_in(daemon.restart(store=copy)) == set()


@pytest.mark.one_store
def test_an_import_beside_a_running_daemon_is_refused(launch, store):
    launch()
    done = run_samplerd("import", stdin=export(store), store=store)
    assert done.returncode == 1 and store in done.stderr


@pytest.mark.one_store
def test_a_failed_export_spares_the_backup_before_it(tmp_path):
    (tmp_path / "backup").write_bytes(SIGNATURE)
    done = run_samplerd("export", tmp_path / "backup", store=tmp_path / "mistyped")
    assert done.returncode != 0 and "mistyped" in done.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [SIGNATURE]


@pytest.mark.one_store
def test_an_export_to_a_full_disk_fails(launch, store, tmp_path):
    launch().api.create(weights=[1])
    (tmp_path / "full").symlink_to("/dev/full")
    done = run_samplerd("export", tmp_path / "full", store=store)
    assert done.returncode == 1 and "space" in done.stderr


def test_an_import_can_restore_one_distribution_or_all_that_are_missing(launch, store):
    daemon, key = launch(), {"Idempotency-Key": "once"}
    kept, first, second = (Distribution(daemon.api, name) for name in ("kept", "first", "second"))
    for made in kept, first, second:
        made.replace(weights=[1]).expect(201)
        made.update(key, add=[[0, 1]]).expect()
    ids = [made.describe().json["id"] for made in (kept, first, second)]
    backup = export(store)
    kept.replace(weights=[7]).expect()
    first.delete().expect(204)
    second.delete().expect(204)
    daemon.stop()

    def restore(*flags):
        return run_samplerd("import", *flags, stdin=backup, store=store)

    assert "--skip-existing" in restore("--only", "kept").stderr
    absent = restore("--only=absent")
    assert absent.returncode == 1 and "has no distribution" in absent.stderr
    assert restore("--only", "first").returncode == 0
    assert ids_in(daemon.start()) == set(ids[:2])
    daemon.stop()
    done = restore("--skip-existing")
    assert done.returncode == 0 and "imported 1 " in done.stderr and "skipped 2 " in done.stderr
    daemon.start()
    assert second.update(key, add=[[0, 1]]).expect()["version"] == 2
    assert [made.read()["weights"] for made in (kept, first, second)] == [[7], [2], [2]]


@pytest.mark.one_store
@pytest.mark.parametrize("words", [["import", "--only"], ["import", "--only", "a b/c"],
                                   ["import", "--only=a", "--only=b"], ["export", "--only=a"],
                                   ["--skip-existing"]])
def test_the_flags_of_an_import_are_checked(words):
    done = run_samplerd(*words)
    assert done.returncode == 2 and "--only" in done.stderr


@pytest.mark.one_store
def test_an_export_replaces_only_a_backup(launch, store, tmp_path):
    daemon, folder = launch(), pathlib.Path(store)
    made = daemon.api.create(weights=[0, 1])
    daemon.stop()
    (tmp_path / "notes").write_text("samplerd notes")
    (tmp_path / "link").symlink_to(folder / "samplerd.db")
    (tmp_path / "twin").hardlink_to(folder / "samplerd.db")
    for target in [folder, folder / "samplerd.db", folder / "samplerd.db-wal", *tmp_path.iterdir()]:
        done = run_samplerd("export", target, store=store)
        assert done.returncode == 2 and "not a samplerd backup" in done.stderr
    assert (tmp_path / "notes").read_text() == "samplerd notes"
    assert daemon.start() and made.draws(1) == [1]

    (tmp_path / "backup").touch()
    (tmp_path / "latest").symlink_to("backup")
    for target in "backup", "latest":
        made.update(add=[[0, 1]]).expect()
        assert run_samplerd("export", tmp_path / target, store=store).returncode == 0
        assert (tmp_path / "backup").read_bytes() == export(store)
    assert run_samplerd("export", "/dev/stdout", store=store).stdout == export(store)


@pytest.mark.parametrize("harm", [
    "record = substr(record, 2)", "record = ''", "version = 0", "version = -1", "version_tag = 1",
    "record = (SELECT record FROM samplerd_distributions ORDER BY id DESC LIMIT 1)"])
def test_damaged_records_are_listed_and_stop_an_export_until_replaced_or_deleted(
        launch, store, store_kind, request, harm):
    daemon = launch()
    api = daemon.api
    made = sorted((api.create(weights=[1]) for _ in range(4)), key=lambda each: each.id)
    ids = [each.id for each in made]
    daemon.stop()
    statement = (f"UPDATE samplerd_distributions SET {harm}"
                 " WHERE id IN (SELECT id FROM samplerd_distributions ORDER BY id LIMIT 2)")
    if store_kind == "postgres":
        request.getfixturevalue("postgres").sql(statement, store)
    else:
        with contextlib.closing(sqlite3.connect(f"{store}/samplerd.db")) as database, database:
            database.execute(statement)
    daemon.start()

    assert api.get(f"{DISTRIBUTIONS}?limit=1").expect() == {
        "distributions": [], "damaged": ids[:1], "next": ids[0]}
    page = api.get(DISTRIBUTIONS).expect()
    assert page["damaged"] == ids[:2] and [each["id"] for each in page["distributions"]] == ids[2:]
    for reply in made[0].describe(), made[0].draw(), made[0].update(add=[[0, 1]]):
        reply.problem("damaged_store", mentions=f"{ids[0]} cannot be read as written; replace")
    made[0].replace({"If-None-Match": "*"}, weights=[1]).problem("version_mismatch")

    for id, mend in ((ids[0], lambda: made[0].replace(weights=[0, 1]).expect()),
                     (ids[1], lambda: api.delete(made[1].path).expect(204))):
        refused = run_samplerd("export", store=store)
        assert refused.returncode == 1 and id in refused.stderr
        mend()
    done = run_samplerd("export", store=store)
    assert done.returncode == 0 and "exported 3 distributions" in done.stderr
    assert "damaged" not in daemon.restart().api.get(DISTRIBUTIONS).expect()
    replaced = made[0].describe().expect()
    assert made[0].draws(1) == [1] and replaced["created_at"] == replaced["updated_at"]
