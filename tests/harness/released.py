"""Stores as earlier releases wrote them, which every later one must open whole."""

import gzip
import hashlib
import json

from harness.client import DISTRIBUTIONS, Distribution
from harness.paths import REPOSITORY

FIXTURES = REPOSITORY / "tests/fixtures"
FORMATS = sorted(FIXTURES.glob("format-*"))


def unpacked(fixture, name):
    return gzip.decompress((fixture / f"{name}.gz").read_bytes())


def repeat_keyed_write(api, id):
    return Distribution(api, id).update({"Idempotency-Key": "kept"}, add=[[0, 1]])


def digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def facts_of(made):
    """What must never change about a stored distribution. Later releases may add fields."""
    described = made.describe()
    facts = {key: described.expect()[key] for key in (
        "name", "kind", "method", "version", "size", "created_at", "updated_at", "expires_at")}
    drawn = made.draw(count=2000, seed=20260101, stream=1).expect()
    facts |= {"etag": described.etag, "first_draws": drawn["draws"][:5],
              "draws": digest([drawn["draws"], drawn.get("labels")])}
    if facts["kind"] == "finite":
        stored = made.read()
        facts["contents"] = digest([stored["scale"], stored["weights"], stored.get("labels")])
    return facts


def facts_of_all(api):
    listed = api.get(DISTRIBUTIONS).expect()["distributions"]
    return {found["id"]: facts_of(Distribution(api, found["id"])) for found in listed}


def assert_whole(api, fixture):
    """The daemon serves all that the fixture holds, remembers its receipt, and can write on."""
    expected = json.loads((fixture / "expected.json").read_text())
    receipt = expected["receipt"]
    repeated = repeat_keyed_write(api, receipt["id"])
    assert (repeated.expect()["version"], repeated.etag) == (receipt["version"], receipt["etag"])
    assert facts_of_all(api) == expected["distributions"]

    for id, facts in expected["distributions"].items():
        if facts["kind"] == "finite":
            written = Distribution(api, id).update({"If-Match": facts["etag"]}, set=[[0, 1]])
            assert written.expect()["version"] == facts["version"] + 1
