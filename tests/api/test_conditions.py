"""ETag, If-Match, If-None-Match and Idempotency-Key."""

import gzip
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution

CONDITIONAL_CALLS = {
    "patch": lambda made, headers: made.update(headers, set=[[0, 9]]),
    "put": lambda made, headers: made.replace(headers, weights=[9]),
    "delete": lambda made, headers: made.delete(headers),
    "draw": lambda made, headers: made.draw(headers),
    "large draw": lambda made, headers: made.draw(headers, count=50_000),
    "parents": lambda made, headers: made.mate(headers),
    "weights": lambda made, headers: made.client.get(f"{made.path}/weights", headers=headers),
}
each_call = pytest.mark.parametrize("call", CONDITIONAL_CALLS.values(), ids=CONDITIONAL_CALLS)


@pytest.fixture
def key():
    return {"Idempotency-Key": str(uuid.uuid4())}


def visible(reply):
    return reply.status, reply.body, reply.etag, reply.headers["Location"]


def test_an_etag_never_comes_again(api):
    own, etags = Distribution(api, uuid.uuid4()), []
    for _ in range(3):
        etags += [own.replace(weights=[1, 2]).etag, own.replace(weights=[1, 2]).etag,
                  own.update(set=[[0, 1]]).etag]
        own.delete().expect(204)
    assert len(set(etags)) == 9
    own.replace(weights=[1, 2]).expect(201)
    own.update({"If-Match": etags[0]}, set=[[0, 9]]).problem("version_mismatch")


def test_every_read_carries_the_etag(api):
    made = api.create(weights=[1, 2])
    etag = made.update(set=[[0, 3]]).etag
    for reply in (made.describe(), made.mate(), api.get(f"{made.path}/weights"), made.draw(),
                  made.draw(accept="text/plain"), made.draw(accept="application/octet-stream")):
        assert reply.etag == etag
    assert api.post("/v1/draws", {"weights": [1]}).etag is None


@each_call
def test_if_match_lets_the_current_version_through(api, call):
    for pattern in ("{}", "*", '"other", {}', '{} ,W/"other"', '"a,b",\t{}', " {} "):
        made = api.create(weights=[1, 2])
        assert call(made, {"If-Match": pattern.format(made.describe().etag)}).status in (200, 204)


@each_call
def test_if_match_stops_any_other(api, call):
    made = api.create(weights=[1, 2])
    old, current = made.describe().etag, made.update(set=[[0, 3]]).etag
    for condition in (old, f"W/{old}", f'{old[:-1]}-gzip"', f'{current[:-1]}0"',
                      '"other"', f'{old}, "*"', '""', f'{current[:-2]}"'):
        call(made, {"If-Match": condition}).problem("version_mismatch")
    assert made.describe().etag == current


@each_call
def test_an_etag_that_a_compressing_proxy_has_changed_still_matches(api, call):
    for pattern in ('W/"{}"', '"{}-gzip"', 'W/"{}-br"'):
        made = api.create(weights=[1, 2])
        etag = pattern.format(made.describe().etag.strip('"'))
        assert call(made, {"If-Match": etag}).status in (200, 204)


@pytest.mark.parametrize("route", ["", "/weights"])
def test_if_none_match_saves_reading_the_same_version_again(api, route):
    made = api.create(weights=[1, 2])
    path, etag = made.path + route, made.describe().etag
    for condition in (etag, f"W/{etag}", f'"other", {etag}', "*"):
        for read in api.get, api.head:
            reply = read(path, headers={"If-None-Match": condition})
            assert (reply.status, reply.etag) == (304, etag)
    api.get(path, headers={"If-None-Match": etag, "If-Match": '"x"'}).problem("version_mismatch")

    made.update(set=[[0, 3]]).expect()
    assert api.get(path, headers={"If-None-Match": etag}).expect()["version"] == 2
    made.delete().expect(204)
    api.get(path, headers={"If-None-Match": "*"}).problem("not_found")


@pytest.mark.one_store
def test_draws_ignore_if_none_match(api):
    made = api.create(weights=[1, 2])
    api.get(f"{made.path}/draws", headers={"If-None-Match": made.describe().etag}).expect()


@pytest.mark.one_store
def test_a_malformed_condition_is_not_ignored(api):
    made = api.create(weights=[1, 2])
    for condition in ("", "1", '"unclosed', ","):
        assert made.update({"If-Match": condition}, set=[[0, 9]]).status in (400, 412)
    assert made.read()["version"] == 1


def test_a_conditional_put_does_not_register(api):
    absent = Distribution(api, uuid.uuid4())
    for condition in ("*", '"other"'):
        absent.replace({"If-Match": condition}, weights=[1]).problem("version_mismatch")
    absent.describe().problem("not_found")


