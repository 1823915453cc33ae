"""Items that come and go: capacity, eviction, data and removal."""

import itertools
import math
import threading

import pytest

from harness import DISTRIBUTIONS, in_parallel, wait_until
from harness.laws import assert_law

RANK = {"scheme": "rank"}


def held(made):
    stored = made.read()
    return list(zip(stored["labels"], stored["weights"]))


def outcome(reply):
    told = reply.expect()
    return told["accepted"], told["evicted"]


def item(label, value, **fields):
    return {"label": label, "value": value, **fields}


@pytest.mark.parametrize("source", [
    {"weights": []}, {"weights": [0]}, {"log_weights": [None]}, {"fitness": [None]},
    {"fitness": [], "selection": {"scheme": "tournament"}}, {"weights": [], "method": "radix"},
    {"fitness": [], "selection": {"scheme": "nsga2"}}])
def test_a_population_may_have_nothing_to_draw(api, source):
    made = api.create(**source, capacity=3)
    for reply in made.draw(), made.mate(), made.draw(replace=False):
        reply.problem("not_enough_items")
    [label] = made.add({"value": 2}).expect()["labels"]
    assert made.draw(count=2).expect()["labels"] == [label, label]
    made.update(remove=[label]).expect()
    made.draw().problem("not_enough_items")


def test_the_oldest_leaves_and_a_replaced_item_keeps_its_age(api):
    made = api.create(weights={"a": 1, "b": 2}, capacity=3)
    assert outcome(made.add(item("c", 3), item("a", 9), item("d", 0), item("e", 1))) == (
        [True] * 4, ["a", "b"])
    assert held(made) == [("d", 0), ("e", 1), ("c", 3)]


def test_the_worst_leaves_only_for_a_strictly_better_one(api):
    made = api.create(fitness={"a": 5, "b": 5, "c": None}, capacity=3, evict="worst",
                      selection=RANK | {"goal": "min"})
    newcomers = [item("n", None), item("d", 5), item("e", 5), item("f", 4), item("g", 1)]
    assert outcome(made.add(*newcomers)) == ([False, True, False, True, True], ["c", "a", "b"])
    assert held(made) == [("f", 4), ("g", 1), ("d", 5)]


def test_if_better_keeps_the_elite_and_its_data(api):
    made = api.create(weights={"cell": 2}, data=["old"])
    for value, accepted, data in (1, False, "old"), (2, False, "old"), (3, True, "new"):
        reply = made.add(item("cell", value, data="new"), only_if="better")
        assert outcome(reply) == ([accepted], [])
        assert made.item("cell").expect()["data"] == data


def test_a_known_item_keeps_what_is_left_out(api):
    made = api.create(fitness={"a": 1, "b": 999}, data=["old", None], violations=[2, 0],
                      selection=RANK)
    expected = {"label": "a", "value": 1, "data": "old", "violation": 2}
    for sent in {}, {"data": [1]}, {"value": 5}, {"violation": 0}, {"data": None}, {"value": None}:
        made.add({"label": "a", **sent}).expect()
        expected |= sent
        assert {key: made.item("a").expect()[key] for key in expected} == expected


@pytest.mark.parametrize("scale, nulled", [("weights", 1), ("log_weights", None)])
def test_editing_data_leaves_the_odds_alone(api, scale, nulled):
    made = api.create(**{scale: {"a": 1, "b": 9}})
    made.add({"label": "a", "data": "new"}).expect()
    assert held(made) == [("a", 1), ("b", 9)]
    made.add(item("a", None)).expect()
    assert held(made) == [("a", nulled), ("b", 9)]


@pytest.mark.parametrize("selection, low, high", [
    (RANK, 1, 2), ({"scheme": "lexicase"}, [1, 1], [2, 2])])
def test_if_absent_takes_only_new_labels_and_previous_tells_what_was_there(api, selection, low,
                                                                           high):
    made = api.create(fitness={"a": low}, selection=selection)
    told = made.add(item("a", high), item("b", high), item("b", low), only_if="absent").expect()
    assert (told["accepted"], told["previous"]) == ([False, True, False], [low, None, high])
    assert held(made) == [("a", low), ("b", high)]


