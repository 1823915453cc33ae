"""Draws by key."""

import itertools
import math
import re

import pytest

from harness import REPOSITORY
from harness.laws import assert_law

pytestmark = pytest.mark.one_store

USERS = [f"user-{number}" for number in range(20_000)]
ARMS = {"a": 5, "b": 3, "never": 0, "c": 1, "d": 1}


@pytest.fixture(scope="module")
def choices():
    """The manual's function."""
    [code] = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/drawing.md").read_text(), re.S)
    names = {}
    exec(code, names)
    return names["choices"]


def assigned(made, keys=USERS, column="labels", **options):
    return made.draw(key=keys, **{"salt": "s"} | options).expect()[column]


def test_the_manual_computes_what_the_daemon_does(api, choices):
    weights = {"é" * size + "x": 1.5 ** size for size in range(12)}
    made = api.create(weights=weights)
    keys = ["", "Doe, Jo", "\0", "日本語" * 9] + USERS[:500]
    assert made.draw(key=keys).expect()["labels"] == [
        choices(weights, made.id, key)[0] for key in keys]
    for key, count in zip(keys[:60], itertools.cycle(range(1, 13))):
        assert assigned(made, key, count=count, replace=False) == choices(weights, "s", key)[:count]


def test_without_labels_an_item_goes_by_its_index(api, choices):
    weights = [1 + index % 7 for index in range(1200)]
    wanted = [choices({str(index): weight for index, weight in enumerate(weights)}, "s", key)[0]
              for key in USERS[:40]]
    assert assigned(api.create(weights=weights), USERS[:40], "draws") == list(map(int, wanted))


def test_keys_follow_the_weights(api):
    assert_law(assigned(api.create(weights=ARMS), column="draws"), list(ARMS.values()))


def test_two_ids_are_independent(api):
    one, other = (assigned(api.create(weights=[1, 3]), column="draws", salt=salt) for salt in "ab")
    assert_law([2 * a + b for a, b in zip(one, other)], [1, 3, 3, 9])


@pytest.mark.parametrize("definition", [
    {"weights": dict(reversed(ARMS.items())), "method": "cdf"},
    {"weights": ARMS, "method": "radix", "digits": 2}, {"weights": ARMS, "capacity": 9},
    {"weights": {label: weight * 2.0**-1074 for label, weight in ARMS.items()}},
    {"weights": {label: weight * 2.0**1021 for label, weight in ARMS.items()}},
    {"weights": {label: weight**2 for label, weight in ARMS.items()}, "exponent": 0.5},
    {"log_weights": {label: math.log(w) - 5000 if w else None for label, w in ARMS.items()}},
    {"fitness": ARMS}])
def test_only_labels_and_weights_count(api, definition):
    assert assigned(api.create(**definition)) == assigned(api.create(weights=ARMS))


@pytest.mark.parametrize("stored", [{}, {"capacity": 9}])
def test_a_scheme_gives_the_weights(api, stored):
    fitness = {"a": -4, "b": 9, "c": 2}
    made = api.create(fitness=fitness, selection={"scheme": "tournament"}, **stored)
    assert assigned(made) == assigned(api.create(weights={"a": 1, "b": 5, "c": 3}))


@pytest.mark.parametrize("change, arm", [
    ({"append": {"e": 2}}, "e"), ({"set": {"b": 4}}, "b"), ({"remove": ["a"]}, "a")])
def test_keys_move_only_to_or_from_the_item_that_changed(api, change, arm):
    made = api.create(weights=ARMS)
    before = assigned(made)
    made.update(**change).expect()
    moves = {(old, new) for old, new in zip(before, assigned(made)) if old != new}
    assert moves and all(arm in move for move in moves)


@pytest.mark.parametrize("source, giant, small", [
    ("weights", 1e308, 5e-324), ("log_weights", 1e308, -1e308), ("log_weights", 0, -1e18)])
def test_weights_may_be_any_distance_apart(api, source, giant, small):
    made = api.create(**{source: {"a": small, "x": giant, "b": small, "y": giant, "c": small}})
    even = api.create(weights=dict.fromkeys("abcxy", 1))
    for key in USERS[:30]:
        order = assigned(even, key, count=5, replace=False)
        assert assigned(made, key, count=5, replace=False) == sorted(order, key="abc".__contains__)
    assert assigned(made, exclude=["x", "y"]) == assigned(even, exclude=["x", "y"])


def test_the_reply_has_its_columns_and_no_seed(api):
    made = api.create(weights={"a": 4, "b": 3, "c": 1}, data={"b": [1]})
    reply = made.draw(key=USERS[:99], exclude="a", include=["values", "data"], probabilities=True)
    got = reply.expect()
    assert not {"seed", "stream"} & set(got) and "Sampler-Seed" not in reply.headers
    rows = zip(got["labels"], got["values"], map(str, got["data"]), got["probabilities"])
    assert set(rows) == {("b", 3, "[1]", 0.75), ("c", 1, "None", 0.25)}


def test_how_keys_are_spelt(api):
    made = api.create(weights=[1] * 5000)
    texts = ["42", "-7", "1000", "0", str(2**128), "a,b"]
    wanted = assigned(made, texts, "draws")
    sent = b'{"salt": "s", "key": [42, -7, 1e3, -0, %d, "a,b"]}' % 2**128
    assert api.post(f"{made.path}/draws", body=sent).expect()["draws"] == wanted
    query = "&".join(f"key={text}" for text in texts)
    assert api.get(f"{made.path}/draws?salt=s&{query}").expect()["draws"] == wanted
    one_shot = api.post("/v1/draws", {"weights": [1] * 5000, "key": texts, "salt": "s"})
    assert one_shot.expect()["draws"] == wanted


def test_how_many_draws_there_are(api):
    made = api.create(weights=ARMS)
    assert assigned(made, []) == assigned(made, "u", count=0) == []
    assert len(assigned(made, ["u", "v"], count=2)) == 2
    assert len(assigned(made, "u", count=10**6, replace=False, at_most=True)) == 4
    made.draw(key="u", count=5, replace=False).problem("not_enough_items")
    api.create(weights=[], capacity=3).draw(key="u").problem("not_enough_items")


@pytest.mark.parametrize("options, pointer", [
    ({"seed": 0}, "/seed"), ({"offset": 1}, "/offset"), ({"spread": "systematic"}, "/spread"),
    ({"output": "counts"}, "/output"), ({"uniforms": [0]}, "/uniforms"), ({"count": 2}, "/count"),
    ({"key": ["u", "v"], "replace": False}, "/replace"), ({"key": None, "salt": "s"}, "/salt"),
    ({"key": ["u", 1.5]}, "/key/1"), ({"key": True}, "/key"), ({"key": ["u", None]}, "/key/1")])
def test_what_does_not_go_with_a_key(api, options, pointer):
    api.create(weights=ARMS).draw(**{"key": "u"} | options).problem("bad_field", pointer=pointer)


def test_a_key_needs_a_salt_and_probabilities(api):
    api.post("/v1/draws", {"weights": [1], "key": "u"}).problem("bad_field", pointer="/salt")
    for law in ({"family": "norm"}, {"fitness": [[1, 2]], "selection": {"scheme": "nsga2"}}):
        api.create(**law).draw(key="u").problem("unsupported", pointer="/key")


def test_keys_times_items_has_a_limit(api):
    reply = api.create(weights=[1] * 5001).draw(key=USERS)
    reply.problem("over_limit", pointer="/key", mentions="at most 19996 keys")
