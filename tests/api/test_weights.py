"""Weights go in at any scale, come back as given, and are drawn by their law."""

import math
import random
import struct
import sys

import pytest

from harness import DISTRIBUTIONS
from harness.laws import assert_law, assert_probabilities
from harness.specimens import METHODS

pytestmark = pytest.mark.one_store

DRAWS = 100_000
LARGEST, SMALLEST = sys.float_info.max, math.ulp(0)

LAWS = {
    "probabilities": [0.125, 0.375, 0.05, 0.45],
    "skewed": [5, 15, 980],
    "sum just above one": [0.33333334] * 3,
    "equal tenths": [0.1] * 20,
    "zeros around": [0, 0, 4, 0, 1, 0],
    "one item": [7],
    "sum overflows": [LARGEST / 2, LARGEST, LARGEST],
    "subnormal": [SMALLEST, 3 * SMALLEST],
    "whole range": [SMALLEST, LARGEST, 1, LARGEST],
    "zipf": [1 / rank for rank in range(1, 3001)],
    "empty blocks": [0] * 5000 + [1] + [0] * 5000 + [2],
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("weights", LAWS.values(), ids=LAWS)
def test_draws_follow_the_weights(api, weights, method):
    made = api.create(weights=weights, method=method)
    assert made.description["error_bound"] <= (1e-9 if method == "radix" else 1e-12)
    assert_law(made.draws(DRAWS), weights)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0, 900, -902, 1e15, -1e15])
def test_log_weights_work_at_any_shift(api, method, shift):
    made = api.create(log_weights=[shift, shift + 1, shift + 2], method=method)
    law = [1, math.e, math.e**2]
    assert_probabilities(made.read()["probabilities"], law)
    assert_law(made.draws(DRAWS), law)


@pytest.mark.parametrize("zero", [None, "-inf", -math.inf])
def test_a_log_weight_of_minus_infinity_is_weight_zero(api, zero):
    made = api.create(log_weights=[0, zero, 1])
    assert made.read().items() >= {"scale": "log_weights", "weights": [0, None, 1]}.items()
    assert_law(made.draws(DRAWS), [1, 0, math.e])


def test_radix_reports_what_its_digits_cost(api):
    exact = api.create(weights=LAWS["probabilities"], method="radix", base=10, digits=3)
    assert exact.description["error_bound"] <= 1e-12
    coarse = api.create(weights=[0.137, 0.863], method="radix", base=10, digits=1)
    error = abs(coarse.draws(DRAWS).count(0) / DRAWS - 0.137)
    # By Hoeffding's bound, the frequency strays by 0.01 for 4 seeds in a billion.
    assert error <= coarse.description["error_bound"] + 0.01
    assert coarse.description["error_bound"] <= 0.1


@pytest.mark.parametrize("bad", [-3, -SMALLEST, math.nan, math.inf, -math.inf, 10**400],
                         ids=lambda bad: str(bad)[:8])
def test_a_bad_weight_is_pointed_at(api, bad):
    api.define(weights=[4, bad, 2]).problem("bad_weight", pointer="/weights/1")
    api.define(weights={"a": 1, "b/c": bad}).problem("bad_weight", pointer="/weights/b~1c")


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_bad_log_weight_is_pointed_at(api, bad):
    api.define(log_weights=[0, bad]).problem("bad_weight", pointer="/log_weights/1")


@pytest.mark.parametrize("source", [{"weights": []}, {"weights": {}}, {"weights": [0, -0.0, 0]},
                                    {"log_weights": [None, "-inf"]}], ids=str)
def test_something_must_be_drawable(api, source):
    api.define(**source).problem("no_positive_weight")


