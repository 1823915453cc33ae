"""JSON as the clients of Go, R, Java and Python write it, and compressed bodies."""

import gzip
import json
import math

import pytest

from harness import DISTRIBUTIONS
from harness.uploads import DRINKS, assert_reads, items, upload

pytestmark = pytest.mark.one_store

RECORDS = [{"name": name, "weight": weight} for name, weight in DRINKS.items()]
GZIP = {"Content-Encoding": "gzip"}
TOURNAMENT = {"scheme": "tournament"}


def test_null_is_as_if_left_out(api):
    plain = {"weights": [1, 2, 3], "count": 20, "seed": 1}
    nulls = dict.fromkeys("""labels log_weights fitness pmf pdf params support method base data
        selection exponent capacity offset spread replace output uniforms bits exclude""".split())
    assert api.post("/v1/draws", plain | nulls).expect() == api.post("/v1/draws", plain).expect()
    table = api.create(weights=[1], name=None, ttl_seconds=None)
    assert table.update(append=[2], set=None, add=None, remove=None).expect()["size"] == 2


def test_one_value_and_a_list_of_one_are_the_same(api):
    boxed = {"weights": [[1], [3]], "count": [20], "seed": ["7"], "method": ["cdf"],
             "probabilities": [True]}
    plain = {"weights": [1, 3], "count": 20, "seed": 7, "method": "cdf", "probabilities": True}
    assert api.post("/v1/draws", boxed).expect() == api.post("/v1/draws", plain).expect()
    table = api.create(weights=5)
    table.update(append=4).expect()
    assert table.read()["weights"] == [5, 4]


@pytest.mark.parametrize("seed", [-1, -2**63, "-5025562857975149833"])
def test_a_negative_seed_is_the_same_bits(api, seed):
    table = api.create(weights=[1] * 100)
    assert table.draws(50, seed) == table.draws(50, 2**64 + int(seed))
    table.draw(seed=-2**63 - 1).problem("bad_field", "/seed")


def test_a_failed_evaluation_may_have_any_violation(api):
    table = api.create(fitness=[[1, 2], [math.nan, 1], "NA", [True, False]], capacity=9,
                       violations=[0, None, math.nan, 7], selection={"scheme": "nsga2"})
    assert table.read()["weights"][3] == [1, 0]
    assert table.read()["violations"] == [0, 0, 0, 7]
    api.post(f"{table.path}/items", {"items": [{"value": "NaN", "violation": "NaN"}]}).expect()
    api.post(f"{table.path}/items", {"items": [{"value": [1, 1], "violation": "NaN"}]}).problem(
        "bad_field", "/items/0/violation")
    api.define(fitness=[1, 2], violations=[0, None], selection=TOURNAMENT).problem(
        "bad_field", "/violations/1")


@pytest.mark.parametrize("values", [DRINKS, list(DRINKS.items()), RECORDS, [DRINKS]],
                         ids=["counter", "pairs", "records", "one record"])
def test_labelled_values_as_a_body_and_as_a_source(api, values):
    assert_reads(api, json.dumps(values), DRINKS, "scale=weights" * (values == DRINKS))
    assert_reads(api, json.dumps(values), DRINKS, scale="fitness")
    assert_reads(api, json.dumps({"log_weights": values}), DRINKS)
    for fields in ({"weights": values, "labels": list("abc")},
                   {"labels": list("abc"), "weights": values}):
        api.post(DISTRIBUTIONS, fields).problem("bad_field", mentions='remove "labels"')


def test_a_record_keeps_its_label_as_it_is(api):
    labels = [' a "b", c\\', "# x", "NA", "007", "---", 'y\\"', "sep=;", "(3 rows)", "1,5", "€"]
    records = [{"weight": weight, "name": label} for weight, label in enumerate(labels)]
    assert_reads(api, json.dumps(records), {label: i for i, label in enumerate(labels)})


def test_records_choose_columns_as_tables_do(api):
    runs = json.dumps([{"genome": [0, 1], "valid": True, "cost": 3, "time": 9},
                       {"time": 7, "cost": 4, "genome": [1, 1], "valid": False},
                       {"cost": 5}])
    upload(api, runs).problem("bad_table", mentions=["cost", "time", "weight_column"])
    assert_reads(api, runs, [3, 4, 5], weight_column="cost", label_column="none")
    assert_reads(api, runs, {"3": 9, "4": 7, "5": None}, weight_column="time", scale="fitness")
    rows = upload(api, runs, weight_column="time,cost", scale="fitness", scheme="nsga2")
    assert items(api, rows)[:2] == [[9, 3], [7, 4]]
    upload(api, runs, weight_column="genome").problem("bad_table", "/weights/0")
    upload(api, runs, weight_column="time", scale="fitness", skip=1).problem("bad_field", "/skip")


@pytest.mark.parametrize("record, code", [
    ({"name": "b", "weight": -1}, "bad_weight"), ({"name": "b"}, "bad_table"),
    ({"name": "b", "weight": "x"}, "bad_table"), ({"name": "b\n", "weight": 1}, "bad_label"),
    ({"name": "coffee", "weight": 1}, "duplicate_label"), (["b", 1], "bad_field")])
def test_a_fault_points_at_its_record(api, record, code):
    records = [*RECORDS, record]
    api.post(DISTRIBUTIONS, records).problem(code, "/weights/3")
    api.define(weights=records).problem(code, "/weights/3")
    lines = "".join(json.dumps(each) + "\n" for each in records)
    upload(api, lines, "application/x-ndjson").problem(code, line=4)


def test_any_body_may_be_compressed(api):
    members = gzip.compress(b"green tea,50\n") + gzip.compress(b"coffee,30\nwater,15\n")
    table = api.created(upload(api, members, headers=GZIP))
    change = gzip.compress(b'{"set": {"green tea": 0, "water": 0}}')
    api.patch(f"{table.path}/weights", body=change, headers=GZIP).expect()
    drawn = api.post(f"{table.path}/draws", body=gzip.compress(b'{"count": 2}'), headers=GZIP)
    assert drawn.expect()["labels"] == ["coffee"] * 2


def test_damaged_gzip_is_refused(api):
    whole = gzip.compress(b"1\n2\n")
    for body in (whole[:-1], whole + b"3\n", whole[:-8] + bytes(4) + whole[-4:], b"1\n2\n"):
        upload(api, body, headers=GZIP).problem("bad_request", mentions="gzip")


def test_the_limits_hold_for_the_unpacked_body(launch):
    def padded(size):
        return gzip.compress(b"[1]".ljust(size), compresslevel=1)

    with launch(max_body="100000").client() as api:
        assert items(api, upload(api, padded(100_000), headers=GZIP)) == [1]
        upload(api, padded(100_001), headers=GZIP).problem("too_large", mentions="max_body")


def test_unpacking_counts_against_the_memory_limit(launch):
    with launch(memory_limit="16MiB").client() as api:
        body = gzip.compress(b"[1]".ljust(32 << 20), compresslevel=1)
        upload(api, body, headers=GZIP).problem("out_of_space")
        assert items(api, upload(api, gzip.compress(b"[1]"), headers=GZIP)) == [1]
