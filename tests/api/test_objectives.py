"""Fitness in rows: the rank schemes, NSGA-II and lexicase, in every form that rows can take."""

import itertools
import math
import random

import numpy
import pytest
from deap import tools

from harness import DISTRIBUTIONS, Wire
from harness.deap_peer import assert_same_law, deap_population
from harness.laws import assert_law
from harness.uploads import saved

NSGA2 = {"scheme": "nsga2", "goal": "min"}
LEXICASE = {"scheme": "lexicase", "goal": "min"}
ERRORS = [[1, 4, 2], [0, 6, 2], [5, 2, 2], [0, 0, 5], [3, 0, 4]]
FRONT = [[0, 4], [1, 2], [3, 1], [4, 0], [2, 3]]
DRAWS = 20_000

pytestmark = pytest.mark.one_store


def points(count, columns, seed=1):
    return numpy.random.default_rng(seed).random((count, columns)).tolist()


def singles(api, count=DRAWS, **definition):
    reply = api.post("/v1/parents", {"count": count, "mates": 1, "seed": 1} | definition).expect()
    return [parent for [parent] in reply["parents"]]


def survivors(api, count, **definition):
    return api.post("/v1/survivors", {"count": count} | definition).expect()


@pytest.mark.parametrize("fitness, selection, law", [
    ([[3], [1], [2]], {}, [5, 1, 3]),
    ([[3, 1], [3, 2], [1, 9], None, [9, None]], {}, [3, 5, 1, 0, 0]),
    ([[3, 1], [3, 2], [1, 9], None, [9, None]], {"goal": ["max", "min"]}, [5, 3, 1, 0, 0]),
    ([3, 1, 2, 4], {"size": 3, "entrants": "distinct"}, [1, 0, 0, 3]),
], ids=str)
def test_a_tournament_compares_rows_column_by_column(api, fitness, selection, law):
    assert_law(singles(api, fitness=fitness, selection={"scheme": "tournament"} | selection), law)


@pytest.mark.parametrize("selection", [
    {"scheme": "tournament", "size": 4},
    {"scheme": "tournament", "size": 4, "entrants": "distinct"},
    {"scheme": "rank", "pressure": 1.8}, {"scheme": "exponential_rank", "decay": 0.9},
    {"scheme": "truncation", "best": 11},
], ids=str)
def test_rank_schemes_treat_rows_and_violations_as_their_order(api, selection):
    """In base 3, a violation and a row of digits are one number."""
    digits = numpy.random.default_rng(2).integers(0, 3, (40, 3))
    by_number = api.create(fitness=(digits @ [-9, 3, -1]).tolist(), selection=selection)
    by_row = api.create(fitness=digits[:, 1:].tolist(), violations=digits[:, 0].tolist(),
                        selection=selection | {"goal": ["max", "min"]})
    chances = by_number.read()["probabilities"]
    assert by_row.read()["probabilities"] == pytest.approx(chances, abs=1e-12)
    assert_law(by_row.draws(DRAWS), chances)
    orders = [api.get(f"{table.path}/survivors?count=40").expect()["survivors"]
              for table in (by_row, by_number)]
    assert orders[0] == orders[1]


@pytest.mark.parametrize("scheme", ["roulette", "boltzmann", "sigma", "tournament", "nsga2"])
def test_a_row_of_one_number_is_that_number(api, scheme):
    as_rows, as_numbers = (singles(api, 50, fitness=fitness, selection={"scheme": scheme})
                           for fitness in ([[3], [None], [1], [2]], [3, None, 1, 2]))
    assert as_rows == as_numbers


@pytest.mark.parametrize("scheme", ["nsga2", "lexicase", "tournament"])
def test_a_row_with_a_missing_value_is_never_selected(api, scheme):
    rows = [None, [9, None], [math.nan, 9], ["NA", 9], [9, "NaN"], [1, 2], [2, 1]]
    table = api.create(fitness=rows, selection={"scheme": scheme})
    assert table.read()["weights"] == [None] * 5 + rows[5:]
    assert set(table.draws(200)) == {5, 6}
    table.draw(count=3, replace=False).problem("not_enough_items")


@pytest.mark.parametrize("scheme, law", [("tournament", [1, 3, 5]), ("nsga2", [0, 1, 2])])
def test_violations_count_before_fitness(api, scheme, law):
    definition = {"fitness": [9, 1, 2], "violations": [0.5, 0, 0], "selection": {"scheme": scheme}}
    assert_law(singles(api, **definition), law)


