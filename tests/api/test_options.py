"""Names as ids, changing a distribution's options, and the options of a draw."""

import collections
import math
import uuid

import pytest

from harness import DISTRIBUTIONS, Distribution
from harness.laws import assert_law, assert_probabilities
from harness.specimens import METHODS


@pytest.mark.parametrize("name", ["x", "Run-7_b.c", "a" * 29, "g" * 64])
def test_a_name_stands_for_a_uuid(api, name):
    told = Distribution(api, name).replace(weights=[1]).expect(201)
    expected = uuid.uuid5(uuid.NAMESPACE_URL, f"samplerd:{name.lower()}")
    assert (told["id"], told["name"]) == (str(expected), name)
    assert Distribution(api, name.upper()).describe().expect() == told
    assert Distribution(api, name).replace(weights=[1], name="own").expect()["name"] == "own"
    Distribution(api, expected).delete().expect(204)


@pytest.mark.parametrize("text", ["7up", "g" * 65, "a" * 30, "a%20b", "caf%C3%A9",
                                  "af2b8c1e-5a47-4d09-9c63-7e1d0b6a4f5"])
def test_what_is_neither_a_name_nor_a_uuid(api, text):
    api.put(f"{DISTRIBUTIONS}/{text}", {"weights": [1]}).problem("not_found")


def test_options_change_and_items_stay(launch):
    daemon = launch()
    made = daemon.api.create(fitness={"a": -1, "b": 5, "c": 2}, data=[1, 2, 3],
                             selection={"scheme": "tournament", "size": 1, "goal": "min"})
    told = made.configure(name="later", ttl_seconds=1000, selection={"size": 2}).expect()
    assert (told["name"], told["version"]) == ("later", 2) and told["expires_at"]
    made.configure(selection={"scheme": "roulette", "goal": "max"}, name="lost").expect(422)
    made.configure(exponent=2).problem("bad_field", "/exponent")
    made.configure(capacity=2).problem("bad_field", "/capacity")
    daemon.restart()
    assert made.describe().expect() == told
    stored = made.read(include="data")
    assert (stored["weights"], stored["data"]) == ([-1, 5, 2], [1, 2, 3])
    assert_probabilities(stored["probabilities"], [5, 1, 3])
    assert made.configure(ttl_seconds=0).expect()["expires_at"] is None


def test_a_formula_can_be_renamed(api):
    made = api.create(pmf="2^-k")
    draws = made.draws(9)
    assert made.configure(name="halves").expect()["name"] == "halves"
    made.configure(exponent=2).problem("unsupported")
    assert made.draws(9) == draws


@pytest.mark.parametrize("source", [{"weights": [4, 0, 9]},
                                    {"log_weights": [math.log(4), None, math.log(9)]}])
def test_an_exponent_changes_the_law_and_not_the_values(api, source):
    made = api.create(**source, exponent=0.5)
    assert_law(made.draws(20_000), [2, 0, 3])
    made.configure(exponent=0).expect()
    assert [made.read()["weights"]] == list(source.values())
    assert_probabilities(made.read()["probabilities"], [1, 0, 1])


@pytest.mark.parametrize("method", METHODS)
def test_excluded_items_weigh_zero(api, method):
    made = api.create(weights={"giant": 1e300, "a": 1, "b": 3, "c": 2}, method=method)
    assert_law(made.draws(20_000, exclude=["giant", 3]), [0, 1, 3, 0])
    assert sorted(made.draws(3, exclude=[0], replace=False)) == [1, 2, 3]
    assert {frozenset(pair) for pair in made.parents(50, exclude=[0, 1])} == {frozenset((2, 3))}
    assert api.get(f"{made.path}/draws?exclude=giant,a,b").expect()["labels"] == ["c"]
    made.draw(exclude=[0, 1, 2, 3]).problem("not_enough_items")
    made.draw(exclude=["gone"]).problem("unknown_item", "/exclude/0")
    assert made.draws(1, exclude=["gone"], missing="ignore") == [0]


def test_importance_weights(api):
    made = api.create(weights=[4, 0, 16, 64], exponent=0.5, method="cdf")
    drawn = made.draw(count=14, seed=1, beta=0.5, spread="stratified", include=["values"]).expect()
    assert collections.Counter(drawn["values"]) == {4: 2, 16: 4, 64: 8}
    assert drawn["importance"] == pytest.approx([(value / 4) ** -0.25 for value in drawn["values"]])


def test_a_systematic_sample_has_its_inclusion_probabilities(api):
    made = api.create(weights=[100, 1, 0, 3])
    samples = [made.draw(count=2, seed=seed, replace=False, spread="systematic").expect()
               for seed in range(400)]
    for sample in samples:
        assert sample["inclusion"] == [[1, 0.25, 0, 0.75][index] for index in sample["draws"]]
    assert all(sample["draws"].count(0) == 1 for sample in samples)
    assert_law([max(sample["draws"]) for sample in samples], [0, 1, 0, 3])


@pytest.mark.parametrize("source, survivors", [
    ({"weights": [2, 0, 5, 2]}, [2, 0, 3]), ({"log_weights": [-3, None, -1, 0]}, [3, 2, 0]),
    ({"fitness": [-2, None, 0, -2]}, [2, 0, 3]),
    ({"fitness": [4, None, 1, 4], "selection": {"scheme": "rank", "goal": "min"}}, [2, 0, 3])])
def test_survivors_come_best_first(api, source, survivors):
    body = source | {"labels": list("abcd"), "data": list("ABCD"), "include": ["data"]}
    told = api.post("/v1/survivors", body | {"count": 3}).expect()
    assert told["survivors"] == survivors
    assert told["data"] == [label.upper() for label in told["labels"]]
    api.post("/v1/survivors", body | {"count": 4}).problem("not_enough_items")