def test_if_none_match_makes_a_put_register_only(api):
    own, only_new = Distribution(api, uuid.uuid4()), {"If-None-Match": "*"}
    own.replace(only_new, weights=[1]).expect(201)
    own.replace(only_new, weights=[2]).problem("version_mismatch")
    assert own.read()["weights"] == [1]


@pytest.mark.parametrize("call", ["patch", "delete", "draw"])
def test_an_absent_id_is_not_found_whatever_the_condition(api, call):
    CONDITIONAL_CALLS[call](Distribution(api, uuid.uuid4()), {"If-Match": "*"}).problem("not_found")


def test_a_repeated_registration_makes_one_distribution(api, key):
    name = key["Idempotency-Key"]
    first, second = (api.post(DISTRIBUTIONS, {"weights": [1], "name": name}, headers=key)
                     for _ in range(2))
    assert first.status == 201 and visible(second) == visible(first)
    assert len(api.get(DISTRIBUTIONS, query={"name": name}).expect()["distributions"]) == 1


@pytest.mark.parametrize("write", ["patch", "put", "delete"])
def test_a_repeat_gets_the_first_reply_whatever_has_happened_since(api, key, write):
    made, call = api.create(weights=[1, 2]), CONDITIONAL_CALLS[write]
    headers = key | {"If-Match": made.describe().etag}
    first = call(made, headers)
    assert first.status in (200, 204)
    latest = made.replace(weights=[5, 5]).etag
    assert visible(call(made, headers)) == visible(first)
    assert made.describe().etag == latest
    made.delete().expect(204)
    assert visible(call(made, headers)) == visible(first)
    made.describe().problem("not_found")


def test_a_key_with_another_request_is_a_conflict(api, key):
    made = api.create(weights=[1, 2])
    made.update(key, add=[[0, 1]]).expect()
    made.update(key, add=[[0, 2]]).problem("idempotency_conflict")
    made.update(key, add=[[7, -2]]).problem("idempotency_conflict")
    assert made.read()["weights"] == [2, 2]

    api.post(f"{DISTRIBUTIONS}?scale=weights", body=b"1\n2\n", headers=key).expect(201)
    api.post(f"{DISTRIBUTIONS}?scale=fitness", body=b"1\n2\n", headers=key).problem(
        "idempotency_conflict")


def test_a_key_with_another_content_type_is_a_conflict(api, key):
    def register(content_type):
        return api.post(DISTRIBUTIONS, body=body, content_type=content_type, headers=key)

    body = b"1\n2\n3\n4\n"
    first = register("text/csv; charset=utf-8")
    assert visible(register('Text/CSV;charset="UTF-8"')) == visible(first)
    for other in ("text/plain", "text/csv; charset=latin1", None):
        register(other).problem("idempotency_conflict", mentions="Content-Type")


def test_a_repeat_may_be_compressed_at_another_time(api, key):
    def register(text, time):
        return api.post(DISTRIBUTIONS, body=gzip.compress(text, mtime=time),
                        headers=key | {"Content-Encoding": "gzip"})

    first = register(b"[1, 2]", time=1)
    assert first.status == 201 and visible(register(b"[1, 2]", time=2)) == visible(first)
    register(b"[1, 3]", time=1).problem("idempotency_conflict")


def test_a_key_belongs_to_one_method_and_path(api, key):
    for made in (api.create(weights=[1]), api.create(weights=[1])):
        assert made.update(key, add=[[0, 1]]).expect()["id"] == made.id
        assert made.replace(key, weights=[7]).expect()["version"] == 3
        made.delete(key).expect(204)


def test_the_case_of_an_id_makes_no_other_path(api, key):
    made = api.create(weights=[1])
    for id in (made.id, made.id.upper()):
        assert Distribution(api, id).update(key, add=[[0, 1]]).expect()["version"] == 2


def test_a_refusal_does_not_use_up_the_key(api, key):
    made = api.create(weights=[1])
    made.update(key, add=[[0, -2]]).problem("bad_weight")
    made.update(key, add=[[0, 2]]).expect()
    assert made.read()["weights"] == [3]


def test_a_key_outlives_a_crash(launch, key):
    daemon = launch()
    made = daemon.api.create(weights=[1])
    first = made.update(key, add=[[0, 1]])
    daemon.kill()
    daemon.start()
    assert visible(made.update(key, add=[[0, 1]])) == visible(first)
    assert made.read()["weights"] == [2]


@pytest.mark.one_store
def test_draws_ignore_the_key(api, key):
    made = api.create(weights=[1, 2])
    assert len({made.draw(key, count=count).expect()["seed"] for count in (1, 1, 2)}) == 3