def test_the_unevaluated_need_no_violation_and_cases_may_be_booleans(api):
    rows = [None, [True, True], [True, False], [False, False]]
    reply = survivors(api, 3, fitness=rows, violations=[None, 0, 1, 0], selection=NSGA2)
    assert reply["survivors"] == [3, 1, 2]


def test_set_keeps_a_violation_and_an_item_changes_it(api):
    table = api.create(fitness={"a": [1, 1], "b": [2, 2]}, violations=[3, 0], selection=NSGA2)
    table.update(set={"a": [0, 0]}).expect()
    assert set(table.draws(50)) == {1}
    table.add({"label": "a", "violation": 0}).expect()
    assert set(table.draws(50)) == {0}


def test_infinities_read_back_as_they_can_be_sent(api):
    table = api.create(fitness={"a": [math.inf, -math.inf], "b": [0, 0]}, violations=[math.inf, 1],
                       selection=NSGA2)
    held = table.read()
    assert held["weights"] == [["Infinity", "-Infinity"], [0, 0]]
    assert held["violations"] == ["Infinity", 1]
    assert table.item("a").expect()["violation"] == "Infinity"
    again = api.create(fitness=held["weights"], violations=held["violations"], labels=["a", "b"],
                       selection=NSGA2)
    assert again.read() == held


@pytest.mark.parametrize("epsilon, law", [
    (0, [0, 2, 1, 2, 1]),
    ("static", [1, 1, 2, 2, 0]),
    ("mad", [2, 1, 1, 2, 0]),
    ("dynamic", [3, 0, 1, 2, 0]),
])
def test_lexicase_has_its_law(api, epsilon, law):
    assert_law(singles(api, fitness=ERRORS, selection=LEXICASE | {"epsilon": epsilon}), law)


@pytest.mark.parametrize("epsilon, operator, parameters", [
    (0, tools.selLexicase, {}),
    (1.5, tools.selEpsilonLexicase, {"epsilon": 1.5}),
    ("dynamic", tools.selAutomaticEpsilonLexicase, {}),
])
def test_lexicase_agrees_with_deap(api, epsilon, operator, parameters):
    rows = numpy.random.default_rng(3).integers(0, 6, (11, 4)).tolist()
    rows, goals = rows + rows[:3], ["min", "max", "min", "max"]
    random.seed(1)
    theirs = [one.index for one in operator(deap_population(rows, goals), 5000, **parameters)]
    selection = {"scheme": "lexicase", "goal": goals, "epsilon": epsilon}
    assert_same_law(singles(api, fitness=rows, selection=selection), theirs)


def test_a_lexicase_mate_is_selected_from_the_others(api):
    table = api.create(fitness=[[0, 0], [1, 2], [2, 1], [2, 1], [3, 3]], selection=LEXICASE)
    assert_law(table.parents(DRAWS), {(0, 1): 2, (0, 2): 1, (0, 3): 1})
    assert_law(table.draws(DRAWS, exclude=[0, 2]), [0, 1, 0, 1, 0])


def test_the_crowded_tournament_has_its_law(api):
    """Of its four tournaments, each row wins so many."""
    assert_law(singles(api, fitness=FRONT, selection=NSGA2), [3, 2, 0, 3, 2])


@pytest.mark.parametrize("columns", [2, 3, 5, 8])
def test_survivors_equal_deaps_without_ties(api, columns):
    rows, goals = points(200, columns), ["min", "max", "min", "min"] * 2
    selection = {"scheme": "nsga2", "goal": goals[:columns]}
    reply = survivors(api, 110, fitness=rows, selection=selection)
    theirs = tools.selNSGA2(deap_population(rows, goals[:columns]), 110)
    crowding = [math.inf if distance is None else distance for distance in reply["crowding"]]
    assert dict(zip(reply["survivors"], crowding)) == pytest.approx(
        {chosen.index: chosen.fitness.crowding_dist for chosen in theirs})


def fronts_by_brute_force(rows, violations):
    no_worse = (rows[:, None] <= rows).all(axis=2)
    dominates = numpy.where(violations[:, None] == violations, no_worse & ~no_worse.T,
                            violations[:, None] < violations)
    fronts, left = numpy.zeros(len(rows), int), numpy.ones(len(rows), bool)
    while left.any():
        left = dominates[left].any(axis=0)
        fronts += left
    return fronts


@pytest.mark.parametrize("columns, levels", itertools.product([1, 2, 3, 7], [2, 6, 50]))
def test_fronts_equal_a_brute_force_sort_with_ties(api, columns, levels):
    generator = numpy.random.default_rng([columns, levels])
    rows, violations = generator.integers(0, levels, (600, columns)), generator.poisson(0.2, 600)
    reply = survivors(api, 600, fitness=rows.tolist(), violations=violations.tolist(),
                      selection=NSGA2)
    assert sorted(reply["survivors"]) == list(range(600))
    assert reply["fronts"] == sorted(reply["fronts"])
    assert reply["fronts"] == fronts_by_brute_force(rows, violations)[reply["survivors"]].tolist()