@pytest.mark.parametrize("extra, pointer", [
    ({"methd": "radix"}, "/methd"),
    ({"method": "walker"}, "/method"),
    ({"base": 10}, "/base"),
    ({"method": "radix", "base": 1}, "/base"),
    ({"method": "radix", "base": 257}, "/base"),
    ({"method": "radix", "digits": 0}, "/digits"),
    ({"selection": {}}, "/selection"),
    ({"support": [0, 1]}, "/support"),
    ({"count": 3}, "/count"),
    ({"name": 7}, "/name"),
    ({"labels": ["one"]}, "/labels"),
    ({"weights": [1, "2"]}, "/weights/1"),
], ids=str)
def test_a_bad_field_is_pointed_at(api, extra, pointer):
    api.define(**{"weights": [1, 2]} | extra).problem("bad_field", pointer=pointer)


def test_a_definition_has_exactly_one_source(api):
    api.define(name="nothing").problem("bad_field", mentions="weights")
    api.define(weights=[1], fitness=[1]).problem("bad_field", mentions=["weights", "fitness"])


def test_malformed_json_is_refused(api):
    for body in (b'{"weights": [1, 2', b'{"weights": [1], "weights": [2]}', b"[1] [2]"):
        api.post(DISTRIBUTIONS, body=body).problem("bad_json")


def test_every_bit_of_a_weight_comes_back(api):
    generator = random.Random(1)
    bits = [generator.randrange(0x7FF << 52) for _ in range(2000)]
    weights = [*struct.unpack("<2000d", struct.pack("<2000Q", *bits)), 0.1, 1e22, 1e23, SMALLEST]
    assert [float(weight) for weight in api.create(weights=weights).read()["weights"]] == weights


def test_weights_come_in_pages(api):
    weights = {f"item {number}": number for number in range(1500)}
    made = api.create(weights=weights)
    whole = made.read()
    assert (whole["labels"], whole["weights"]) == (list(weights), list(weights.values()))
    assert_probabilities(whole["probabilities"], whole["weights"])

    for query, start, stop in (({}, 0, 1000), ({"offset": 1000}, 1000, 1500),
                               ({"offset": 7, "limit": 2}, 7, 9), ({"offset": 1500}, 1500, 1500),
                               ({"offset": 10**9}, 10**9, 10**9)):
        page = api.get(f"{made.path}/weights", query=query).expect()
        sliced = {key: whole[key][start:stop] for key in ("weights", "probabilities", "labels")}
        assert page == {"version": 1, "scale": "weights", "size": 1500, "offset": start,
                        "next": stop if stop < 1500 else None, **sliced}


def test_a_formula_has_no_weights(api):
    made = api.create(pmf="0.5^k")
    api.get(f"{made.path}/weights").problem("unsupported")
    made.update(set=[[0, 1]]).problem("unsupported")


def test_labels_and_probabilities_run_parallel_to_the_draws(api):
    labels = ['say "hi"', "Zoë", "a\\b", " 🎲 ", "0", "</script>"]
    reply = api.create(weights=[1, 2, 3, 4, 5, 5], labels=labels).draw(
        count=500, seed=1, probabilities=True).expect()
    assert set(reply["labels"]) == set(labels)
    assert reply["labels"] == [labels[index] for index in reply["draws"]]
    assert reply["probabilities"] == pytest.approx([min(i + 1, 5) / 20 for i in reply["draws"]])


def test_an_object_is_indexed_in_the_order_sent(api):
    assert api.create(weights={"b": 1, "10": 2, "a": 3, "2": 4}).read()["labels"] == [
        "b", "10", "a", "2"]


@pytest.mark.parametrize("label, code", [
    ("a", "duplicate_label"), ("", "bad_label"), ("two\nlines", "bad_label"),
    ("tab\t", "bad_label"), ("nul\0", "bad_label"), ("\x7f", "bad_label"), ("\x85", "bad_label"),
], ids=ascii)
def test_a_bad_label_is_pointed_at(api, label, code):
    api.define(weights=[1, 2], labels=["a", label]).problem(code, pointer="/labels/1")
