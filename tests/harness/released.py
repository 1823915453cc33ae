"""Stores as earlier releases wrote them, which every later one must open whole."""

import contextlib
import gzip
import hashlib
import json
import sqlite3
import tempfile
import uuid

from harness.client import DISTRIBUTIONS, Distribution
from harness.paths import REPOSITORY

FIXTURES = REPOSITORY / "tests/fixtures"
FORMATS = sorted(FIXTURES.glob("format-*"))
EARLIER_FORMATS = FORMATS[:2]
EVERY_BYTE = bytes(range(256))


def unpacked(fixture, name):
    return gzip.decompress((fixture / f"{name}.gz").read_bytes())


def repeat_keyed_write(api, id):
    return Distribution(api, id).update({"Idempotency-Key": "kept"}, add=[[0, 1]])


def repeat_keyed_insert(api, id):
    return Distribution(api, id).add({"value": 5}, headers={"Idempotency-Key": "kept"})


def repeat_keyed_take(api, id):
    return Distribution(api, id).take({"Idempotency-Key": "kept"}, count=2, include=["data"])


def evict_all(api, id):
    """Shows the order in which a population's members leave."""
    made = Distribution(api, id)
    newcomers = [{"value": 1e9}] * made.describe().expect()["size"]
    return made.add(*newcomers).expect()["evicted"]


def digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def draws_of(made):
    drawn = made.draw(count=2000, seed=20260101).expect()
    return {"first_draws": drawn["draws"][:5],
            "draws": digest([drawn["draws"], drawn.get("labels")])}


def facts_of(made, has_epoch):
    """What must never change about a stored distribution. Later releases may add fields."""
    described = made.describe()
    facts = {key: described.expect()[key] for key in (
        "name", "kind", "method", "version", "size", "created_at", "updated_at", "expires_at")}
    facts["etag"] = described.etag
    if capacity := described.json.get("capacity"):
        facts["capacity"] = capacity
    if has_epoch:
        facts["epoch"] = described.json["epoch"]
    if facts["size"] != 0:
        facts |= draws_of(made)
    if facts["kind"] == "finite":
        stored = made.read()
        facts["contents"] = digest([stored["scale"], stored["weights"], stored.get("labels")])
    return facts


def additions_of(made):
    """Its items' data and violations."""
    stored = made.read(include="data")
    return digest([stored.get(key) for key in ("data", "violations")])


def facts_of_all(api, has_epochs=True):
    listed = api.get(DISTRIBUTIONS).expect()["distributions"]
    return {found["id"]: facts_of(Distribution(api, found["id"]), has_epochs)
            for found in listed}


def stored_definition(fixture, id):
    """As an earlier format holds it. It is also a body that registers the same."""
    with tempfile.NamedTemporaryFile() as file:
        file.write(unpacked(fixture, "samplerd.db"))
        file.flush()
        with contextlib.closing(sqlite3.connect(file.name)) as database:
            [[text]] = database.execute(
                "SELECT data FROM samplerd_chunks WHERE id = ? AND part = 0", [uuid.UUID(id).bytes])
    return json.loads(text)


def migrated_facts(api, fixture, id, facts):
    """A migrated law is as if it had been registered now."""
    if facts["kind"] == "finite":
        has_table = facts["name"] not in ("violations", "lexicase")
        return facts if has_table else facts | {"method": None}
    fresh = api.create(**stored_definition(fixture, id))
    bound = Distribution(api, id).describe().expect()["error_bound"]
    assert bound == fresh.description["error_bound"] > 0
    facts = facts | draws_of(fresh)
    fresh.delete().expect(204)
    return facts


def assert_whole(api, fixture):
    """The daemon serves all that the fixture holds, remembers its receipts, and can write on."""
    expected = json.loads((fixture / "expected.json").read_text())
    is_migrated = fixture in EARLIER_FORMATS
    if is_migrated:
        expected["distributions"] = {id: migrated_facts(api, fixture, id, facts)
                                     for id, facts in expected["distributions"].items()}
    receipt = expected["receipt"]
    repeated = repeat_keyed_write(api, receipt["id"])
    assert (repeated.expect()["version"], repeated.etag) == (receipt["version"], receipt["etag"])
    assert facts_of_all(api, has_epochs=not is_migrated) == expected["distributions"]

    if insert := expected.get("insert"):
        assert repeat_keyed_insert(api, insert["id"]).expect()["labels"] == insert["labels"]
    if take := expected.get("take"):
        assert repeat_keyed_take(api, take["id"]).expect() == take["reply"]
    if id := expected.get("bytes"):
        assert EVERY_BYTE in api.get(f"{DISTRIBUTIONS}/{id}/weights", query={"include": "data"},
                                     accept="application/cbor").expect()
    for id, additions in expected.get("additions", {}).items():
        assert additions_of(Distribution(api, id)) == additions

    for id, facts in expected["distributions"].items():
        if facts["kind"] == "finite" and facts["size"] > 0:
            made = Distribution(api, id)
            value = made.read(limit=1)["weights"][0]
            written = made.update({"If-Match": facts["etag"]}, set=[[0, value]])
            assert written.expect()["version"] == facts["version"] + 1
    for id, evicted in expected.get("evictions", {}).items():
        assert evict_all(api, id) == evicted
