"""The other ways to draw: without replacement, spreads, counts, and the caller's randomness."""

import collections
import math
import random

import numpy
import pytest

from harness.laws import assert_counts, assert_law, assert_probabilities

pytestmark = pytest.mark.one_store

EVEN_SPREADS = ["systematic", "stratified"]
MODES = [
    {"count": 4, "seed": 5, "replace": False},
    {"count": 50, "seed": 5, "spread": "systematic"},
    {"count": 50, "seed": 5, "spread": "stratified"},
    {"count": 50, "seed": 5, "output": "counts"},
    {"count": 50, "seed": 5, "output": "counts", "spread": "stratified"},
    {"uniforms": [0.1, 0.5, 0.9]},
    {"bits": "0110100110010110"},
    {"bits": "0110100110010110", "debias": True},
]
LABELLED = {"weights": [3, 1, 0, 4, 2], "labels": list("abcde"), "method": "cdf"}


def coin(flips, heads=0.5):
    return "".join(random.Random(1).choices("01", [1 - heads, heads], k=flips))


@pytest.mark.parametrize("method", ["alias", "radix", "cdf"])
def test_without_replacement_a_larger_count_extends_a_smaller(api, method):
    weights = [(i % 7) / (i + 1) ** 2 for i in range(3000)]
    table = api.create(weights=weights, method=method)
    before = table.draws(100)
    positive = [i for i, weight in enumerate(weights) if weight]
    whole = table.draws(len(positive), replace=False)
    assert sorted(whole) == positive
    for count in (0, 1, 10, 500):
        assert table.draws(count, replace=False) == whole[:count]
    table.draw(count=len(positive) + 1, replace=False).problem(
        "not_enough_items", pointer="/count", mentions=str(len(positive)))
    assert table.draws(100) == before


@pytest.mark.parametrize("definition", [
    {"weights": [1e300, 3e-300, 1e-300]},
    {"log_weights": [1e300, math.log(3) - 5000, -5000]},
])
def test_without_replacement_tiny_weights_keep_their_odds(api, definition):
    table = api.create(**definition)
    orders = [tuple(table.draws(3, seed, replace=False)) for seed in range(300)]
    assert_law(orders, {(0, 1, 2): 3, (0, 2, 1): 1})


def test_without_replacement_follows_a_patch(api):
    table = api.create(weights=[1, 0, 1])
    table.update(append=[1e300], set=[[0, 0], [1, 1e-300]]).expect()
    assert table.draws(3, replace=False) == [3, 2, 1]
    table.draw(count=4, replace=False).problem("not_enough_items")


@pytest.mark.parametrize("count", [1000, 10**12])
def test_counts_follow_the_weights(api, count):
    weights = [i % 10 for i in range(2000)]
    reply = api.create(weights=weights).draw(count=count, seed=1, output="counts").expect()
    assert "draws" not in reply and sum(reply["counts"]) == count
    assert_counts(reply["counts"], weights)


def test_counts_reach_two_to_the_53_in_every_format(api):
    table = api.create(weights=[1, 0, 3])
    options = {"count": 2**53, "seed": 1, "output": "counts"}
    counts = table.draw(**options).expect()["counts"]
    assert sum(counts) == 2**53 and counts[1] == 0
    binary = table.draw(accept="application/octet-stream", **options).expect()
    assert numpy.frombuffer(binary, "<u8").tolist() == counts
    table.draw(**options | {"count": 2**53 + 1}).problem("over_limit", pointer="/count")


@pytest.mark.parametrize("spread", EVEN_SPREADS)
def test_spreads_meet_whole_expectations_and_come_shuffled(api, spread):
    table = api.create(weights=[5, 0, 3, 2])
    draws = table.draws(1000, spread=spread)
    assert collections.Counter(draws) == {0: 500, 2: 300, 3: 200}
    assert_law(draws[:200], [5, 0, 3, 2])
    counts = table.draw(count=10**15, spread=spread, output="counts").expect()["counts"]
    assert counts == [5 * 10**14, 0, 3 * 10**14, 2 * 10**14]


@pytest.mark.parametrize("spread", EVEN_SPREADS)
def test_spread_counts_are_the_tally_of_the_draws(api, spread):
    table = api.create(weights=[math.sqrt(i) for i in range(300)])
    counts = table.draw(count=777, seed=9, spread=spread, output="counts").expect()["counts"]
    assert numpy.bincount(table.draws(777, 9, spread=spread), minlength=300).tolist() == counts


def test_uniforms_are_inverted(api):
    table = api.create(weights=[0, 1, 0, 1, 2, 0], method="cdf")
    uniforms = [0, 0.25 - 2**-55, 0.25, 0.5, 1 - 2**-53]
    assert table.draw(uniforms=uniforms).expect()["draws"] == [1, 1, 3, 4, 4]
    table.draw(uniforms=[0.5, 1]).problem("bad_field", pointer="/uniforms/1")