def test_a_bad_value_is_refused_even_if_its_label_is_not_absent(api):
    api.create(weights={"a": 1}).add(item("a", -1), only_if="absent").problem("bad_weight")


@pytest.mark.parametrize("value, sent, kept", [
    (1, -2, 0), (1, [2, -1, 0.5], 2.5), (1, [-1, -1], 0), (1, [-math.inf, math.inf], "Infinity"),
    (1, math.nan, None), (1, [math.nan, 1], None), (None, math.nan, 0), (math.nan, "NaN", 0),
    (-math.inf, math.nan, 0)])
def test_a_violation_counts_alike_at_registration_and_in_an_item(api, value, sent, kept):
    options = {"capacity": 1, "selection": RANK}
    registered = api.define(fitness=[value], violations=[sent], **options)
    made = api.create(fitness=[], violations=[], **options)
    added = made.add({"value": value, "violation": sent})
    if kept is None:
        registered.problem("bad_field", "/violations/0")
        added.problem("bad_field", "/items/0/violation")
    else:
        assert api.created(registered).read()["violations"] == made.read()["violations"] == [kept]


@pytest.mark.one_store
@pytest.mark.parametrize("scheme", ["sigma", "nsga2"])
def test_a_newcomer_that_is_turned_away_rebuilds_nothing(api, scheme):
    made = api.create(fitness=[5, 6], capacity=2, evict="worst", selection={"scheme": scheme})
    before = api.metric("samplerd_rebuilds_total")
    for value, rebuilds in (1, 0), (7, 1):
        made.add({"value": value}).expect()
        assert api.metric("samplerd_rebuilds_total") == before + rebuilds


def test_the_method_and_the_capacity_can_change(launch):
    daemon = launch()
    made = daemon.api.create(weights={"a": 1, "b": 3}, method="radix", base=4)
    made.configure(capacity=1).problem("bad_field", "/capacity", mentions="2 items")
    made.configure(capacity=2**31 - 1).problem("over_limit", "/capacity")
    made.configure(evict="worst").problem("bad_field", "/evict")
    made.configure(capacity=2).expect()
    assert outcome(made.add(item("c", 2))) == ([True], ["a"])
    made.configure(capacity=3, method="cdf", evict="worst").expect()
    daemon.kill()
    daemon.start()
    told = made.describe().expect()
    assert (told["capacity"], told["method"]) == (3, "cdf")
    assert outcome(made.add(item("d", 5), item("e", 3))) == ([True, True], ["c"])
    assert made.draw(uniforms=[0.1, 0.5, 0.9]).expect()["labels"] == ["e", "b", "d"]
    daemon.api.create(weights=[1]).configure(capacity=2).problem("unsupported", "/capacity")


@pytest.mark.parametrize("scheme", ["nsga2", "lexicase"])
def test_a_scheme_without_a_table_has_no_method(api, scheme):
    made = api.create(fitness=[[1, 2], [2, 1]], selection={"scheme": scheme})
    told = [made.configure(selection={"scheme": each}).expect() for each in ("rank", scheme)]
    assert [each["method"] for each in [made.description, *told]] == [None, "alias", None]


def test_only_a_registration_changes_the_epoch(launch):
    daemon, island = launch(), {"weights": {"a": 1, "b": 1}, "capacity": 9}
    made = daemon.api.create(**island)
    epoch = made.description["epoch"]

    def write():
        return [made.add({"value": 1}, if_epoch=epoch), made.take(if_epoch=epoch),
                made.update(add=[[0, 1]], if_epoch=epoch), made.configure(name="n", if_epoch=epoch)]

    assert {reply.expect()["epoch"] for reply in write()} == {epoch}
    daemon.kill()
    daemon.start()
    assert {reply.expect()["epoch"] for reply in [made.draw(), *write()]} == {epoch}
    assert made.replace(**island).expect()["epoch"] != epoch
    for reply in write():
        reply.problem("version_mismatch", "/if_epoch")


