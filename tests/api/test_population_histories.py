"""Seeded random writes to a population, with crashes, checked against a sequential model."""

import random

import pytest

from harness import in_parallel, run_samplerd
from harness.population import Population

TOURNAMENT = {"scheme": "tournament", "goal": "min"}
DEFINITIONS = [
    {"weights": [], "capacity": 20},
    {"weights": [], "capacity": 1, "evict": "worst", "method": "radix"},
    {"weights": [], "capacity": 300, "evict": "worst", "method": "cdf", "exponent": 0.6},
    {"fitness": [], "capacity": 20, "evict": "worst", "selection": TOURNAMENT},
    {"fitness": [], "capacity": 300, "evict": "oldest", "selection": TOURNAMENT},
]


def send(made, write):
    method, route, body = write
    return made.client.request(method, made.path + route, body).expect()


def assert_holds(made, model):
    stored = made.read(include="data")
    assert {key: stored[key] for key in ("weights", "labels", "data")} == model.contents()


def assert_draws_as_if_fresh(made, model):
    options = {"count": 40, "seed": 1, "include": ["values", "data"]}
    drawn = made.draw(**options)
    fresh = made.client.post("/v1/draws", model.as_registration() | options)
    if fresh.status == 200:
        source = dict.fromkeys(["id", "version", "epoch"])
        assert drawn.expect() | source == fresh.json | source
    else:
        assert drawn.problem("not_enough_items") == fresh.json


@pytest.mark.parametrize("seed, definition", enumerate(DEFINITIONS))
def test_a_history_with_crashes_agrees_with_the_model(launch, seed, definition):
    daemon, chance, model = launch(), random.Random(seed), Population(definition)
    made = daemon.api.create(**definition)
    for step in range(1, 121):
        write = model.random_write(chance)
        model.apply(write, send(made, write))
        if step % 40 == 0:
            daemon.kill()
            daemon.start()
        if step % 5 == 0:
            assert_holds(made, model)
            assert_draws_as_if_fresh(made, model)


@pytest.mark.concurrent
@pytest.mark.parametrize("definition", DEFINITIONS[2:4])
def test_writes_that_share_commits_agree_with_the_model(api, definition):
    """Among them are writes that fail at their last item, which must leave no trace."""
    made, model = api.create(**definition), Population(definition)

    def work(number):
        chance, answered = random.Random(number), []
        for _ in range(25):
            write = model.random_write(chance)
            answered.append((send(made, write), write))
            made.add({"label": "1-", "value": 5}, {"value": [1, "x"]}).problem("bad_field")
            made.update(set={"no such label": 1}).problem("unknown_item")
            made.draw(exclude=["1-"], missing="ignore", include=["data"])
        return answered

    answered = sorted(sum(in_parallel(work, 8), []), key=lambda pair: pair[0]["version"])
    assert [reply["version"] for reply, _ in answered] == list(range(2, len(answered) + 2))
    for reply, write in answered:
        model.apply(write, reply)
    assert_holds(made, model)
    assert_draws_as_if_fresh(made, model)


def test_a_backup_keeps_items_and_their_ages(launch, store, new_store):
    daemon, chance, model = launch(), random.Random(9), Population(DEFINITIONS[0])
    made = daemon.api.create(**DEFINITIONS[0])
    for step in range(60):
        if step == 30:
            copy, backup = new_store("sqlite"), run_samplerd("export", store=store).stdout
            assert run_samplerd("import", stdin=backup, store=copy).returncode == 0
            daemon.restart(store=copy)
            assert_holds(made, model)
        write = model.random_write(chance)
        model.apply(write, send(made, write))
    assert_holds(made, model)
