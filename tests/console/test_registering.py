"""Registering, listing, editing and deleting, and the curl command of each."""

import contextlib
import gzip
import io
import json
import re
import shlex
import sqlite3

import numpy
import pytest
from selenium.webdriver import Keys

from harness import DISTRIBUTIONS, Distribution

AWKWARD = """<img src=x onerror=alert(1)> it's "$(touch ran)" `touch ran` \\ & #? é😀"""


def stored(distribution):
    read = distribution.read()
    return read["weights"], read.get("labels")


def npy(values):
    saved = io.BytesIO()
    numpy.save(saved, numpy.float32(values))
    return saved.getvalue()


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
    ('{"name": 1, "weights": 2}', [1, 2], ["name", "weights"]),
    ('{"weights": [1, 2], "labels": ["a", "b"]}', [1, 2], ["a", "b"]),
])
def test_pasted_numbers(page, text, weights, labels):
    page.register(numbers=text)
    assert stored(page.shown()) == stored(replayed(page)) == (weights, labels)


def test_a_paste_too_long_for_one_argument(page):
    weights = list(range(100_000, 120_000))
    page.register(numbers=" ".join(map(str, weights)))
    assert stored(page.shown()) == stored(replayed(page)) == (weights, None)
    assert "shortened" in shlex.split(page.text(".notice pre"))[-1]


@pytest.mark.parametrize("text", ["-1 5 2", "-1\n5\n2"])
def test_fitness_with_its_scheme(page, text):
    page.register(numbers=text, scale="fitness", scheme="truncation", goal="min", method="cdf")
    assert page.shown().read()["probabilities"] == [0.5, 0, 0.5]
    assert page.shown().describe().json["method"] == "cdf"


