"""Fitness under each selection scheme, and groups of parents."""

import collections
import itertools
import math

import pytest

from harness.laws import assert_law, assert_probabilities

pytestmark = pytest.mark.one_store

SCHEMES = ["roulette", "tournament", "rank", "exponential_rank", "boltzmann", "sigma", "truncation"]


@pytest.mark.parametrize("fitness, selection, law", [
    ([50, None, 51], {}, [50, 0, 51]),
    ([0, None, 0], {}, [1, 0, 1]),
    ([1, 2, 5], {"goal": "min"}, [4, 3, 0]),
    ([-1e308, 0, 1e308], {"shift": True}, [0, 1, 2]),
    ([2, 4, 1, 3], {"scheme": "tournament", "size": 3}, [7, 37, 1, 19]),
    ([9, 9, -1], {"scheme": "tournament"}, [4, 4, 1]),
    ([1, 0, 0], {"scheme": "tournament", "size": 100, "goal": "min"}, [2, 3**100 - 1, 3**100 - 1]),
    ([30, math.inf, 10, 20], {"scheme": "rank", "goal": "min"}, [1, 0, 3, 2]),
    ([1, 2, 3], {"scheme": "rank", "pressure": 2}, [0, 1, 2]),
    ([1, 3, 1], {"scheme": "exponential_rank", "decay": 0.5}, [3, 8, 3]),
    ([-5000, -5002], {"scheme": "boltzmann", "temperature": 2, "goal": "min"}, [1, math.e]),
    ([-1e308, 0, 1e308], {"scheme": "sigma"}, [1, 2, 3]),
    ([9, 5, 5, 5, 0], {"scheme": "truncation", "best": 2}, [3, 1, 1, 1, 0]),
], ids=str)
def test_each_scheme_has_its_law(api, fitness, selection, law):
    table, law = api.create(fitness=fitness, selection=selection), list(map(float, law))
    assert_probabilities(table.read()["probabilities"], law)
    assert_law(table.draws(20_000), law)


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("scheme", SCHEMES)
class TestEveryScheme:
    def test_equals_are_equally_likely(self, api, scheme, goal):
        for fitness in ([7], [None, 7], [7, None, 7, 7]):
            table = api.create(fitness=fitness, selection={"scheme": scheme, "goal": goal})
            assert_probabilities(table.read()["probabilities"], [bool(f) for f in fitness])

    def test_the_better_is_never_less_likely(self, api, scheme, goal):
        table = api.create(fitness=[1, 2, 4, 8], selection={"scheme": scheme, "goal": goal})
        chances = table.read()["probabilities"]
        assert chances == sorted(chances, reverse=goal == "min") and chances[0] != chances[-1]

    def test_a_patched_population_mates_as_a_fresh_one(self, api, scheme, goal):
        selection = {"scheme": scheme, "goal": goal}
        patched = api.create(fitness=[1, None, 3, 4, 5], selection=selection)
        patched.update(append=[2.5], set=[[1, 9], [0, None]], add=[[2, 1]]).expect()
        fresh = api.create(fitness=[None, 9, 4, 4, 5, 2.5], selection=selection)
        assert patched.read()["probabilities"] == fresh.read()["probabilities"]
        for spread in ("independent", "systematic"):
            assert patched.parents(50, spread=spread) == fresh.parents(50, spread=spread)

    def test_somebody_must_be_evaluated(self, api, scheme, goal):
        api.define(fitness=[None], selection={"scheme": scheme, "goal": goal}).problem(
            "no_positive_weight")


@pytest.mark.parametrize("scheme, parameter, value", [
    ("tournament", "size", 0),
    ("rank", "pressure", 0),
    ("rank", "pressure", 2.5),
    ("exponential_rank", "decay", 0),
    ("exponential_rank", "decay", 1.5),
    ("boltzmann", "temperature", 0),
    ("truncation", "best", 0),
    ("sigma", "size", 2),
])
def test_a_bad_parameter_is_refused(api, scheme, parameter, value):
    api.define(fitness=[1, 2], selection={"scheme": scheme, parameter: value}).problem(
        "bad_field", pointer=f"/selection/{parameter}")


