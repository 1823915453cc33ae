"""Replies and bodies in CBOR, through a codec that is not ours."""

import base64
import gzip
import json
import math

import cbor2
import numpy
import pytest

pytestmark = pytest.mark.one_store

CBOR = "application/cbor"
DTYPES = {70: "<u4", 71: "<u8", 79: "<i8", 86: "<f8"}


def as_array(tagged):
    if tagged.tag == 40:
        return as_array(tagged.value[1]).reshape(tagged.value[0])
    return numpy.frombuffer(tagged.value, DTYPES[tagged.tag])


def as_json(value):
    """What a JSON reply holds in its place."""
    if isinstance(value, cbor2.CBORTag):
        return json.loads(value.value) if value.tag == 262 else as_json(as_array(value).tolist())
    if isinstance(value, dict):
        return {key: as_json(member) for key, member in value.items()}
    if isinstance(value, list):
        return [as_json(element) for element in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return None if isinstance(value, float) and math.isnan(value) else value


def fetch(api, path):
    reply = api.get(path, accept=CBOR)
    assert reply.media_type == CBOR, reply
    return cbor2.loads(reply.expect())


@pytest.mark.parametrize("definition", [
    {"weights": {"a": 1, 'é"': 3, "c" * 300: 0.1}, "data": {"a": {"n": 2**64 + 1}, 'é"': [1]}},
    {"log_weights": [0, None, -2, 1]},
    {"fitness": [1, None, -2, 4], "violations": [0, 0, 1, 0], "capacity": 9,
     "selection": {"scheme": "rank", "pressure": 1.25}},
])
@pytest.mark.parametrize("ask", [
    "draws?seed=1&count=2100&probabilities=true&beta=0.4&include=values,data",
    "draws?seed=1&count=0&include=values,data", "draws?seed=1&count=99&output=counts",
    "draws?seed=1&count=2&replace=false&spread=systematic",
    "parents?seed=1&count=5&mates=3&include=values,data", "parents?seed=1&count=0",
    "survivors?count=2&include=data", "weights?include=data,definition", "weights?limit=1&offset=1",
    "weights?offset=7"])
def test_cbor_holds_what_json_does(api, definition, ask):
    path = f"{api.create(**definition).path}/{ask}"
    assert as_json(fetch(api, path)) == api.get(path).expect()


def test_each_kind_of_number_has_its_typed_array(api):
    table = api.create(weights=[1, 2]).path
    assert fetch(api, f"{table}/draws")["draws"].tag == 70
    assert fetch(api, f"{table}/draws?output=counts")["counts"].tag == 71
    for law, tag in (({"family": "poisson", "params": {"mu": 3}}, 79), ({"family": "norm"}, 86)):
        path = f"{api.create(**law).path}/draws?seed=1&count=9"
        assert fetch(api, path)["draws"].tag == tag
        assert as_json(fetch(api, path)) == api.get(path).expect()


def test_rows_keep_their_shape_and_their_infinities(api):
    rows = [[1, 3], [3, "Infinity"], [None, 1], [4, 0]]
    path = api.create(fitness=rows, selection={"scheme": "nsga2"}).path
    stored = as_array(fetch(api, f"{path}/weights")["weights"])
    numpy.testing.assert_array_equal(stored, [[1, 3], [3, math.inf], [math.nan] * 2, [4, 0]])
    mated = fetch(api, f"{path}/parents?count=5&mates=3&include=values")
    numpy.testing.assert_array_equal(as_array(mated["values"]), stored[as_array(mated["parents"])])
    assert as_array(fetch(api, f"{path}/survivors")["crowding"]) == [math.inf]


def test_one_shot_says_how_it_read_the_file(api):
    as_cbor, plain = (api.post("/v1/draws?seed=1", body=b"tea;1\nmilk;2\n", accept=accept).expect()
                      for accept in (CBOR, None))
    assert as_json(cbor2.loads(as_cbor)) == plain and plain["read_as"]


def test_errors_stay_json(api):
    made = api.create(weights=[1])
    made.draw(count=-1, accept=CBOR).problem("bad_field")
    api.get(made.path, accept=CBOR).problem("not_acceptable")
    api.get(f"{made.path}/weights", accept="text/plain").problem("not_acceptable", mentions=CBOR)


def test_max_reply_holds_to_the_byte(launch):
    with launch(max_reply="4K").client() as api:
        made = api.create(weights=[1])
        spare = 4096 - len(made.draw(count=100, seed=1, accept=CBOR).expect())
        made.draw(count=100 + spare // 4, seed=1, accept=CBOR).expect()
        made.draw(count=101 + spare // 4, seed=1, accept=CBOR).problem("over_limit")


# ---- Bodies ----

def send(made, body, **more):
    body = body if isinstance(body, bytes) else cbor2.dumps(body)
    return made.client.post(f"{made.path}/items", body=body, content_type=CBOR, **more)


def embedded(text):
    return cbor2.CBORTag(262, text)


def test_bytes_come_back_as_they_went(api):
    made = api.create(weights=[], capacity=9)
    sent = [bytes(range(256)) * 200, b"", b"null", b"\0\0", None]
    items = [{"data": data} for data in sent + [embedded(b' {"x": [1]} '), embedded('"é"')]]
    assert send(made, {"items": items}).expect()["accepted"] == [True] * 7
    path = f"{made.path}/weights?include=data"
    got = fetch(api, path)
    assert got["data"] == sent + [embedded(b'{"x":[1]}'), embedded('"é"'.encode())]
    assert api.get(path).expect() == as_json(got)
    assert made.item(got["labels"][3]).expect()["data"] == "AAA="


@pytest.mark.parametrize("body", [
    {"items": [{"label": 'é"\\', "value": [0.1, -2**40]}, {"value": [True, -math.inf]}]},
    {"items": {"label": "a", "value": [2**64 - 1, -2**64], "violation": [1.5, -1]}, "if": "better"},
    {"items": [{"label": "a", "value": [math.nan, 1]}, {"label": "b", "value": None}]},
    {"items": [{"label": ""}]}, {"items": [{"label": "a\n"}]}, {"items": [{"label": "x" * 1025}]},
    {"items": [{"value": [1, 2, 3]}]}, {"items": [{"valeu": 1}]}, {"items": [7]},
    {"if": 1}, {}, []])
def test_a_body_means_what_it_does_in_json(api, body):
    def outcome(post):
        made = api.create(fitness={"a": [0, 0]}, capacity=9, selection={"scheme": "nsga2"})
        reply, stored = post(made), made.read()
        labels = [label for label in stored.pop("labels") if len(label) != 16]
        return reply.json if reply.status != 200 else (reply.json["accepted"], labels, stored)

    wanted = outcome(lambda made: api.post(f"{made.path}/items", body))
    assert outcome(lambda made: send(made, body)) == wanted
    assert outcome(lambda made: send(made, cbor2.dumps(body, canonical=True))) == wanted


def test_other_spellings_of_a_body(api):
    made = api.create(fitness=[], capacity=9, selection={"scheme": "rank"})
    for tag, dtype in ((85, "<f4"), (86, "<f8")):
        row = cbor2.CBORTag(tag, numpy.array([tag, 0.5], dtype).tobytes())
        packed = gzip.compress(cbor2.dumps({"items": [{"value": row}]}))
        send(made, packed, headers={"Content-Encoding": "gzip"}).expect()
    chunks = b"\xd9\xd9\xf7\xbf\x7f\x62it\x63ems\xff\x9f\xbf\x64data\x5f\x41a\x42bc" + b"\xff" * 4
    send(made, chunks).expect()
    assert made.read()["weights"] == [[85, 0.5], [86, 0.5], None]
    assert fetch(api, f"{made.path}/weights?include=data")["data"] == [None, None, b"abc"]


@pytest.mark.parametrize("item, code", [
    ({"data": "text"}, "bad_field"), ({"data": 0}, "bad_field"), ({"data": {"a": 1}}, "bad_field"),
    ({"data": embedded(1)}, "bad_field"), ({"label": b"a"}, "bad_field"),
    ({"value": cbor2.CBORTag(1, 5)}, "bad_field"), ({"data": embedded(b"[NaN]")}, "bad_field"),
    ({"data": embedded(b"[1")}, "bad_json"), ({"data": embedded(b"1 2")}, "bad_json"),
    ({"data": embedded(b"")}, "bad_json"), ({"data": embedded(b'"\xff"')}, "bad_json"),
    ({"data": embedded(b"[" * 2000 + b"]" * 2000)}, "over_limit"),
    ({"data": bytes(256 * 1024 + 1)}, "over_limit")])
def test_a_bad_item_is_named(api, item, code):
    made = api.create(weights=[], capacity=9)
    [key] = item
    send(made, {"items": [{"data": b"fine"}, item]}).problem(code, pointer=f"/items/1/{key}")
    assert made.read()["size"] == 0


def test_a_damaged_body_is_refused_and_no_claim_is_believed(launch):
    whole = cbor2.dumps({"items": [{"label": "é", "value": 0.1, "data": b"abc"}]})
    start = b"\xa1\x65items"
    claims = [start + b"\x81\xa1\x64data\x5b" + n.to_bytes(8) for n in (2**64 - 1, 2**32)]
    claims += [start + first + b"\x7f" + b"\xff" * 7 for first in (b"\x9b", b"\xbb", b"\x7b")]
    others = [whole + b"\0", start + b"\x81" * 100_000, start + b"\x61\xff", start + b"\xff",
              start + b"\x1c", b"\xa1\1\1", start + b"\x7f\x41a\xff", start + b"\xd8\x56\x41a"]
    with launch(memory_limit="16M").client() as api:
        made = api.create(weights=[], capacity=9)
        for body in [whole[:size] for size in range(1, len(whole))] + claims + others:
            send(made, body).problem("bad_request", mentions="CBOR")
