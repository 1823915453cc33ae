"""Replies and bodies in CBOR, through a codec that is not ours."""

import base64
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
