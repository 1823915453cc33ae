"""samplerd export and samplerd import."""

import uuid

import pytest

from harness import DISTRIBUTIONS, run_samplerd
from harness.specimens import observe, register_format_2_specimens, register_one_of_each


def export(store):
    done = run_samplerd("export", store=store)
    assert done.returncode == 0, done.stderr
    return done.stdout


def ids_in(daemon):
    return {found["id"] for found in daemon.api.get(DISTRIBUTIONS).expect()["distributions"]}


def test_a_backup_of_a_running_daemon_restores_everything(launch, store, new_store, tmp_path):
    daemon, key = launch(), {"Idempotency-Key": str(uuid.uuid4())}
    distributions = register_one_of_each(daemon.api) + register_format_2_specimens(daemon.api)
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
    (tmp_path / "backup").write_text("earlier")
    done = run_samplerd("export", tmp_path / "backup", store=tmp_path / "mistyped")
    assert done.returncode != 0 and "mistyped" in done.stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("backup", "earlier")]


@pytest.mark.one_store
def test_an_export_to_a_full_disk_fails(launch, store, tmp_path):
    launch().api.create(weights=[1])
    (tmp_path / "full").symlink_to("/dev/full")
    done = run_samplerd("export", tmp_path / "full", store=store)
    assert done.returncode == 1 and "space" in done.stderr
