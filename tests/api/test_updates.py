"""PATCH: append, set and add, in that order, all or nothing."""

import math
import sys

import pytest

from harness.laws import assert_law, assert_probabilities
from harness.specimens import METHODS

DRAWS = 50_000


@pytest.mark.parametrize("method", METHODS)
def test_append_comes_first_then_the_last_set_then_every_add(api, method):
    made = api.create(weights=[1, 1, 2], method=method)
    reply = made.update(add=[[3, 1], [0, -2], [3, 1]], set=[[0, 9], [0, 7], [4, 0]], append=[4, 8])
    assert reply.expect().items() >= {"version": 2, "size": 5, "method": method}.items()
    assert (made.describe().expect(), made.describe().etag) == (reply.json, reply.etag)
    stored = made.read()
    assert (stored["version"], stored["weights"]) == (2, [5, 1, 2, 6, 0])
    assert_probabilities(stored["probabilities"], stored["weights"])
    assert_law(made.draws(DRAWS), stored["weights"])


def test_in_a_pair_an_integer_is_an_index_and_a_string_a_label(api):
    made = api.create(weights={"1": 1, "0": 2})
    made.update(set=[[0, 10], ["0", 20]], append={"new": 3}, add=[["new", 1], [2, 1]]).expect()
    assert made.read().items() >= {"labels": ["1", "0", "new"], "weights": [10, 20, 5]}.items()


def test_an_objects_keys_are_labels_if_there_are_any_else_indices(api):
    labelled, plain = api.create(weights={"1": 1, "0": 2}), api.create(weights=[1, 2])
    for made in (labelled, plain):
        made.update(set={"0": 5}, add={"1": 10}).expect()
    assert (labelled.read()["weights"], plain.read()["weights"]) == ([11, 5], [5, 12])


def test_log_weights_are_updated_as_logarithms(api):
    made = api.create(log_weights=[0, 0, None, None])
    made.update(add=[[0, -1], [3, 5]], set=[[1, None], [2, 1]], append=["-inf"]).expect()
    assert made.read()["weights"] == [-1, None, 1, None, None]
    assert_law(made.draws(DRAWS), [1 / math.e, 0, math.e, 0, 0])


@pytest.mark.one_store
def test_only_the_outcome_needs_a_positive_weight(api):
    made = api.create(weights=[1, 0])
    made.update(set=[[0, 0]], add=[[1, 3]]).expect()
    assert made.draws(5) == [1] * 5


@pytest.mark.parametrize("change, code, pointer", [
    ({"set": [[0, 50], [2, -1]]}, "bad_weight", "/set/1"),
    ({"set": {"b": math.nan}}, "bad_weight", "/set/b"),
    ({"append": {"d": 1}, "add": [[0, -1.5]]}, "bad_weight", "/add/0"),
    ({"add": [[0, sys.float_info.max]] * 2}, "bad_weight", "/add/1"),
    ({"append": {"d": 1, "e": -1}}, "bad_weight", "/append/e"),
    ({"set": [[0, 50], [3, 1]]}, "unknown_item", "/set/1"),
    ({"set": [[2**32, 1]]}, "unknown_item", "/set/0"),
    ({"append": {"d": 1}, "add": {"z": 1}}, "unknown_item", "/add/z"),
    ({"set": [[0, 0], [1, 0]], "add": [[2, -2]]}, "no_positive_weight", ""),
    ({"append": {"d": 1, "a": 1}}, "duplicate_label", "/append/a"),
    ({"append": [1]}, "bad_field", "/append"),
    ({"set": [[0.5, 1]]}, "bad_field", "/set/0"),
    ({"set": [[0]]}, "bad_field", "/set/0"),
    ({"set": [[0, 1]], "delete": [1]}, "bad_field", "/delete"),
], ids=str)
def test_a_refused_update_changes_nothing(api, change, code, pointer):
    made = api.create(weights={"a": 1, "b": 1, "c": 2})
    before = made.describe().etag, made.read(), made.draws(50)
    assert made.update(**change).problem(code).get("pointer", "").startswith(pointer)
    assert (made.describe().etag, made.read(), made.draws(50)) == before
    assert made.update(append={"d": 1}).expect().items() >= {"version": 2, "size": 4}.items()


@pytest.mark.one_store
def test_an_unlabelled_distribution_takes_no_labels(api):
    made = api.create(weights=[1, 2])
    made.update(set=[["0", 1]]).problem("unknown_item")
    made.update(set={"heads": 1}).problem("unknown_item")
    made.update(append={"heads": 1}).problem("bad_field", pointer="/append")


@pytest.mark.one_store
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("giant", [1e18, sys.float_info.max])
def test_a_giant_leaves_no_trace(api, method, giant):
    made = api.create(weights=[1, 3, 0], method=method)
    before = made.draws(1000)
    made.update(set=[[2, giant]]).expect()
    assert made.draws(100) == [2] * 100
    made.update(set=[[2, 0]]).expect()
    assert made.draws(1000) == before