@pytest.mark.parametrize("columns", [2, 3])
def test_one_long_front_and_many_fronts_of_one(api, columns):
    count = 5000
    line = [[i] * (columns - 1) + [-i] for i in range(count)]
    reply = survivors(api, count, fitness=line, selection=NSGA2)
    assert reply["survivors"] == [0, count - 1, *range(1, count - 1)]
    assert reply["fronts"] == [0] * count
    assert reply["crowding"][2:] == pytest.approx([2 / (count - 1)] * (count - 2))

    goals = ["min"] * (columns - 1) + ["max"]
    reply = survivors(api, count, fitness=line, selection=NSGA2 | {"goal": goals})
    assert reply["survivors"] == reply["fronts"] == list(range(count))


@pytest.mark.parametrize("rows, order, fronts, crowding", [
    (FRONT, [0, 3, 1, 2, 4], [0, 0, 0, 0, 1], [None, None, 0.75, 0.625, None]),
    ([[0, 4], [1, 2], [1, 2], [1, 2], [4, 0], [4, 4]], [0, 4, 3, 1, 2, 5], [0, 0, 0, 0, 0, 1],
     [None, None, 0.625, 0.375, 0, None]),
    ([[1, 1], None, [1, 1], [1, 1]], [0, 2, 3], [0, 0, 0], [0, 0, 0]),
    ([[3, 7], [1, 7], [2, 7]], [1, 2, 0], [0, 1, 2], [None] * 3),
    ([[-1.7e308, 2], [0, 1], [1.7e308, 0]], [0, 2, 1], [0, 0, 0], [None, None, 1]),
    ([[-math.inf, 2], [0, 1], [math.inf, 0]], [0, 2, 1], [0, 0, 0], [None, None, 1]),
], ids=["plain", "ties", "clones", "constant column", "huge", "infinite"])
def test_survivors_come_with_fronts_and_crowding(api, rows, order, fronts, crowding):
    reply = survivors(api, len(order), fitness=rows, selection=NSGA2)
    assert (reply["survivors"], reply["fronts"], reply["crowding"]) == (order, fronts, crowding)


def as_csv(rows):
    text = "a,b,c\n" + "".join(",".join(map(repr, row)) + "\n" for row in rows)
    return text.encode(), "text/csv", {"weight_column": "a,b,c"}


def as_binary(rows):
    query = {"columns": 3, "dtype": "float64"}
    return numpy.array(rows, "<f8").tobytes(), "application/octet-stream", query


def as_npy(rows):
    return saved(numpy.asfortranarray(rows)), "application/octet-stream", {}


@pytest.mark.parametrize("selection", [
    NSGA2, LEXICASE, LEXICASE | {"epsilon": "mad"}, LEXICASE | {"epsilon": 0.25},
    {"scheme": "tournament", "goal": "min"},
], ids=str)
class TestEveryFormSelectsAlike:
    ROWS = points(40, 3)
    OPTIONS = {"count": 60, "seed": 5}

    @pytest.fixture
    def wanted(self, api, selection):
        request = {"fitness": self.ROWS, "selection": selection} | self.OPTIONS
        return list(map(tuple, api.post("/v1/parents", request).expect()["parents"]))

    def test_registered_and_by_offset(self, api, selection, wanted):
        table = api.create(fitness=self.ROWS, selection=selection)
        assert table.parents(**self.OPTIONS) == wanted
        assert table.parents(40, seed=5, offset=20) == wanted[20:]
        assert sorted(table.draws(40, replace=False)) == list(range(40))

    @pytest.mark.parametrize("encode", [as_csv, as_binary, as_npy])
    def test_uploaded(self, api, selection, wanted, encode):
        body, content_type, layout = encode(self.ROWS)
        query = {"scale": "fitness"} | selection | layout
        once = api.post("/v1/parents", body=body, content_type=content_type,
                        query=query | self.OPTIONS).expect()
        assert list(map(tuple, once["parents"])) == wanted
        table = api.created(api.post(DISTRIBUTIONS, body=body, content_type=content_type,
                                     query=query))
        assert table.read()["weights"] == self.ROWS
        assert table.parents(**self.OPTIONS) == wanted

    def test_patched(self, api, selection, wanted):
        table = api.create(fitness=[None, [9, 9, 9], *self.ROWS[2:]], selection=selection)
        table.update(set=[[0, self.ROWS[0]], [1, self.ROWS[1]]]).expect()
        assert table.parents(**self.OPTIONS) == wanted

    def test_with_the_scheme_changed(self, api, selection, wanted):
        table = api.create(fitness=self.ROWS, selection={"scheme": "rank", "goal": ["max"] * 3})
        table.configure(selection=selection).expect()
        assert table.parents(**self.OPTIONS) == wanted

    def test_as_a_population(self, api, selection, wanted):
        table = api.create(fitness=[], selection=selection, capacity=40)
        items = [{"value": row} for row in self.ROWS]
        table.add(*items).expect()
        assert table.parents(**self.OPTIONS) == wanted