def test_the_worst_are_reached_in_order_however_steep_the_scheme(api):
    selection = {"scheme": "exponential_rank", "decay": 1e-30, "goal": "min"}
    table = api.create(fitness=list(range(3000)), selection=selection)
    assert table.draws(3000, replace=False) == list(range(3000))


def test_mates_are_distinct_unless_told_otherwise(api):
    weights = [1, 2, 5]
    table = api.create(fitness=weights)
    independent = {(a, b): weights[a] * weights[b] for a in range(3) for b in range(3)}
    successive = {(a, b): odds / (8 - weights[a]) for (a, b), odds in independent.items() if a != b}
    assert_law(table.parents(20_000), successive)
    assert_law(table.parents(20_000, distinct=False), independent)
    assert table.parents(100, distinct=True) == table.parents(100)


def test_a_giant_finds_mates_by_their_own_odds(api):
    assert_law(api.create(weights=[1e300, 3e-300, 1e-300]).parents(20_000), {(0, 1): 3, (0, 2): 1})


def test_a_converged_population_still_mates(api):
    table = api.create(fitness=[2, 1, 2], selection={"goal": "min"})
    for spread in ("independent", "systematic", "stratified"):
        assert table.parents(3, spread=spread) == [(1, 1)] * 3
        table.mate(spread=spread, distinct=True).problem("not_enough_items")


@pytest.mark.parametrize("options", [{}, {"mates": 1}, {"mates": 5}, {"distinct": False}], ids=str)
def test_workers_can_share_a_stream_by_offset(api, options):
    table = api.create(fitness=[100, 1, 2, 3, 4, 5])
    slices = [table.parents(count, offset=offset, **options)
              for offset, count in ((0, 7), (7, 0), (7, 293))]
    assert list(itertools.chain(*slices)) == table.parents(300, **options)


@pytest.mark.parametrize("spread", ["systematic", "stratified"])
def test_a_spread_fixes_the_places_and_then_avoids_repeats(api, spread):
    groups = api.create(fitness=[5, 3, 1, 1]).parents(50, spread=spread)
    assert collections.Counter(itertools.chain(*groups)) == {0: 50, 1: 30, 2: 10, 3: 10}
    assert all(a != b for a, b in groups)

    crowded = api.create(fitness=[7, 2, 1])
    assert sum(a == b for a, b in crowded.parents(50, spread=spread)) == 20
    crowded.mate(count=50, spread=spread, distinct=True).problem("not_enough_items")


@pytest.mark.parametrize("spread", ["independent", "systematic"])
def test_one_shot_equals_the_registered_form(api, spread):
    definition = {"fitness": {"a": 3, "b": -1, "c": 4, "d": 1}, "selection": {"scheme": "rank"}}
    options = {"count": 40, "mates": 3, "seed": 5, "spread": spread}
    reply = api.post("/v1/parents", definition | options).expect()
    assert reply["parents"] == api.create(**definition).mate(**options).expect()["parents"]
    assert reply["labels"] == [["abcd"[i] for i in group] for group in reply["parents"]]


def test_the_query_takes_the_same_options(api):
    table = api.create(fitness=[1, 2, 3])
    options = {"count": 9, "seed": 2, "offset": 4, "mates": 3, "distinct": False}
    by_query = api.get(f"{table.path}/parents", query=options).expect()
    assert by_query == table.mate(**options).expect()


@pytest.mark.parametrize("options, code", [
    ({"mates": 0}, "bad_field"),
    ({"replace": False}, "bad_field"),
    ({"spread": "systematic", "offset": 1}, "bad_field"),
    ({"mates": 4, "distinct": True}, "not_enough_items"),
    ({"count": 2**32, "mates": 2**32}, "over_limit"),
], ids=str)
def test_refusals(api, options, code):
    api.create(fitness=[1, 2, 3]).mate(**options).problem(code)
