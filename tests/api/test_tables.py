"""Files as people save them, through the daemon. The unit tests have the full range of layouts."""

import csv
import io
import os
import subprocess

import numpy
import pytest

from harness import DISTRIBUTIONS

pytestmark = pytest.mark.one_store

DRINKS = {"Café": 1.5, "Iced tea": 2000, "Water": 0.25}
CLEAN = "name,weight\nCafé,1.5\nIced tea,2000\nWater,0.25\n"
GERMAN = "Getränke;\n;\nNAME;Gewicht\nCafé;1,5\nIced tea;2.000\nWater;0,25\n;\n"


def upload(api, body, content_type="text/csv", **query):
    return api.post(DISTRIBUTIONS, body=body, content_type=content_type, query=query)


def items(api, reply):
    stored = api.created(reply).read()
    return dict(zip(stored["labels"], stored["weights"]))


def written_by_csv_module(**dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([("name", "weight"), *DRINKS.items()])
    return text.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16be", "cp1252"])
@pytest.mark.parametrize("text", [
    CLEAN.replace("\n", "\r"),
    GERMAN.replace("\n", "\r\n"),
    written_by_csv_module(quoting=csv.QUOTE_ALL),
    written_by_csv_module(delimiter="\t"),
    written_by_csv_module(delimiter=" "),
    "# drinks\n   1.5 Café\n  2000 Iced tea\n  0.25 Water",
], ids=["cr", "german", "quoted", "tabs", "spaces", "weight first"])
def test_any_saving_gives_the_same_table(api, text, encoding):
    named = {} if encoding.startswith("utf-8") else {"charset": encoding}
    assert items(api, upload(api, text.encode(encoding), **named)) == DRINKS


@pytest.mark.parametrize("content_type", [
    "text/csv", "text/tab-separated-values", "text/plain", "TEXT/CSV; header=present",
    "application/x-www-form-urlencoded", None])
def test_a_table_draws_as_its_json_does(api, content_type):
    table = api.created(upload(api, CLEAN.encode(), content_type))
    assert table.draws(10_000) == api.create(weights=DRINKS).draws(10_000)


def test_a_charset_is_declared_in_the_type_or_the_query(api):
    body = "Москва,13\nКазань,1\n".encode("cp1251")
    upload(api, body).problem("bad_table", line=1, mentions="charset")
    for reply in (upload(api, body, 'text/csv; charset="windows-1251"'),
                  upload(api, body, "text/csv; charset=utf-8", charset="cp1251")):
        assert items(api, reply) == {"Москва": 13, "Казань": 1}
    upload(api, body, charset="klingon").problem("unsupported_media_type", mentions="klingon")


@pytest.mark.parametrize("options", [{}, {"header": "weights"}, {"newline": "\r\n"}])
def test_savetxt_keeps_every_bit(api, options):
    weights = numpy.random.default_rng(1).lognormal(sigma=30, size=1000)
    file = io.BytesIO()
    numpy.savetxt(file, weights, **options)
    assert api.created(upload(api, file.getvalue())).read()["weights"] == weights.tolist()


def test_uniq_counts_any_lines(api):
    counts = {"404": 3, "GET /a,b;c": 12, '"quoted"': 1, "#tag": 2, "Route 66": 1}
    lines = "".join(f"{line}\n" * count for line, count in counts.items())
    body = subprocess.check_output("sort | uniq -c", shell=True, input=lines.encode(),
                                   env=os.environ | {"LC_ALL": "C"})
    assert items(api, upload(api, body, content_type=None)) == counts


def test_a_wide_table_needs_its_columns_named(api):
    body = b'Country Name,Code,Year,Value\n"Far, The",FAR,1960,1200\nNear,NER,1960,34\n'
    upload(api, body).problem("bad_table", line=1,
                              mentions=["Country Name", "Code", "label_column"])
    by_name = upload(api, body, weight_column="value", label_column="Country Name")
    assert items(api, by_name) == {"Far, The": 1200, "Near": 34}
    by_number = upload(api, body, weight_column=4, label_column=2)
    assert items(api, by_number) == {"FAR": 1200, "NER": 34}


@pytest.mark.parametrize("body, line, option, value, expected", [
    (b'a,5\nb,"1,234"\n', 2, "decimal", "point", {"a": 5, "b": 1234}),
    (b"a 1\nRoute 66 5\nb 2\n", 2, "delimiter", "last_space", {"a": 1, "Route 66": 5, "b": 2}),
    (b"country,2030\na,1\n", 1, "header", "true", {"a": 1}),
    (b"a,1\n#b,2\n", 2, "comments", "false", {"a": 1, "#b": 2}),
    (b"a,1\nb,2\nTotal,3\n", 3, "totals", "drop", {"a": 1, "b": 2}),
    (b"Tea,\nb,2\n", 1, "skip", "1", {"b": 2}),
])
def test_the_named_option_settles_an_ambiguity(api, body, line, option, value, expected):
    upload(api, body).problem("bad_table", line=line, mentions=f"{option}={value}")
    assert items(api, upload(api, body, **{option: value})) == expected


@pytest.mark.parametrize("row, code", [
    (b"b,lots", "bad_table"), (b"b,-1", "bad_weight"), (b"b,NaN", "bad_weight"),
    (b"b,1e999", "bad_weight"), (b"a,2", "duplicate_label"), (b"b\x01,2", "bad_label")])
def test_a_fault_has_the_line_of_the_file(api, row, code):
    body = b"Title\r\n\r\nname,weight\r\na,1\r\n# note\r\n" + row + b"\r\nc,3\r\n"
    upload(api, body).problem(code, line=6)


def test_a_missing_fitness_is_never_chosen(api):
    body = b"name,fitness\na,-3\nb,NA\nc,-1\nd,\n"
    table = api.created(upload(api, body, scale="fitness", scheme="tournament", goal="min"))
    assert table.read()["probabilities"] == pytest.approx([0.75, 0, 0.25, 0])


def test_a_workbook_is_named_as_such(api):
    upload(api, b"PK\x03\x04\x14\x00\n", content_type=None).problem("bad_table", mentions="CSV")


def test_a_dry_run_shows_the_reading_and_stores_nothing(api):
    kept = api.create(weights=[1, 2])
    body = "".join(f"item {i};{i},5\n" for i in range(1, 13)).encode()
    before = api.get(DISTRIBUTIONS).expect()
    for reply in (upload(api, body, dry_run=True),
                  api.put(kept.path, body=body, content_type="text/csv", query={"dry_run": True})):
        shown = reply.expect(200)
        assert (shown["size"], shown["read_as"]["decimal"]) == (12, "comma")
        assert shown["preview"]["labels"] == [f"item {i}" for i in range(1, 11)]
        assert shown["preview"]["weights"] == [i + 0.5 for i in range(1, 11)]
    assert api.define(family="normal", dry_run=True).expect(200)["version"] == 0
    upload(api, b"a,1\nb,-2\n", dry_run=True).problem("bad_weight", line=2)
    assert api.get(DISTRIBUTIONS).expect() == before
