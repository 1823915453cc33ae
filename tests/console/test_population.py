"""Watching a population."""

import random

import pytest

from harness import Distribution, wait_until

MINIMUM = {"scheme": "tournament", "goal": "min"}


def captions(page):
    return page.texts("#population figcaption")


def wait_for(page, caption):
    wait_until(lambda: caption in captions(page), caption)


def test_the_figures_follow_the_workers(page):
    made = Distribution(page.api, "island")
    made.replace(fitness=[], capacity=4, evict="worst", selection=MINIMUM).expect(201)
    page.open(made)
    assert captions(page) == ["Fitness: none yet", "Size: 0"]
    made.add({"value": 9}, {"value": 4}, {"value": 7}, {}).expect()
    wait_for(page, "Fitness: best 4, median 7")
    assert "Left out: 1 member" in page.text("#population .note")
    made.add({"value": 1}).expect()
    wait_for(page, "Fitness: best 1, median 5.5")
    assert "Size: 4" in captions(page) and "Items4" in page.texts("#summary dl div")
    assert page.find("#population .best").get_attribute("d").count("L") == 1
    page.photograph("population")

    made.delete().expect(204)
    wait_until(page.errors, "the deletion to be noticed")
    assert not page.find("[name=live]").is_selected()


@pytest.mark.parametrize("goals", [["min", "min"], ["max", "min"], ["min", "max"]])
def test_the_front_is_the_daemons(page, goals):
    chance = random.Random(1)
    rows = [[chance.randrange(40), chance.randrange(40)] for _ in range(300)]
    told = page.api.post("/v1/survivors", {
        "fitness": rows, "selection": {"scheme": "nsga2", "goal": goals}, "count": 300}).expect()
    front = {tuple(rows[i]) for i, rank in zip(told["survivors"], told["fronts"]) if rank == 0}
    found = page.call("fitness", "paretoFront", rows, [1 if g == "max" else -1 for g in goals])
    assert sorted(map(tuple, found)) == sorted(front)


def test_two_objectives_show_their_front_and_can_be_drawn_and_edited(page):
    def generation(distance):
        return [[x := chance.random(), 1 - x**0.5 + distance * chance.random()] for _ in range(150)]

    chance = random.Random(2)
    page.emulate(height=860)
    made = page.api.create(fitness=generation(2), capacity=150, evict="worst", name="ZDT1",
                           selection={"scheme": "nsga2", "goal": "min"})
    page.open(made)
    for distance in 1.5, 1, 0.7:
        before = captions(page)
        made.add(*[{"value": row} for row in generation(distance)]).expect()
        wait_until(lambda: captions(page) != before, "the next reading")
    front = made.client.get(f"{made.path}/survivors?count=150").expect()["fronts"].count(0)
    assert captions(page)[2].startswith(f"Pareto front: {front} points")
    page.photograph("front")

    page.open(made)
    page.draw()
    assert "no probabilities" in page.text(".verdict")
    page.edit(0, "[-1, -2]")
    assert made.read()["weights"][0] == [-1, -2] and page.errors() == []


def test_the_form_makes_a_population(page):
    page.register(numbers="3 1", capacity="2", evict="worst")
    made = page.shown()
    assert made.add({"value": 2}).expect()["accepted"] == [True]
    assert made.read()["weights"] == [3, 2]
