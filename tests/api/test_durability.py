"""The store keeps what was answered, and belongs to one daemon."""

import itertools
import pathlib

import pytest

from harness import DISTRIBUTIONS, in_parallel, run_samplerd
from harness.client import CUT_OFF


def folder_size(folder):
    return sum(path.stat().st_size for path in pathlib.Path(folder).iterdir())


def test_a_crash_amid_writes_loses_no_answer_and_tears_no_update(launch):
    daemon, clients = launch(), 4
    made = daemon.api.create(weights=[1] * 2 * clients)

    def add_until_killed(number):
        for answered in itertools.count():
            if (number, answered) == (0, 30):
                daemon.kill()
            try:
                made.update(add=[[number, 1], [clients + number, 1]]).expect()
            except CUT_OFF:
                return answered

    answered = in_parallel(add_until_killed, clients)
    daemon.start()
    stored = made.read()
    applied = [weight - 1 for weight in stored["weights"]]
    assert applied[:clients] == applied[clients:]
    assert all(adds <= kept <= adds + 1 for adds, kept in zip(answered, applied))
    assert stored["version"] == 1 + sum(applied[:clients])


def test_a_long_history_of_updates_survives_a_crash(launch):
    """Long enough for the patch log to be folded into the snapshot several times."""
    daemon = launch()
    weights = {str(index): 1 for index in range(300)}
    made = daemon.api.create(weights=weights)
    for step in range(150):
        changed = {str(index): index + step for index in range(step % 2, 300, 2)}
        made.update(append={f"new {step}": step}, set=changed).expect()
        weights |= changed | {f"new {step}": step}
    before = made.describe().etag, made.draws(100)
    daemon.kill()
    daemon.start()
    stored = made.read()
    assert list(zip(stored["labels"], stored["weights"])) == list(weights.items())
    assert (made.describe().etag, made.draws(100)) == before


@pytest.mark.one_store
def test_the_store_does_not_grow_with_the_history(launch, store):
    daemon, items, updates = launch(), 5000, 100
    made = daemon.api.create(weights=[1] * items)
    for step in range(updates):
        made.update(set=[[index, step + 1] for index in range(items)]).expect()
    daemon.stop()
    assert folder_size(store) < updates * items * 8 / 4


@pytest.mark.one_store
def test_a_second_daemon_on_the_folder_is_refused(launch, store, tmp_path):
    first = launch()
    made = first.api.create(weights=[1])
    (tmp_path / "link").symlink_to(store)
    for location in (store, tmp_path / "link"):
        second = run_samplerd(listen="127.0.0.1:0", store=location)
        assert second.returncode == 1 and str(location) in second.stderr
    made.update(add=[[0, 1]]).expect()
    first.kill()
    assert made.through(launch().api).read()["weights"] == [2]


@pytest.mark.one_store
def test_the_folder_is_made_with_its_parents(launch, tmp_path):
    daemon = launch(store=tmp_path / "new folder" / "a?b#c%20")
    daemon.api.create(weights=[1])
    assert len(daemon.restart().api.get(DISTRIBUTIONS).expect()["distributions"]) == 1
    assert [path.name for path in (tmp_path / "new folder").iterdir()] == ["a?b#c%20"]


@pytest.mark.one_store
def test_a_file_in_the_folders_place_is_named_and_left_alone(tmp_path):
    (tmp_path / "notes").write_text("mine")
    done = run_samplerd(listen="127.0.0.1:0", store=tmp_path / "notes")
    assert done.returncode != 0 and str(tmp_path / "notes") in done.stderr
    assert (tmp_path / "notes").read_text() == "mine"
