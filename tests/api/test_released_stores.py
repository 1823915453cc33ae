"""What a release has written opens whole, with the same seeded draws, for good."""

import collections
import json
import struct
import uuid

import pytest

from harness import backups, run_samplerd
from harness.released import FIXTURES, FORMATS, assert_whole, unpacked

each_format = pytest.mark.parametrize("fixture", FORMATS, ids=lambda path: path.name)


@each_format
@pytest.mark.one_store
def test_a_folder_opens_whole(launch, tmp_path, fixture):
    (tmp_path / "samplerd.db").write_bytes(unpacked(fixture, "samplerd.db"))
    assert_whole(launch(store=tmp_path).api, fixture)


@each_format
def test_a_backup_imports_whole(launch, store, fixture):
    done = run_samplerd("import", stdin=unpacked(fixture, "backup"), store=store)
    assert done.returncode == 0, done.stderr
    assert_whole(launch().api, fixture)


@pytest.mark.parametrize("number, frame_types", [(1, 8), (2, 11)])
def test_a_backup_is_as_documented(number, frame_types):
    fixture, payloads = FIXTURES / f"format-{number}", collections.defaultdict(list)
    for kind, payload in backups.frames_of(unpacked(fixture, "backup"), number):
        payloads[kind].append(payload)
    assert sorted(payloads) == list(range(frame_types)) and payloads[backups.END] == [b""]

    found = {}
    for record in payloads[backups.RECORD]:
        id, version, _, kind = struct.unpack_from("<16sQQQ", record, 16)
        name, _, capacity = record[112:-8].partition(b"\0")
        found[str(uuid.UUID(bytes=id))] = (name.decode() or None, version,
                                           ["finite", "discrete", "continuous"][kind],
                                           int.from_bytes(capacity, "little"))
    expected = json.loads((fixture / "expected.json").read_text())["distributions"]
    assert found == {id: (facts["name"], facts["version"], facts["kind"], facts.get("capacity", 0))
                     for id, facts in expected.items()}
