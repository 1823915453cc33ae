"""POST .../take: drawing and using up in one durable write."""

import collections
import itertools
import uuid

import pytest

from harness import in_parallel, run_samplerd, wait_until
from harness.client import CUT_OFF
from harness.laws import assert_law

KEY = {"Idempotency-Key": "take"}
EVERYTHING = ["values", "data"]
SOURCES = [
    {"weights": [3, 0, 1, 2.5, 9]},
    {"weights": [3, 0, 1, 2.5, 9], "method": "radix", "exponent": 2},
    {"log_weights": [0, None, -800, 2, 1], "method": "cdf"},
    {"fitness": [3, None, -1, 2, 9], "selection": {"scheme": "tournament"}},
    {"fitness": [3, None, -1, 2, 9], "selection": {"scheme": "rank"}, "capacity": 9},
    {"fitness": [[1, 2], None, [2, 1], [0, 0], [3, 3]], "selection": {"scheme": "nsga2"}},
]


@pytest.mark.parametrize("source", SOURCES)
def test_a_take_is_the_draw_without_replacement_and_the_removal(api, source):
    items = {"labels": list('abc"e'), "data": [[0], 1, None, "3", {}]}
    made, twin = (api.create(**source, **items) for _ in "12")
    options = {"count": 2, "seed": 5, "include": EVERYTHING, "exclude": ["e"]}
    drawn = twin.draw(**options, replace=False).expect()
    twin.update(remove=drawn["draws"]).expect()
    taken = made.take(**options)
    own = {"id": made.id, "version": 2, "size": 3, "epoch": made.description["epoch"]}
    assert {"epoch": own["epoch"]} | taken.expect() == drawn | own
    assert taken.etag == made.describe().etag
    assert made.read(include="data") == twin.read(include="data")


def test_stock_falls_between_the_draws_of_one_take(api):
    made, pairs = api.create(weights=[2, 1]), []
    for seed in range(300):
        first, second = made.take(by="decrement", count=2, seed=seed).expect()["draws"]
        pairs.append(2 * first + second)
        made.update(set=[[0, 2], [1, 1]]).expect()
    assert_law(pairs, [1, 1, 1, 0])


def test_a_fraction_of_stock_is_one_more_draw(api):
    made = api.create(weights={"a": 2.5, "b": 0.25})
    taken = made.take(by="decrement", count=9, at_most=True, include="values").expect()
    assert sorted(zip(taken["labels"], taken["values"])) == [("a", 2.5)] * 3 + [("b", 0.25)]
    assert (taken["size"], made.read()["weights"]) == (2, [0, 0])


@pytest.mark.parametrize("options, code, pointer", [
    ({"count": 3}, "not_enough_items", "/count"),
    ({"count": 4, "by": "decrement"}, "not_enough_items", "/count"),
    ({"count": 2, "exclude": "a"}, "not_enough_items", "/count"),
    ({"exclude": ["z"]}, "unknown_item", "/exclude/0"),
    ({"count": 10**9}, "over_limit", "/count"),
    ({"by": "halving"}, "bad_field", "/by"),
    ({"replace": True}, "bad_field", "/replace"),
    ({"if_epoch": "earlier"}, "version_mismatch", "/if_epoch")])
def test_a_refused_take_changes_nothing(api, options, code, pointer):
    made = api.create(weights={"a": 2, "b": 1, "c": 0})
    before = made.read()
    made.take(**options).problem(code, pointer)
    made.take(headers={"If-Match": '"stale"'}).problem("version_mismatch")
    assert made.read() == before


def test_what_cannot_be_taken_from(api):
    api.create(pmf="2^-k").take().problem("unsupported")
    api.create(log_weights=[1]).take(by="decrement").problem("unsupported", "/by")


def test_a_reply_that_is_too_large_takes_nothing(launch):
    made = launch(max_reply="64K").api.create(weights=[1, 1], data=["x" * 40_000] * 2)
    made.take(count=2, include="data").problem("over_limit", mentions="max_reply")
    assert made.take(include="data").expect()["size"] == 1


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("labels", [{}, {"labels": list("abcde")}], ids=["bare", "labelled"])
def test_what_was_taken_empty_is_stored_patched_and_refilled(launch, source, labels):
    daemon = launch()
    made = daemon.api.create(**source, **labels)
    while made.take(count=2, at_most=True).expect()["draws"]:
        pass
    made.update(remove=list(range(made.read()["size"]))).expect()
    for step in itertools.takewhile(
            lambda _: daemon.api.metric("samplerd_compactions_total") == 0, range(1000)):
        made.configure(method=["cdf", "alias"][step % 2]).expect()
    daemon.kill()
    daemon.start()
    for reply in made.take(), made.draw(), made.mate():
        reply.problem("not_enough_items")
    value = next(iter(source.values()))[0]
    if labels or "capacity" in source:
        made.add({"label": "new", "value": value}).expect()
    else:
        made.update(append=[value]).expect()
    assert made.take().expect()["draws"] == [0]


