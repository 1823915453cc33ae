"""Stores as earlier releases wrote them, which every later one must open whole."""

import gzip
import hashlib
import json

from harness.client import DISTRIBUTIONS, Distribution
from harness.paths import REPOSITORY

FIXTURES = REPOSITORY / "tests/fixtures"
FORMATS = sorted(FIXTURES.glob("format-*"))
EARLIER_FORMATS = FORMATS[:2]


def unpacked(fixture, name):
    return gzip.decompress((fixture / f"{name}.gz").read_bytes())


def repeat_keyed_write(api, id):
    return Distribution(api, id).update({"Idempotency-Key": "kept"}, add=[[0, 1]])


def repeat_keyed_insert(api, id):
    return Distribution(api, id).add({"value": 5}, headers={"Idempotency-Key": "kept"})


def evict_all(api, id):
    """Shows the order in which a population's members leave."""
    made = Distribution(api, id)
    newcomers = [{"value": 1e9}] * made.describe().expect()["size"]
    return made.add(*newcomers).expect()["evicted"]


def digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def facts_of(made):
    """What must never change about a stored distribution. Later releases may add fields."""
    described = made.describe()
    facts = {key: described.expect()[key] for key in (
        "name", "kind", "method", "version", "size", "created_at", "updated_at", "expires_at")}
    facts["etag"] = described.etag
    if capacity := described.json.get("capacity"):
        facts["capacity"] = capacity
    if facts["size"] != 0 or facts["kind"] != "finite":
        drawn = made.draw(count=2000, seed=20260101, stream=1).expect()
        facts |= {"first_draws": drawn["draws"][:5],
                  "draws": digest([drawn["draws"], drawn.get("labels")])}
    if facts["kind"] == "finite":
        stored = made.read()
        facts["contents"] = digest([stored["scale"], stored["weights"], stored.get("labels")])
    return facts


def additions_of(made):
    """The parts of a finite distribution that format 2 added."""
    stored = made.read(include="data")
    return digest([stored.get(key) for key in ("data", "violations")])


def facts_of_all(api):
    listed = api.get(DISTRIBUTIONS).expect()["distributions"]
    return {found["id"]: facts_of(Distribution(api, found["id"])) for found in listed}


def assert_whole(api, fixture):
    """The daemon serves all that the fixture holds, remembers its receipt, and can write on."""
    expected = json.loads((fixture / "expected.json").read_text())
    for facts in expected["distributions"].values():
        if facts["name"] in ("violations", "lexicase"):  # their schemes draw from no table
            facts["method"] = None
    receipt = expected["receipt"]
    repeated = repeat_keyed_write(api, receipt["id"])
    assert (repeated.expect()["version"], repeated.etag) == (receipt["version"], receipt["etag"])
    assert facts_of_all(api) == expected["distributions"]

    if insert := expected.get("insert"):
        assert repeat_keyed_insert(api, insert["id"]).expect()["labels"] == insert["labels"]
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