@pytest.mark.concurrent
def test_no_child_outlives_the_reset_of_its_island(api):
    """An individual's data is its lineage: the number of the reset that it descends from."""
    def island(lineage):
        return {"fitness": [1, 2], "data": [lineage] * 2, "capacity": 1000, "selection": RANK}

    made, is_over = api.create(**island(0)), threading.Event()

    def breed():
        refused = 0
        while not is_over.is_set():
            parents = made.mate(include="data").expect()
            child = {"value": 3, "data": parents["data"][0][0]}
            if (reply := made.add(child, if_epoch=parents["epoch"])).status != 200:
                reply.problem("version_mismatch")
                refused += 1
        return refused

    def reset():
        try:
            for lineage in range(1, 16):
                made.replace(**island(lineage)).expect()
                wait_until(lambda: made.describe().expect()["size"] > 18, "children")
                assert set(made.read(include="data")["data"]) == {lineage}
        finally:
            is_over.set()
        return 0

    assert sum(in_parallel(lambda number: breed() if number else reset(), 9)) > 0


@pytest.mark.parametrize("source, value", [
    ({"weights": [3, 7, 0]}, 7), ({"weights": [0]}, 1), ({"weights": [2], "exponent": 3}, 2),
    ({"log_weights": [-9, -4]}, -4), ({"log_weights": []}, 0), ({"fitness": [3]}, None)])
def test_an_item_without_a_value(api, source, value):
    made = api.create(**source, capacity=9)
    made.add({"label": "new"}).expect()
    assert made.item("new").expect()["value"] == value


def test_the_largest_weight_is_followed_through_a_batch(api):
    made = api.create(weights={"a": 5, "b": 5, "c": 2})
    made.add({"label": "d"}, item("d", 1), item("a", 1), {"label": "e"}, item("e", 7),
             {"label": "f"}, item("f", 0), item("e", 0), item("b", 0), {"label": "g"}).expect()
    assert held(made) == list(zip("abcdefg", [1, 0, 2, 1, 0, 0, 2]))


def test_searching_for_the_largest_weight_is_bounded(api):
    """Without a capacity, lowering the heaviest item makes the next default take a search."""
    size = 100_000
    made = api.create(weights={f"k{i}": 1 for i in range(size)})

    def send(peak):
        items = [each for i in range(size)
                 for each in (item("k0", peak), item("k0", 0), {"label": f"new{i}"})]
        return api.post(f"{made.path}/items", {"items": items}, validate=False)

    send(2).problem("over_limit", "/items")
    assert send(0).expect()["version"] == 2


def test_generated_labels_are_never_used_again(api):
    made = api.create(weights=[1, 1], capacity=2)
    labels = made.read()["labels"] + made.add(*[{}] * 5000).expect()["labels"]
    assert len(set(labels)) == 5002 and made.read()["labels"] == labels[-2:]


def test_data_comes_back_with_every_digit(launch):
    daemon = launch()
    text = '{"big":123456789012345678901234567890,"x":[0.10,1E400,-0.0],"s":"a \\u0000\\" b"}'
    made = daemon.api.create(weights=[], capacity=1)
    spaced = text.replace(",", " ,\n")
    daemon.api.post(f"{made.path}/items",
                    body=f'{{"items": [{{"label": "a", "data": {spaced}}}]}}'.encode()).expect()
    made.update(set={"a": 3}).expect()
    daemon.restart()
    for route in "items?label=a", "weights?include=data", "draws?include=data", (
            "parents?include=data"), "survivors?include=data":
        assert text in daemon.api.get(f"{made.path}/{route}").text


def test_data_has_a_limit_and_counts_as_memory(launch):
    api = launch(max_data="1K", memory_limit="4M").api
    made = api.create(weights=[], capacity=10**6)
    made.add({"data": "x" * 1023}).problem("over_limit", "/items/0/data", mentions="max_data")
    for added in itertools.count(step=200):
        reply = made.add(*[{"data": "x" * 1022}] * 200)
        if reply.status != 200:
            break
        assert 1024 * added < reply.json["bytes"] < 4 << 20
    reply.problem("out_of_space")
    assert made.describe().expect()["size"] == added > 0
    assert made.draw(include=["data"]).expect()["data"] == ["x" * 1022]