def test_a_repeat_gets_the_same_items_after_a_kill_and_from_a_backup(launch, store, new_store):
    daemon = launch()
    made = daemon.api.create(weights=[1] * 50, data=[f"prize {i}" for i in range(50)])
    first = made.take(KEY, count=3, include=EVERYTHING)
    daemon.kill()
    daemon.start()
    assert made.take(KEY, count=3, include=EVERYTHING).body == first.body

    copy, backup = new_store("sqlite"), run_samplerd("export", store=store).stdout
    assert run_samplerd("import", stdin=backup, store=copy).returncode == 0
    daemon.restart(store=copy)
    again = made.take(KEY, count=3, include=EVERYTHING)
    assert (again.body, again.etag, made.read()["size"]) == (first.body, first.etag, 47)
    made.take(KEY, "application/cbor", count=3, include=EVERYTHING).problem("idempotency_conflict")


@pytest.mark.concurrent
@pytest.mark.parametrize("by", ["remove", "decrement"])
def test_racing_clients_get_each_thing_once(api, by):
    stock = {f"p{i}": 1 + i % 3 for i in range(120)}
    made = api.create(weights=stock, data={label: [label] for label in stock})

    def drain(_):
        got = []
        while (reply := made.take(by=by, include="data")).status == 200:
            assert reply.json["data"] == [reply.json["labels"]]
            got += reply.json["labels"]
        reply.problem("not_enough_items")
        return got

    got = collections.Counter(itertools.chain(*in_parallel(drain, 8)))
    assert got == (stock if by == "decrement" else dict.fromkeys(stock, 1))


def test_a_repeat_gets_its_items_although_the_distribution_has_gone(api):
    made = api.create(weights={"a": 1, "b": 1})
    first = made.take(KEY)
    made.delete().expect(204)
    assert made.take(KEY).expect() == first.expect()


@pytest.mark.concurrent
@pytest.mark.parametrize("by", ["remove", "decrement"])
def test_kills_lose_no_take_and_repeats_double_none(launch, by):
    daemon, clients = launch(), 4
    stock = collections.Counter({f"p{i}": 1 + i % 3 for i in range(5000)})
    made = daemon.api.create(weights=stock)
    keys, got = [str(uuid.uuid4()) for _ in range(clients)], []

    def take(number):
        told = made.take({"Idempotency-Key": keys[number]}, by=by, count=2).expect()
        keys[number] = str(uuid.uuid4())
        got.extend(told["labels"])

    def take_or_kill(number):
        if number < clients:
            with pytest.raises(CUT_OFF):
                while True:
                    take(number)
        else:
            goal = len(got) + 20
            wait_until(lambda: len(got) >= goal, "takes to be answered")
            daemon.kill()

    for _ in range(6):
        in_parallel(take_or_kill, clients + 1)
        daemon.start()
        in_parallel(take, clients)
    stored = made.read(limit=len(stock))
    left = collections.Counter(dict(zip(stored["labels"], stored["weights"])))
    assert stored["version"] == 1 + len(got) // 2
    if by == "decrement":
        assert left + collections.Counter(got) == stock
    else:
        assert sorted([*left, *got]) == sorted(stock)


@pytest.mark.parametrize("route, options", [
    ("draws", {"replace": False}), ("draws", {"replace": False, "spread": "systematic"}),
    ("draws", {"replace": False, "key": "k"}), ("survivors", {}), ("take", {}),
    ("take", {"by": "decrement"})], ids=str)
def test_under_at_most_only_the_draws_made_count_against_max_draws(launch, route, options):
    api = launch(max_draws=3).api
    made = api.create(weights=[1, 0, 0.5, 1, 1])
    path, options = f"{made.path}/{route}", options | {"count": 2**63 - 1, "at_most": True}
    api.post(path, options).problem("over_limit", pointer="/count", mentions="max_draws")
    assert made.update(set=[[4, 0]]).expect()["version"] == 2
    given = api.post(path, options).expect()
    assert sorted(given["survivors" if route == "survivors" else "draws"]) == [0, 2, 3]


def test_taking_all_of_a_small_stock_needs_little_memory(launch):
    made = launch(memory_limit="16M").api.create(weights=[2.5, 0, 1])
    taken = made.take(by="decrement", count=10**9, at_most=True).expect()
    assert sorted(taken["draws"]) == [0, 0, 0, 2]
    assert made.take(by="decrement", count=10**9, at_most=True).expect()["draws"] == []
