"""Registering, describing, replacing, listing, expiring and deleting."""

import datetime
import time
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution, wait_until


def moment(text):
    parsed = datetime.datetime.fromisoformat(text)
    assert parsed.tzinfo, f"{text} has no time zone"
    return parsed.timestamp()


def lifetime(description):
    return moment(description["expires_at"]) - moment(description["updated_at"])


def listed(api, **query):
    return [found["id"] for found in api.get(DISTRIBUTIONS, query=query).expect()["distributions"]]


def assert_gone(gone):
    for reply in (gone.describe(), gone.draw(), gone.mate(), gone.update(set=[[0, 1]]),
                  gone.client.get(f"{gone.path}/weights"), gone.delete()):
        reply.problem("not_found")


def test_a_registration_is_described(api):
    began = time.time()
    reply = api.define(weights=[1, 2, 3], name="dice")
    made = api.created(reply)
    assert made.description.items() >= {
        "name": "dice", "kind": "finite", "method": "alias", "version": 1, "size": 3,
        "expires_at": None, "updated_at": made.description["created_at"]}.items()
    assert uuid.UUID(made.id).version == 4
    assert began - 0.001 <= moment(made.description["created_at"]) <= time.time()
    assert made.description["bytes"] >= 3 * 8
    assert reply.headers["Location"] == made.path
    again = made.describe()
    assert (again.expect(), again.etag) == (made.description, reply.etag)


def test_a_deleted_distribution_is_gone_from_every_route(api):
    made = api.create(weights=[1, 2], name="doomed")
    made.draws(1)
    made.delete().expect(204)
    assert_gone(made)
    assert listed(api, name="doomed") == []


def test_put_registers_and_then_replaces_everything(api):
    own = Distribution(api, uuid.uuid4())
    first = own.replace(weights={"a": 1, "b": 0}, name="first", method="cdf", ttl_seconds=999)
    assert first.expect(201)["id"] == own.id and first.headers["Location"] == own.path
    own.update(set=[[1, 1]]).expect()

    second = own.replace(weights=[0, 0, 1]).expect(200)
    assert second.items() >= {"version": 3, "size": 3, "method": "alias", "name": None,
                              "expires_at": None, "created_at": first.json["created_at"]}.items()
    assert own.draws(3) == [2, 2, 2] and "labels" not in own.read()


def test_put_can_change_the_kind(api):
    made = api.create(weights=[1])
    formula = made.replace(pdf="1", support=[5, 6]).expect()
    assert (formula["kind"], formula["method"], formula["size"]) == ("continuous", None, None)
    assert all(5 <= x <= 6 for x in made.draws(10))
    assert made.replace(weights=[0, 1]).expect()["kind"] == "finite"
    assert made.draws(2) == [1, 1]


def test_a_refused_put_changes_nothing(api):
    made, absent = api.create(weights=[1, 2]), Distribution(api, uuid.uuid4())
    for target in (made, absent):
        target.replace(weights=[1, -1]).problem("bad_weight")
    assert made.describe().expect() == made.description
    assert_gone(absent)


def test_an_id_starts_afresh_after_a_delete(api):
    made = api.create(weights=[1, 0])
    assert made.draws(2) == [0, 0]
    made.delete().expect(204)
    assert made.replace(weights=[0, 1]).expect(201)["version"] == 1
    assert made.draws(2) == [1, 1]


@pytest.mark.parametrize("id", [str(uuid.uuid4()).upper(), str(uuid.UUID(int=0))],
                         ids=["upper", "nil"])
def test_any_uuid_in_either_case_is_an_id(api, id):
    assert Distribution(api, id).replace(weights=[1]).expect(201)["id"] == id.lower()
    Distribution(api, id.lower()).delete().expect(204)


@pytest.mark.one_store
@pytest.mark.parametrize("id", ["2dice", "0" * 32, f"{uuid.UUID(int=7)}0", "a" * 36, "z" * 65])
def test_an_id_that_is_no_uuid_is_explained(api, id):
    Distribution(api, id).describe().problem("not_found", mentions="UUID")
    refusal = Distribution(api, id).replace(weights=[1])
    assert refusal.status in (400, 404) and "UUID" in refusal.json["detail"]