def test_removal_moves_the_last_item_into_the_gap(api):
    made = api.create(weights=dict(zip("abcde", range(1, 6))), data=list("ABCDE"))
    assert made.update(remove=["a", 2, "c"], set={"e": 9}).expect()["size"] == 3
    assert held(made) == [("d", 4), ("b", 2), ("e", 9)]
    assert made.item("d").expect() == {"version": 2, "index": 0, "label": "d", "value": 4,
                                       "data": "D"}
    made.item("a").problem("not_found")
    assert_law(made.draws(20_000), [4, 2, 9])
    made.update(remove=[0, 1, 2]).problem("no_positive_weight")


def test_labels_of_the_same_length_are_stored_after_a_swap(launch):
    """The patches are many, so that the log is compacted into a snapshot."""
    daemon = launch()
    made = daemon.api.create(weights={"0000": 1, "keep": 1})
    for number in range(1, 301):
        made.update(append={f"{number:04}": 1}, remove=[f"{number - 1:04}"]).expect()
    daemon.restart()
    assert held(made) == [("0300", 1), ("keep", 1)]


def test_a_late_update_is_skipped_on_request(api):
    made = api.create(weights={"a": 1}, capacity=2)
    late = {"set": {"gone": 5, "a": 2}, "add": {"gone": 1}, "remove": ["left"]}
    made.update(**late).problem("unknown_item", "/set/gone")
    assert made.update(**late, missing="ignore").expect()["skipped"] == 3
    assert held(made) == [("a", 2)]


def test_a_repeat_gets_the_whole_first_reply(launch):
    daemon, key = launch(), {"Idempotency-Key": "birth"}
    made = daemon.api.create(weights={"a": 1}, capacity=1)
    first = made.add({"value": 2}, headers=key)
    assert outcome(first) == ([True], ["a"])
    made.add({"value": 3}).expect()
    daemon.restart()
    assert made.add({"value": 2}, headers=key).body == first.body
    assert made.read()["weights"] == [3]


@pytest.mark.parametrize("items, code, pointer", [
    ([item("z", 1), item("y", -1)], "bad_weight", "/items/1/value"),
    ([item("z", 1), item("y", math.inf)], "bad_weight", "/items/1/value"),
    ([item("z", [1, 2])], "bad_field", "/items"),
    ([item("", 1)], "bad_label", "/items/0/label"),
    ([item("z", 1, genome=[])], "bad_field", "/items/0/genome"),
    ([item("z", 1, violation=1)], "bad_field", "/items"),
    ([item("z", 1, data=math.nan)], "bad_field", "/items/0/data")])
def test_one_bad_item_refuses_all(api, items, code, pointer):
    made = api.create(weights={"a": 1}, capacity=1)
    made.add(*items).problem(code, pointer)
    assert held(made) == [("a", 1)] and made.read()["version"] == 1


@pytest.mark.parametrize("definition, pointer", [
    ({"weights": [1, 2], "capacity": 1}, "/capacity"),
    ({"weights": [], "capacity": 0}, "/capacity"),
    ({"weights": [1], "evict": "worst"}, "/evict"), ({"weights": [1], "data": [1, 2]}, "/data"),
    ({"weights": [1], "exponent": -1}, "/exponent"), ({"fitness": [1], "exponent": 2}, "/exponent"),
    ({"pmf": "2^-k", "capacity": 5}, "/capacity")])
def test_definitions_that_are_refused(api, definition, pointer):
    api.post(DISTRIBUTIONS, definition).problem("bad_field", pointer)


def test_what_takes_no_items(api):
    api.create(weights=[1]).add(item("a", 1)).problem("unsupported", mentions="labels")
    api.create(weights={"a": 1}).add({"value": 1}).problem("bad_field", "/items/0/label")
    api.create(pmf="2^-k").add(item("a", 1)).problem("unsupported")
    api.create(weights=[], capacity=1).update(append={"a": 1}).problem("unsupported", "/append")


@pytest.mark.concurrent
def test_racing_workers_keep_exactly_the_best(api):
    made = api.create(fitness=[], capacity=10, evict="worst", selection=RANK)
    in_parallel(lambda worker: [made.add({"value": 8 * step + worker}).expect()
                                for step in range(25)], 8)
    assert sorted(made.read()["weights"]) == list(range(190, 200))