def test_a_dropped_file_is_sent_byte_for_byte(page, tmp_path):
    path = tmp_path / "it's $mine; really.csv"
    path.write_bytes("Getränk;Gewicht\r\nTee;1,5\r\nKäse;2\r\n".encode("utf-16"))
    page.drop(path)
    page.click("summary")
    page.register(name=AWKWARD, charset="utf-16")
    for distribution in page.shown(), replayed(page, folder=tmp_path):
        assert stored(distribution) == ([1.5, 2], ["Tee", "Käse"])
        assert distribution.describe().json["name"] == AWKWARD
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name, content", [
    ("a.json", b'{"tea": 5, "water": 3}'),
    ("a.json", b'[{"name": "tea", "weight": 5}, {"name": "water", "weight": 3}]'),
    ("a.jsonl", b'{"name": "tea", "weight": 5}\n{"name": "water", "weight": 3}\n'),
    ("a.json.gz", gzip.compress(b'{"weights": {"tea": 5, "water": 3}}')),
    ("a.csv.gz", gzip.compress(b"tea,5\nwater,3\n")),
    ("a.npy", npy([5, 3])),
], ids=["object", "records", "lines", "definition", "gzip", "npy"])
def test_a_file_of_any_format_needs_no_option(page, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    page.drop(tmp_path / name)
    page.register()
    wanted = [5, 3], None if name == "a.npy" else ["tea", "water"]
    assert stored(page.shown()) == stored(replayed(page, folder=tmp_path)) == wanted


def test_a_file_is_shown_as_it_will_be_read_before_it_is_stored(page, tmp_path):
    (tmp_path / "a.csv").write_text("town;a;b\n<i>x</i>;1;2,5\ny;3;4\n")
    page.emulate(height=1300)
    page.drop(tmp_path / "a.csv")
    assert page.errors() and page.texts(".preview") == []
    page.photograph("refusal")
    page.fill(".advised .named", weight_column="b")
    page.press(Keys.ENTER)
    assert page.texts(".preview td") == ["0", "<i>x</i>", "2.5", "1", "y", "4"]
    assert "delimiter=semicolon" in page.texts(".read-as code")
    assert page.errors() == [] and page.api.get(DISTRIBUTIONS).json["distributions"] == []
    page.photograph("preview")
    page.register()
    assert stored(page.shown()) == ([2.5, 4], ["<i>x</i>", "y"])


RAW = numpy.float32([0.5, 3]).tobytes()
LIKE_GZIP = b"\x1f\x8b\x08"

# A file's name and content, the options that its refusals lead to in turn, and its weights.
REFUSED = [
    ("a.csv", b"tea,5\nwater,3\nmilk,1\nSource: a survey\n", {"footer": "1"}, [5, 3, 1]),
    ("a.csv", b"tea,5\nwater,3\nTotal,8\n", {"totals": "drop"}, [5, 3]),
    ("a.csv", b"tea,5\ntea,3\n", {"duplicates": "sum"}, [8]),
    ("a.csv", b"5\n\n3\n", {"blanks": "skip"}, [5, 3]),
    ("a.txt", b"1 2 3\n5 3 1\n", {"layout": "row"}, [5, 3, 1]),
    ("a.csv", b"a;1,234\nb;5,678\n", {"decimal": "point"}, [1234, 5678]),
    ("a.csv", b"1,5\n2,5\n7,25\n", {"delimiter": "none"}, [1.5, 2.5, 7.25]),
    ("a.csv", b"Land;2023\nBayern;13,4\nHessen;6,4\n", {"header": "true"}, [13.4, 6.4]),
    ("a.csv", b"Rows,2\nname,weight\ntea,5\nwater,3\n", {"skip": "1"}, [5, 3]),
    ("a.csv", b"tea,5\n# old,1\nwater,3\n", {"comments": "true"}, [5, 3]),
    ("a.csv", b"tea\nwater\ntea\n", {"weight_column": "none"}, [2, 1]),
    ("a.csv", b"town,land,count\na,x,5\nb,y,3\n", {"label_column": "land"}, [5, 3]),
    ("a.txt", b"tea,5", {"Content-Type": "text/csv"}, [5]),
    ("a.csv", b"[5, 3]\n", {"Content-Type": "application/json"}, [5, 3]),
    ("a.csv.gz", gzip.compress("чай,5\nвода,3\n".encode("cp1251")), {"charset": "cp1251"}, [5, 3]),
    ("a.json", '{"weights": [5, 3]}'.encode("utf-16"), {"charset": "utf-16"}, [5, 3]),
    ("a.json", b'[["tea", 5], ["tea", 3]]', {"duplicates": "sum"}, [8]),
    ("a.json", b'[{"a": 1, "b": 5}, {"a": 7, "b": 3}]', {"weight_column": "b"}, [5, 3]),
    ("a.bin", RAW, {"dtype": "float32"}, [0.5, 3]),
    ("a.f32", RAW, {"Content-Type": "application/octet-stream", "dtype": "float32"}, [0.5, 3]),
    ("a.bin", LIKE_GZIP, {"Content-Encoding": "identity", "dtype": "uint8"}, [*LIKE_GZIP]),
    ("a.npy", npy([[1, 2], [2, 1]]), {"scale": "fitness", "scheme": "nsga2"}, [[1, 2], [2, 1]]),
]


@pytest.mark.parametrize("name, content, options, weights", REFUSED,
                         ids=["+".join([name, *options]) for name, _, options, _ in REFUSED])
def test_a_refusal_is_settled_with_the_file_still_chosen(page, tmp_path, name, content, options,
                                                         weights):
    (tmp_path / name).write_bytes(content)
    page.drop(tmp_path / name)
    for option, setting in options.items():
        assert page.texts(f".named [name={option}]"), page.errors()
        page.fill("#register", **{option: setting})
        page.click(".try")
    page.register()
    assert stored(page.shown())[0] == stored(replayed(page, folder=tmp_path))[0] == weights


def test_a_refusal_names_no_option_for_the_users_own_words(page):
    page.register(numbers="name,size,footer=2\ntea,5,1\nwater,3,7")
    assert "footer=2" in page.text("#register .error")
    assert page.texts(".named code") == ["weight_column"]


def test_a_whole_definition_is_never_read_as_one_item(page):
    definition = '{"fitness": [1, 2], "selection": {"scheme": "truncation"}}'
    page.register(numbers=definition, scale="log_weights")
    assert "holds fitness" in page.text("#register .error")
    page.register(scale="fitness")
    assert page.shown().read()["probabilities"] == [0, 1]


def test_the_form_has_every_option_and_scheme_of_the_daemon(page):
    spec = page.api.get("/openapi.json").expect()
    parameters = [spec["components"]["parameters"][each["$ref"].split("/")[-1]]
                  if "$ref" in each else each
                  for each in spec["paths"][DISTRIBUTIONS]["post"]["parameters"]]
    offered = page.script("return [...document.querySelectorAll('#register [name]')]"
                          ".map((field) => field.name)")
    assert {p["name"] for p in parameters if p["in"] == "query"} - {*offered} <= {"dry_run"}
    assert page.texts("[name=scheme] option") == spec["components"]["schemas"]["Scheme"]["enum"]
    page.emulate(height=1700)
    page.click("summary")
    page.photograph("options")


def test_a_scheme_without_a_table_is_sent_no_method(page):
    page.register(numbers="[[1, 2], [2, 1]]", method="cdf", scale="fitness", scheme="nsga2",
                  goal="min,max")
    assert set(page.shown().draws(20)) == {0}
    assert "null" not in page.text("#list li")


@pytest.mark.parametrize("name, is_address", [("Island-1", True), ("two dice", False)])
def test_a_name_is_an_address_if_it_can_be_and_is_replaced_only_on_request(page, name, is_address):
    page.register(numbers="1 2", name=name)
    first = page.shown()
    assert (first.id == name) == is_address and stored(first) == ([1, 2], None)
    page.click("#new")
    page.register(numbers="3 4", name=name)
    page.photograph("replace")
    page.click("#register dialog .cancel")
    assert stored(first) == ([1, 2], None) and page.errors() == []
    page.register()
    page.click("#register dialog .danger")
    assert stored(first) == ([3, 4], None)
    assert page.texts("#list bdi") == page.texts("#list [aria-current] bdi") == [name]


def test_a_name_that_another_client_gave_to_a_uuid_is_taken(page):
    first = page.api.create(weights=[1], name="drinks")
    page.register(numbers="3 4", name="drinks")
    assert page.text("#register dialog code") == first.id
    page.click("#register dialog .danger")
    assert stored(first) == ([3, 4], None) and page.texts("#list bdi") == ["drinks"]


def test_a_formula_with_parameters_and_one_bound(page):
    page.register("formula", formula="a^k + b", params="a = 0.5, b=1", high="3")
    assert set(page.shown().draws(200)) == set(replayed(page).draws(200)) == {0, 1, 2, 3}


def test_a_refused_formula_is_settled_by_the_support_that_is_advised(page):
    page.register("formula", formula="1/k", low="1")
    low, high = re.search(r"support \[(\S+), (\S+)\]", page.text("#register .error")).groups()
    page.register(low=low, high=high)
    assert 1 <= min(page.shown().draws(100))
    assert float(page.value("#formula [name=high]")) == float(high)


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


@pytest.mark.parametrize("law, field, text", [
    ({"pmf": "k <= n", "params": {"n": 1}, "support": [0, 9]}, "formula", "k <= n"),
    ({"family": "binom", "params": {"n": 1, "p": 0.5}}, "family", "binom")])
def test_a_laws_page_shows_its_definition_and_changes_it(page, law, field, text):
    made = page.api.create(**law, name="a law", ttl_seconds=900)
    page.open(made)
    params = page.value("#formula [name=params]")
    assert page.value(f"#formula [name={field}]") == text and "n = 1" in params
    page.draw()
    page.photograph(f"law-{field}")
    page.fill("#formula", params=params.replace("n = 1", "n = 3"))
    page.press(Keys.ENTER)
    assert page.errors() == [] and max(made.draws(200)) == 3
    assert "Draw again" in page.text(".verdict")
    described = made.describe().json
    assert described["name"] == "a law" and described["expires_at"]

    made.replace(pdf="exp(-x^2)").expect()
    page.press(Keys.ENTER)
    assert "Not saved" in page.text("#formula .error")
    assert page.value("#formula [name=formula]") == "exp(-x^2)"


@pytest.mark.parametrize("source, fields, complaint", [
    ("numbers", {"numbers": "1 -2"}, "bad_weight"),
    ("numbers", {"numbers": '{"a": 1, "a": 2}'}, "bad_json"),
    ("numbers", {"numbers": "\na,1\nb,-2\nc,3"}, "line 3"),
    ("numbers", {"numbers": "1.000 2.000"}, "decimal=comma"),
    ("numbers", {"numbers": "1 2", "ttl_seconds": "3.600"}, "whole number"),
    ("numbers", {"numbers": "1 2", "capacity": "100.000"}, "whole number"),
    ("formula", {"formula": "a^k", "params": "a = 0,5"}, "decimal point"),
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


def test_a_command_holds_nothing_that_a_terminal_takes_for_a_key(page, tmp_path):
    labels = ["tea", "it's \\t\\c 100%s"]
    text = f"# \x03 \x1b1 \x7f\n{labels[0]}\t5\n{labels[1]}\t3\n"
    path = tmp_path / "it's\t\x1b.tsv"
    path.write_text(text)
    for fill_in in lambda: page.paste("[name=numbers]", text), lambda: page.drop(path):
        page.click("#new")
        fill_in()
        page.register()
        assert page.text(".notice pre").replace("\n", "").isprintable()
        assert stored(replayed(page, folder=tmp_path)) == ([5, 3], labels)


def test_a_long_list_is_in_order_of_name_and_one_stop_for_the_keyboard(page):
    names = [f"{'Aa'[number % 2]}&b {number}" for number in range(1005)]
    for name in names:
        page.api.create(weights=[1], name=name)
    page.click("#list form button")
    page.click("#list .more")
    assert page.texts("#list bdi") == names and not page.find("#list .more").is_displayed()

    page.open()
    page.press(Keys.TAB, Keys.ENTER)
    assert page.has_focus("#register h1")
    page.click("#list input")
    page.press(Keys.TAB, Keys.TAB, Keys.DOWN)
    assert page.has_focus("#list li:nth-child(2) a")
    page.press(Keys.TAB)
    assert page.has_focus("#list .more")


def test_the_list_names_what_is_damaged(page):
    made = page.api.create(weights=[1])
    path = page.daemon.folder / "samplerd-data" / "samplerd.db"
    with contextlib.closing(sqlite3.connect(path)) as store, store:
        store.execute("UPDATE samplerd_distributions SET record = ''")
    page.click("#list form button")
    assert page.texts("#list .note") == [f"These are damaged, and not listed: {made.id}."]


def test_the_list_is_searched_by_prefix_as_one_types(page):
    for name in "a&b 10", "A&B 9", "a&c", "ba&b":
        page.api.create(weights=[1], name=name)
    page.click("#list input")
    page.press("a&b")
    assert page.texts("#list bdi") == ["A&B 9", "a&b 10"]
    assert len(json.loads(page.run_command("#list"))["distributions"]) == 2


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
    assert page.value("#weights tr:nth-child(2) textarea") == "7"
    assert ones.read()["weights"] == [2, 7, *[1] * 9, 5]


@pytest.mark.parametrize("text", ["-1", "1e999", "1,5", "0x10", " "])
def test_a_bad_weight_changes_nothing(page, text):
    die = page.api.create(weights=[1, 2])
    page.open(die)
    page.edit(0, text)
    assert page.text("#weights .error")
    assert die.read()["version"] == 1


def test_a_decimal_comma_is_named_as_the_cause(page):
    page.open(page.api.create(weights=[1, 2]))
    page.edit(0, "2,5")
    assert "decimal point" in page.text("#weights .error")
    page.press(Keys.ESCAPE)
    assert page.value("#weights textarea") == "1"


def test_a_distribution_with_nothing_to_draw_says_so(page):
    page.open(page.api.create(weights=[], capacity=3))
    assert page.errors() == [] and page.text("#weights .note")
    page.draw()
    assert "not_enough_items" in page.text("#draw .error")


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