def change_at_random(table, chance, has_violations):
    def row():
        return None if chance.random() < 0.1 else [chance.randrange(4) for _ in range(3)]

    def violation():
        return {"violation": chance.choice([0, 0, 0.5])} if has_violations else {}

    items = [{"label": f"k{chance.randrange(30)}", "value": row()} | violation() for _ in range(6)]
    table.add(*items).expect()
    table.update(set=[[0, row()]], remove=[f"k{chance.randrange(30)}"], missing="ignore").expect()


@pytest.mark.parametrize("selection, evict", [
    (NSGA2 | {"goal": ["min", "max", "min"]}, "worst"),
    (LEXICASE | {"epsilon": "static"}, "oldest"),
    ({"scheme": "tournament", "size": 3, "entrants": "distinct"}, "worst"),
], ids=str)
def test_history_and_crashes_leave_no_trace_in_the_draws(launch, api, selection, evict):
    """Two populations get the same changes, but only one of them is ever loaded from the store."""
    daemon = launch()
    tables = [client.create(fitness=[], selection=selection, capacity=12, evict=evict)
              for client in (daemon.api, api)]
    for generation in range(3):
        for table in tables:
            chance = random.Random(generation)
            for _ in range(8):
                change_at_random(table, chance, selection["scheme"] != "lexicase")
        daemon.kill()
        daemon.start()
        held = tables[0].read()
        assert held == tables[1].read()
        fresh = api.create(fitness=held["weights"], violations=held.get("violations"),
                           selection=selection, capacity=12)
        assert tables[0].parents(50) == tables[1].parents(50) == fresh.parents(50)


def test_a_full_population_drops_the_last_survivor(api):
    rows = points(60, 3)
    table = api.create(fitness=rows[:20], selection=NSGA2, capacity=20, evict="worst")
    members, accepted = rows[:20], []
    for row in rows[20:]:
        last = survivors(api, 21, fitness=[*members, row], selection=NSGA2)
        places = list(zip(last["fronts"], last["crowding"]))
        tied = [i for i, place in zip(last["survivors"], places) if place == places[-1]]
        accepted.append(20 not in tied)
        if accepted[-1]:
            members[min(tied, key=lambda i: rows.index(members[i]))] = row

    reply = table.add(*({"value": row} for row in rows[20:]))
    assert reply.expect()["accepted"] == accepted and len(set(accepted)) == 2
    assert table.read()["weights"] == members


def test_better_means_dominating(api):
    table = api.create(fitness={"a": [2, 2]}, selection=NSGA2, capacity=3)
    items = [{"label": "a", "value": row} for row in ([2, 2], [0, 3], [2, 1])]
    reply = table.add(*items, only_if="better").expect()
    assert reply["accepted"] == [False, False, True]


@pytest.mark.parametrize("selection, options", itertools.product([NSGA2, LEXICASE], [
    {"probabilities": True}, {"output": "counts"}, {"spread": "systematic"}, {"beta": 0.5},
    {"uniforms": [0.5]}, {"bits": "01"},
]), ids=str)
def test_what_needs_probabilities_is_unsupported(api, selection, options):
    [name] = options
    table = api.create(fitness=FRONT, selection=selection)
    table.draw(**options).problem("unsupported", f"/{name}")


def test_lexicase_has_no_order(api):
    table = api.create(fitness={"a": [1, 2]}, selection=LEXICASE, capacity=2)
    api.get(f"{table.path}/survivors").problem("unsupported")
    for label in ("a", "new"):
        better = {"items": [{"label": label, "value": [0, 0]}], "if": "better"}
        api.post(f"{table.path}/items", better).problem("unsupported", "/if")
    worst = api.define(fitness=FRONT, selection=LEXICASE, capacity=9, evict="worst")
    worst.problem("unsupported", "/evict")
    api.define(fitness=FRONT, selection=LEXICASE, violations=[0] * 5).problem("unsupported")