def test_pages_hold_every_id_once_and_in_order(launch):
    api = launch().api
    assert api.get(DISTRIBUTIONS).expect() == {"distributions": [], "next": None}
    ids = sorted(api.create(weights=[1]).id for _ in range(102))
    first = api.get(DISTRIBUTIONS).expect()
    assert [found["id"] for found in first["distributions"]] == ids[:100]
    assert first["next"] == ids[99]

    for limit, next_id in ((1, ids[100]), (2, None), (3, None)):
        page = api.get(DISTRIBUTIONS, query={"after": ids[99], "limit": limit}).expect()
        assert [found["id"] for found in page["distributions"]] == ids[100:][:limit]
        assert page["next"] == next_id

    Distribution(api, ids[99]).delete().expect(204)
    assert listed(api, after=ids[99]) == ids[100:]


def test_a_prefix_matches_names_in_any_letter_case(launch):
    api = launch().api
    ids = {name: api.create(weights=[1], name=name).id for name in (
        "Island-1", "ISLAND-2", "an island", "Éclair", "Straße", "ΟΔΟΣ", "5%_a", "50a")}
    unnamed = api.create(weights=[1])
    for prefix, names in {"iSLAND": ["Island-1", "ISLAND-2"], "island-1": ["Island-1"],
                          "island-10": [], "éC": ["Éclair"], "e": [], "STRASS": ["Straße"],
                          "οδος": ["ΟΔΟΣ"], "5%": ["5%_a"], "_": []}.items():
        assert listed(api, prefix=prefix) == sorted(ids[name] for name in names)
    assert len(listed(api, prefix="")) == len(ids) + 1

    unnamed.configure(name="Islet").expect()
    first, *rest = sorted([ids["Island-1"], ids["ISLAND-2"], unnamed.id])
    page = api.get(DISTRIBUTIONS, query={"prefix": "isl", "limit": 1}).expect()
    assert page["next"] == first and listed(api, prefix="isl", after=first) == rest
    assert listed(api, prefix="isl", name="Islet") == [unnamed.id]


def test_a_listing_is_as_fresh_as_a_description(api):
    made = api.create(weights=[1], name="growing")
    latest = made.update(append=[2]).expect()
    assert api.get(DISTRIBUTIONS, query={"name": "growing"}).expect()["distributions"] == [latest]


@pytest.mark.parametrize("name", ["a b+c&d=e", "%_", "'; DROP TABLE x; --", 'Zoë "🎲" \\'])
def test_names_are_matched_exactly(api, name):
    ids = sorted(api.create(weights=[1], name=name).id for _ in range(3))
    for near_miss in (name + "x", name.swapcase() + " "):
        api.create(weights=[1], name=near_miss)
    assert listed(api, name=name) == ids
    assert listed(api, name=name, after=ids[0], limit=1) == ids[1:2]
    assert Distribution(api, ids[0]).describe().expect()["name"] == name


@pytest.mark.one_store
@pytest.mark.parametrize("key, value", [("limit", 0), ("limit", -1), ("limit", "many"),
                                        ("after", "dice"), ("offset", 1)])
def test_a_bad_listing_option_is_named(api, key, value):
    api.get(DISTRIBUTIONS, query={key: value}).problem("bad_field", pointer=f"/{key}")


def test_the_lifetime_counts_from_the_last_write(api):
    made = api.create(weights=[1], ttl_seconds=3600)
    assert lifetime(made.description) == pytest.approx(3600)
    time.sleep(0.01)
    made.draws(1)
    assert made.describe().expect() == made.description
    updated = made.update(add=[[0, 1]]).expect()
    assert lifetime(updated) == pytest.approx(3600)
    assert moment(updated["expires_at"]) > moment(made.description["expires_at"])
    assert updated["created_at"] == made.description["created_at"]


def test_an_expired_distribution_is_gone_and_its_id_free(api):
    made = api.create(weights=[1], name="brief", ttl_seconds=0.2)
    wait_until(lambda: time.time() > moment(made.description["expires_at"]) + 0.01, "the expiry")
    made.draw(max_stale_ms=60_000).problem("not_found")
    assert listed(api, name="brief") == []
    assert_gone(made)
    assert made.replace(weights=[1]).expect(201)["version"] == 1


def test_time_passes_while_the_daemon_is_down(launch):
    daemon = launch()
    brief, lasting = (daemon.api.create(weights=[1], ttl_seconds=ttl) for ttl in (0.1, 3600))
    daemon.stop()
    time.sleep(0.11)
    daemon.start()
    assert_gone(brief)
    assert lasting.describe().expect() == lasting.description


@pytest.mark.one_store
@pytest.mark.parametrize("ttl", [0, -1, "soon", 1e300])
def test_a_bad_lifetime_is_named(api, ttl):
    api.define(weights=[1], ttl_seconds=ttl).problem("bad_field", pointer="/ttl_seconds")
