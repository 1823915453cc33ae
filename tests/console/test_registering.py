"""Registering, listing, editing and deleting, and the curl command of each."""

import json

import pytest

from harness import DISTRIBUTIONS, Distribution

AWKWARD = """<img src=x onerror=alert(1)> it's "$(touch ran)" `touch ran` \\ & #? é😀"""


def stored(distribution):
    read = distribution.read()
    return read["weights"], read.get("labels")


def replayed(page, **options):
    """What the command of the registration just made registers."""
    return Distribution(page.api, json.loads(page.run_command(".notice", **options))["id"])


@pytest.mark.parametrize("text, weights, labels", [
    ("1 2.5 3e2", [1, 2.5, 300], None),
    ("1, .5, +3", [1, 0.5, 3], None),
    ("10,20,30", [10, 20, 30], None),
    ("[1, 2]", [1, 2], None),
    ('{"20": 1, "10": 2}', [1, 2], ["20", "10"]),
    ("@tea\t1,5\nblack coffee\t2,25", [1.5, 2.25], ["@tea", "black coffee"]),
    ("7", [7], None),
])
def test_pasted_numbers(page, text, weights, labels):
    page.register(numbers=text)
    assert stored(page.shown()) == stored(replayed(page)) == (weights, labels)


def test_a_paste_too_long_for_one_argument(page):
    weights = list(range(100_000, 120_000))
    page.register(numbers=str(weights))
    assert stored(page.shown()) == stored(replayed(page)) == (weights, None)


@pytest.mark.parametrize("text", ["-1 5 2", "-1\n5\n2"])
def test_fitness_with_its_scheme(page, text):
    page.register(numbers=text, scale="fitness", scheme="truncation", goal="min", method="cdf")
    assert page.shown().read()["probabilities"] == [0.5, 0, 0.5]
    assert page.shown().describe().json["method"] == "cdf"


def test_a_dropped_file_is_sent_byte_for_byte(page, tmp_path):
    path = tmp_path / "it's $mine; really.csv"
    path.write_bytes("Getränk;Gewicht\r\nTee;1,5\r\nKäse;2\r\n".encode("utf-16"))
    page.drop(path)
    page.register(name=AWKWARD)
    for distribution in page.shown(), replayed(page, folder=tmp_path):
        assert stored(distribution) == ([1.5, 2], ["Tee", "Käse"])
        assert distribution.describe().json["name"] == AWKWARD
    assert list(tmp_path.iterdir()) == [path]


def test_an_unclear_table_opens_the_options_that_settle_it(page):
    page.register(numbers="town,a,b\nx,1,2\ny,3,4")
    assert "weight_column" in page.text("#register .error")
    page.register(weight_column="b", label_column="town")
    assert stored(page.shown()) == ([2, 4], ["x", "y"])


def test_a_formula_with_parameters_and_one_bound(page):
    page.register("formula", formula="a^k + b", params="a = 0.5, b=1", high="3")
    assert set(page.shown().draws(200)) == set(replayed(page).draws(200)) == {0, 1, 2, 3}


def test_every_family_is_offered_with_parameters_that_work(page):
    page.click("[value=family]")
    offered = page.texts("[name=family] option")
    schemas = page.api.get("/openapi.json").expect()["components"]["schemas"]
    assert {*offered, "normal"} == {
        name for schema in schemas.values()
        for name in schema.get("properties", {}).get("family", {}).get("enum", [])}
    for family in offered:
        page.fill("#register", family=family)
        pairs = [pair.split(" = ") for pair in
                 page.find("[name=params]").get_property("value").split(", ")]
        page.api.create(family=family, params={name: float(value) for name, value in pairs})
    page.register(family="poisson", high="2")
    assert set(page.shown().draws(200)) == {0, 1, 2}


def test_an_upload_tells_how_it_was_read(page):
    page.register(numbers="id,<b>name</b>\n1,a\n2,b\n3,c")
    assert "weight_column=1" in page.texts(".read-as code")
    [warning] = page.texts(".warnings li")
    assert '"id"' in warning
    page.photograph("warning")