@pytest.mark.parametrize("definition, code", [
    ({"fitness": [[1, 2], [3]], "selection": NSGA2}, "bad_field"),
    ({"fitness": FRONT, "selection": NSGA2 | {"goal": ["min"] * 3}}, "bad_field"),
    ({"fitness": FRONT, "selection": LEXICASE | {"epsilon": -1}}, "bad_field"),
    ({"fitness": FRONT, "selection": LEXICASE | {"epsilon": "median"}}, "bad_field"),
    ({"fitness": FRONT}, "unsupported"),
    ({"fitness": [None, [1, None]], "selection": NSGA2}, "no_positive_weight"),
], ids=str)
def test_bad_rows_are_refused(api, definition, code):
    api.define(**definition).problem(code)


def test_a_refused_row_changes_nothing(api):
    table = api.create(fitness={"a": [1, 2], "b": [2, 1]}, selection=NSGA2, capacity=2)
    held = table.read()
    table.update(set=[[0, [0, 0, 0]]]).problem("bad_field")
    table.update(set=[[0, 5]]).problem("bad_field")
    table.update(add=[[0, 1]]).problem("unsupported")
    items = [{"value": [0, 0]}, {"value": [0, 0], "violation": "NaN"}]
    table.add(*items).problem("bad_field", "/items/1/violation")
    table.configure(selection={"scheme": "sigma"}).problem("unsupported")
    assert table.read() == held


def test_too_many_rows_are_refused(api):
    query = {"scale": "fitness", "scheme": "nsga2", "columns": 4, "dtype": "float64"}
    api.post(DISTRIBUTIONS, body=bytes(1_000_001 * 4 * 8), query=query,
             content_type="application/octet-stream").problem("over_limit")


def test_rows_cannot_lengthen_past_max_items(launch):
    api = launch(max_items=12).api
    writes = [
        lambda table, columns: table.add({"label": "a", "value": [1] * columns}),
        lambda table, columns: table.update(set={"a": [1] * columns}),
        lambda table, columns: table.configure(selection=NSGA2 | {"goal": ["min"] * columns})]
    for write in writes:
        table = api.create(fitness=dict.fromkeys("abcd"), selection=NSGA2, capacity=4)
        write(table, 4).problem("over_limit", mentions="max_items")
        assert write(table, 3).expect()["version"] == 2


def test_items_without_values_count_as_whole_rows(launch):
    table = launch(max_items=12).api.create(fitness=[[1, 2, 3]], selection=NSGA2, capacity=1)
    table.add(*[{}] * 5).problem("over_limit", "/items", mentions="max_items")
    assert table.add(*[{}] * 4).expect()["accepted"] == [True] * 4


def slow_to_select(api):
    """No column removes anybody, so every selection reads all of them."""
    return api.create(fitness=points(4, 5000), selection=LEXICASE | {"epsilon": 1})


def test_too_many_selections_are_refused(api):
    table = slow_to_select(api)
    table.draw(count=5_000_000).problem("over_limit", "/count", mentions="at a time")
    assert len(set(table.draws(100))) == 4


def test_too_many_evictions_are_refused(api):
    rows = numpy.random.default_rng(1).random((200_000, 2))
    query = {"scale": "fitness", "columns": 2, "capacity": len(rows), "evict": "worst"} | NSGA2
    table = api.created(api.post(DISTRIBUTIONS, body=rows.tobytes(),
                                 query=query | {"dtype": "float64"},
                                 content_type="application/octet-stream"))
    items = [{"value": [2, 2]}] * 100_000
    table.add(*items).problem("over_limit", "/items")
    assert table.add(*items[:3]).expect()["accepted"] == [False] * 3


@pytest.mark.concurrent
def test_a_long_selection_holds_up_no_other_request(launch):
    """Nothing is timed. If a selection ends too soon to show anything, a longer one follows."""
    api = launch(threads=1).api
    slow, other = slow_to_select(api), api.create(fitness=FRONT, selection=NSGA2)

    def is_overtaken(count):
        with Wire(api.url) as selection, Wire(api.url) as write:
            selection.send_head("GET", f"{slow.path}/draws?count={count}")
            selection.await_delivery()
            slow.draws(1)
            write.send_request("PATCH", f"{slow.path}/weights", b'{"set": [[0, null]]}')
            write.await_delivery()
            for _ in range(5):
                other.update(set=[[0, [0, 4]]]).expect()
                other.parents(1)
            overtaken = not selection.has_reply()
            selection.reply().expect()
            write.reply().expect()
        return overtaken

    assert any(map(is_overtaken, [4000, 16_000, 64_000]))
