"""Watching a population."""

import random

import cbor2
import pytest
from selenium.webdriver import ActionChains, Keys

from harness import Distribution, wait_until

MINIMUM = {"scheme": "tournament", "goal": "min"}


def captions(page):
    return page.texts("#population .lines figcaption")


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
    assert sorted(tuple(rows[place]) for place in found) == sorted(front)


def test_two_objectives_show_their_front_and_can_be_drawn_and_edited(page):
    def generation(distance):
        return [[x := chance.random(), 1 - x**0.5 + distance * chance.random()] for _ in range(150)]

    chance = random.Random(2)
    page.emulate(height=1200)
    made = page.api.create(fitness=generation(2), capacity=150, evict="worst", name="ZDT1",
                           selection={"scheme": "nsga2", "goal": "min"})
    page.open(made)
    for distance in 1.5, 1, 0.7:
        before = captions(page)
        made.add(*[{"value": row, "data": {"genes": [round(x, 3) for x in row]}}
                   for row in generation(distance)]).expect()
        wait_until(lambda: captions(page) != before, "the next reading")
    front = made.client.get(f"{made.path}/survivors?count=150").expect()["fronts"].count(0)
    assert page.text(".front .count") == f"{front} points"
    page.click("#members tbody button")
    page.photograph("front")

    page.open(made)
    assert page.script("""return [...document.querySelectorAll("#weights textarea")].every(
        (box) => box.scrollWidth <= box.clientWidth && box.scrollHeight <= box.clientHeight)""")
    page.draw()
    assert "no probabilities" in page.text(".verdict")
    page.edit(0, "[-1, -2]")
    assert made.read()["weights"][0] == [-1, -2] and page.errors() == []


def test_the_best_members_and_the_table_follow_the_workers(page):
    made = page.api.create(fitness=[], capacity=12, evict="worst", selection=MINIMUM)
    page.open(made)
    assert page.errors() == []
    made.add(*[{"label": f"old{n}", "value": 100 - n} for n in range(12)]).expect()
    page.wait_for("#members tbody bdi", [f"old{n}" for n in range(11, 1, -1)])
    page.wait_for("#weights tbody bdi", [f"old{n}" for n in range(10)])

    made.add({"label": "new", "value": 1, "data": {"genome": [2**64 + 1, "<b>"]}}).expect()
    page.wait_for("#members tbody tr:first-child td",
                  ["1", "new", "1", '{"genome":[18446744073709551617,"<b>"]}'])
    page.wait_for("#weights tbody tr:first-child bdi", ["new"])
    page.click("#members tbody button")
    assert page.text(".member pre") == '{"genome":[18446744073709551617,"<b>"]}'
    page.emulate(height=2000)
    page.photograph("members")

    made.update(remove=["new"]).expect()
    page.wait_for(".member .place", ["has left"])
    assert "genome" in page.text(".member pre") and page.errors() == []


def test_an_unsaved_edit_outlasts_readings_and_never_reaches_a_newcomer(page):
    made = page.api.create(weights={"a": 1, "b": 2}, capacity=2)
    page.open(made)
    page.paste("#weights textarea", "7")
    made.add({"label": "c", "value": 3}, {"label": "d", "value": 4}).expect()
    page.wait_for("#weights tbody bdi", ["a", "d"])
    assert page.value("#weights textarea") == "7"
    page.press(Keys.ENTER)
    assert "Not saved" in page.text("#weights .error")
    assert page.texts("#weights tbody bdi") == ["c", "d"] and made.read()["weights"] == [3, 4]


@pytest.mark.parametrize("options", [{}, {"capacity": 5}])
def test_an_item_is_found_by_its_label(page, options):
    page.open(page.api.create(weights={"a": 1, "b, & c": 2}, data=[None, "rare"], **options))
    page.fill("#members", label="b, & c")
    page.press(Keys.ENTER)
    assert page.texts(".member :is(bdi, .worth, pre)") == ["b, & c", "2", '"rare"']
    page.fill("#members", label="b")
    page.press(Keys.ENTER)
    assert "not_found" in page.text("#members .error") and not page.find(".member").is_displayed()


def test_data_that_is_bytes_shows_as_base64(page):
    made = page.api.create(weights=[], capacity=2)
    page.api.post(f"{made.path}/items", content_type="application/cbor",
                  body=cbor2.dumps({"items": [{"data": b"\xff\x00"}]})).expect()
    page.open(made)
    page.click("#members tbody button")
    assert page.texts("#members :is(.data, .member pre)") == ['"/wA="'] * 2


def test_a_member_is_picked_on_the_front_by_mouse_or_keys(page):
    rows = {"left": [0, 10], "middle": [5, 5], "right": [10, 0], "behind": [9, 9]}
    page.open(page.api.create(fitness=rows, data={label: label.upper() for label in rows},
                              capacity=4, selection={"scheme": "nsga2", "goal": "min"}))
    ActionChains(page.browser).click(page.find(".front path.best")).perform()  # at its centre
    page.wait_for(".member pre", ['"MIDDLE"'])
    page.press(Keys.RIGHT)
    assert page.text(".member pre") == '"RIGHT"'
    page.press(Keys.HOME)
    assert page.texts(".member :is(bdi, .worth)") == ["left", "[0, 10]"]


@pytest.mark.parametrize("scheme", ["lexicase", "uniform"])
def test_a_scheme_that_ignores_order_is_no_error(page, scheme):
    page.open(page.api.create(fitness=[[1, 2, 3], [3, 2, 1]], capacity=4,
                              selection={"scheme": scheme}))
    assert page.errors() == [] and "Size: 2" in captions(page)


@pytest.mark.parametrize("width", [400, 1280])
def test_long_numbers_keep_their_signs_and_digits(page, width):
    page.emulate(width=width)
    page.open(page.api.create(fitness=[[-123456600, -123456700], [-123456900, -123456500]],
                              capacity=2, selection={"scheme": "nsga2"}))
    assert captions(page)[0] == "Objective 1: best -123456600, median -123456750"
    assert "-123456600" in page.texts(".plot text") and page.clipped_labels() == []
    page.photograph(f"long-numbers-{width}")


def test_the_form_makes_a_population(page):
    page.register(numbers="3 1", capacity="2", evict="worst")
    made = page.shown()
    assert made.add({"value": 2}).expect()["accepted"] == [True]
    assert made.read()["weights"] == [3, 2]
