"""What a single request may ask of shared fitness: its own selection, and as many as there are."""

import math

import pytest

from harness.laws import assert_law

pytestmark = pytest.mark.one_store

COSTS = [4, 1, None, 3, -2]


@pytest.fixture(params=[{}, {"capacity": 9}], ids=["table", "population"])
def island(api, request):
    stored = {"scheme": "tournament", "size": 3, "goal": "min"}
    return api.create(fitness=COSTS, selection=stored, **request.param)


@pytest.mark.parametrize("selection, weights", [
    ({}, [1, 19, 0, 7, 37]), ({"size": 2}, [1, 5, 0, 3, 7]), ({"goal": "max"}, [37, 7, 0, 19, 1]),
    ({"scheme": "uniform"}, [1, 1, 0, 1, 1]),
    ({"scheme": "truncation", "best": 2}, [0, 1, 0, 0, 1]),
    ({"scheme": "boltzmann", "temperature": 2}, [math.exp(-c / 2) if c else 0 for c in COSTS])])
def test_a_selection_is_for_its_request_alone(island, selection, weights):
    before = island.draws(50), island.describe().etag
    draws = island.draws(20_000, selection=selection)
    assert_law(draws, weights)
    assert draws[:50] == island.draws(50, selection=selection)
    assert_law([first for first, _ in island.parents(20_000, selection=selection)], weights)
    assert (island.draws(50), island.describe().etag) == before


def survivors(made, **options):
    return made.client.post(f"{made.path}/survivors", options)


def test_survivors_by_another_goal_or_scheme(api, island):
    assert survivors(island, count=2, selection={"goal": "max"}).expect()["survivors"] == [0, 3]
    rows = api.create(fitness=[[1, 1], [2, 2], [3, 0]], selection={"scheme": "rank"})
    best = survivors(rows, count=3, selection={"scheme": "nsga2", "goal": ["min", "max"]}).expect()
    assert (best["survivors"], best["fronts"]) == ([0, 1, 2], [0, 0, 1])


def test_a_selection_is_checked(api, island):
    island.draw(selection={"pressure": 2}).problem("bad_field", pointer="/selection/pressure")
    island.draw(selection={"goal": ["min"] * 2}).problem("bad_field", pointer="/selection/goal")
    for other in ({"weights": [1]}, {"family": "norm"}):
        api.create(**other).draw(selection={"scheme": "rank"}).problem(
            "unsupported", pointer="/selection")


def test_at_most_gives_as_many_as_there_are(island):
    assert survivors(island, count=9, at_most=True).expect()["survivors"] == [4, 1, 3, 0]
    for spread in ("independent", "systematic"):
        got = island.draw(count=9, replace=False, at_most=True, spread=spread, exclude=0).expect()
        assert sorted(got["draws"]) == [1, 3, 4]
    island.draw(at_most=True).problem("bad_field", pointer="/at_most")
    island.mate(at_most=True).problem("bad_field", pointer="/at_most")


@pytest.mark.parametrize("scheme", ["roulette", "tournament", "uniform", "nsga2", "lexicase"])
def test_nothing_can_be_drawn_from_nothing(api, scheme):
    empty = api.create(fitness=[], capacity=3, selection={"scheme": scheme})
    assert empty.draws(0, include=["values", "data"]) == empty.parents(0) == []
    assert empty.draws(0, replace=False) == []
    assert empty.draw(count=2, replace=False, at_most=True).expect()["draws"] == []
    if scheme != "lexicase":
        assert survivors(empty, count=2, at_most=True).expect()["survivors"] == []
    empty.draw().problem("not_enough_items")


@pytest.mark.parametrize("definition, stream", [({"weights": [1]}, 1), ({"family": "norm"}, 2)])
def test_each_kind_has_one_stream(api, definition, stream):
    made = api.create(**definition)
    assert made.draw(stream=stream).expect()["stream"] == stream
    made.draw(stream=3 - stream).problem("unsupported", pointer="/stream")