@pytest.mark.parametrize("options, draws, used", [
    ({"bits": "000110"}, [0, 1, 2], 5),
    ({"bits": "000110", "count": 2}, [0, 1], 4),
    ({"bits": "000110", "count": 9}, [0, 1, 2], 5),
    ({"bits": "0"}, [], 0),
    ({"bits": "01" "11" "10" "00" "10" "11", "debias": True}, [1, 2], 10),
])
def test_bits_give_the_draws_that_they_suffice_for(api, options, draws, used):
    reply = api.create(weights=[1, 1, 2], method="cdf").draw(**options).expect()
    assert (reply["draws"], reply["bits_used"]) == (draws, used)


def test_a_sure_outcome_takes_no_bits_and_so_needs_a_count(api):
    table = api.create(weights=[0, 7], method="cdf")
    reply = table.draw(bits="01", count=5).expect()
    assert (reply["draws"], reply["bits_used"]) == ([1] * 5, 0)
    table.draw(bits="01").problem("bad_field", mentions="count")


@pytest.mark.parametrize("weights", [
    [1, 2], [1, 999], [0.1] * 10, [1 / i for i in range(1, 1000)],
], ids=["thirds", "lopsided", "tenths", "zipf"])
def test_han_hoshi_takes_from_h_to_h_plus_three_flips(api, weights):
    """Each mean lies over a hundred standard errors inside the bounds."""
    reply = api.create(weights=weights, method="cdf").draw(bits=coin(400_000)).expect()
    chances = numpy.array(weights) / sum(weights)
    entropy = -(chances * numpy.log2(chances)).sum()
    assert entropy <= reply["bits_used"] / len(reply["draws"]) <= entropy + 3
    assert_law(reply["draws"], weights)


def test_debiasing_mends_a_bent_coin(api):
    table = api.create(weights=[3, 1, 4], method="cdf")
    assert_law(table.draw(bits=coin(300_000, 0.8), debias=True).expect()["draws"], [3, 1, 4])


@pytest.mark.parametrize("options", MODES, ids=str)
def test_one_shot_equals_the_registered_form(api, options):
    registered = api.create(**LABELLED).draw(**options).expect()
    one_shot = api.post("/v1/draws", LABELLED | options).expect()
    assert registered.get("draws") or registered["counts"]
    for field in ("draws", "counts", "labels", "bits_used"):
        assert one_shot.get(field) == registered.get(field)


@pytest.mark.parametrize("options", [mode for mode in MODES if "output" not in mode], ids=str)
def test_labels_and_probabilities_go_with_the_draws(api, options):
    table = api.create(**LABELLED)
    chances = table.read()["probabilities"]
    assert_probabilities(chances, LABELLED["weights"])
    reply = table.draw(probabilities=True, **options).expect()
    assert reply["labels"] == ["abcde"[i] for i in reply["draws"]]
    assert reply["probabilities"] == [chances[i] for i in reply["draws"]]


@pytest.mark.parametrize("options", [
    {"replace": False, "offset": 1},
    {"replace": False, "spread": "stratified"},
    {"replace": False, "output": "counts"},
    {"spread": "stratified", "offset": 1},
    {"output": "counts", "offset": 1},
    {"output": "counts", "probabilities": True},
    {"uniforms": [0.5], "seed": 1},
    {"uniforms": [0.5], "count": 2},
    {"uniforms": [0.5], "replace": False},
    {"uniforms": [0.5], "bits": "01"},
    {"bits": "01", "seed": 1},
    {"bits": "01", "offset": 1},
    {"bits": "01", "spread": "systematic"},
    {"bits": "01", "output": "counts"},
    {"debias": True},
], ids=str)
def test_options_that_do_not_go_together_are_refused_by_name(api, options):
    detail = api.create(**LABELLED).draw(**options).problem("bad_field")["detail"]
    assert all(name in detail for name in options)


@pytest.mark.parametrize("method", ["alias", "radix"])
@pytest.mark.parametrize("options", [{"uniforms": [0.5]}, {"bits": "01"}], ids=str)
def test_the_callers_randomness_needs_a_cdf(api, method, options):
    api.create(weights=[1, 1], method=method).draw(**options).problem("unsupported", mentions="cdf")


@pytest.mark.parametrize("source", [
    {"weights": []}, {"weights": [0, 0]}, {"log_weights": [None]},
    {"fitness": [None, None], "selection": {"scheme": "nsga2"}}])
def test_one_shot_needs_nothing_to_draw_if_it_can_do_without(api, source):
    for route, options in [("draws", {"count": 0}), ("parents", {"count": 0}),
                           ("draws", {"count": 3, "replace": False, "at_most": True}),
                           ("survivors", {"count": 0}), ("survivors", {"at_most": True})]:
        assert api.request("POST", f"/v1/{route}", source | options).expect()[route] == []
        api.request("POST", f"/v1/{route}", source).problem("no_positive_weight")