@pytest.mark.parametrize("source, fields, complaint", [
    ("numbers", {"numbers": "1 -2"}, "bad_weight"),
    ("numbers", {"numbers": '{"a": 1, "a": 2}'}, "bad_json"),
    ("numbers", {"numbers": "\n1\n-2\n3"}, "line 3"),
    ("numbers", {"numbers": "1,000 2,000"}, "one number on each line"),
    ("formula", {"formula": "k +* 2"}, "bad_formula"),
    ("formula", {"formula": "a^k", "params": "a = 1e999"}, "must be a number"),
    ("formula", {"formula": "a^k", "params": "a = 0.5, a = 0.1"}, "twice"),
    ("formula", {"law": "pdf", "formula": "1/(1+abs(x))"}, "not_summable"),
])
def test_an_error_shows_in_place_and_the_text_stays(page, source, fields, complaint):
    page.register(source, **fields)
    assert complaint in page.text("#register .error")
    assert page.find(f"[name={source}]").get_property("value") == fields[source]
    assert page.api.get(DISTRIBUTIONS).json["distributions"] == []


def test_names_and_labels_stay_text(page, tmp_path):
    page.register(numbers=json.dumps({AWKWARD: 9, "</text><script>": 1}), name=AWKWARD)
    assert stored(replayed(page, folder=tmp_path))[1][0] == AWKWARD
    page.draw()
    page.edit(0, "4")
    assert page.shown().item(AWKWARD).expect()["value"] == 4
    assert json.loads(page.run_command("#weights", folder=tmp_path))["code"] == "version_mismatch"
    for place in "#list li", ".notice", "#summary h1", ".sample", "#weights tbody":
        assert AWKWARD in page.texts(f"{place} bdi")
    assert page.texts(".columns img, body script") == []
    assert list(tmp_path.iterdir()) == []


def test_the_list_pages_and_finds_by_name(page):
    for number in range(105):
        page.api.create(weights=[1], name=f"a&b {number}")
    page.click("#list form button")
    page.click("#list .more")
    assert sorted(page.texts("#list bdi")) == sorted(f"a&b {number}" for number in range(105))
    assert not page.find("#list .more").is_displayed()
    page.fill("#list", name="a&b 7")
    page.click("#list form button")
    assert page.texts("#list bdi") == ["a&b 7"]
    assert len(json.loads(page.run_command("#list"))["distributions"]) == 1


def test_editing_a_weight_on_a_later_page(page):
    ones = page.api.create(weights=[1] * 12)
    page.open(ones)
    page.click("#weights .next")
    page.edit(1, "9")
    assert ones.read()["weights"] == [1] * 11 + [9]
    assert page.texts("#weights td.share") == ["5%", "45%"]
    assert "Version2" in page.texts("#summary dl div")


def test_an_edit_never_overwrites_another_clients(page):
    ones = page.api.create(weights=[1] * 12)
    page.open(ones)
    ones.update(set=[[11, 5]]).expect()
    page.edit(0, "2")
    assert page.errors() == [] and "If-Match" in page.text("#weights .command pre")
    ones.update(set=[[1, 7]]).expect()
    page.edit(1, "3")
    assert "Not saved" in page.text("#weights .error")
    assert page.find("#weights tr:nth-child(2) input").get_property("value") == "7"
    assert ones.read()["weights"] == [2, 7, *[1] * 9, 5]


@pytest.mark.parametrize("text", ["-1", "1e999", "1,5", "0x10", " "])
def test_a_bad_weight_changes_nothing(page, text):
    die = page.api.create(weights=[1, 2])
    page.open(die)
    page.edit(0, text)
    assert page.text("#weights .error")
    assert die.read()["version"] == 1


def test_deleting_asks_first(page):
    die = page.api.create(weights=[1, 2], name="die")
    page.open(die)
    assert json.loads(page.run_command("#summary"))["name"] == "die"
    page.click(".delete")
    page.click("#summary dialog .cancel")
    die.describe().expect()
    page.click(".delete")
    page.click("#summary dialog .danger")
    die.describe().problem("not_found")
    assert page.texts("#list li") == []

    die.replace(weights=[1]).expect(201)
    page.run_command(".notice")
    page.open(die)
    assert "not_found" in page.text("#summary .error")


def test_a_daemon_that_has_gone_is_reported(page):
    page.daemon.kill()
    page.register(numbers="1 2")
    assert "did not answer" in page.text("#register .error")
