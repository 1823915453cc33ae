"""Doing what a refusal says gives the right result.

The unit tests of the table reader do the same for each of its ambiguities.
"""

import gzip

import numpy
import pytest

from harness import DISTRIBUTIONS
from harness.uploads import BINARY, CURL, assert_reads, items, upload

pytestmark = pytest.mark.one_store

NOTES = "name,cups\ntea,5\nwater,3\n\nSource: a survey\nAll in cups\n"


@pytest.mark.parametrize("body, advice, wanted", [
    ("id,name\n1,Ann\n2,Bob\n3,Ann\n", "weight_column=none", {"Ann": 2, "Bob": 1}),
    ("rank,word\n1,the\n2,of\n3,and\n", "weight_column=1", {"the": 1, "of": 2, "and": 3}),
    ("drink\ntea\nwater\ntea\n", "weight_column=none header=true", {"tea": 2, "water": 1}),
    ("id\tsales\na\t70\nb\t30\n\t100\n", "totals=drop", {"a": 70, "b": 30}),
    ("a,x,70\nb,y,30\nTotal,z,100\n", "label_column=none totals=drop", [70, 30]),
    (NOTES, "footer=2", {"tea": 5, "water": 3}),
    (NOTES + "(2 rows)\n", "footer=3", {"tea": 5, "water": 3}),
    ("Rows,2\nname,weight\na,1\nb,2\n", "skip=1", {"a": 1, "b": 2}),
    ("a,1\nb,2\na,3\n", "duplicates=sum", {"a": 4, "b": 2}),
    ("a,1\nb,2\na,3\n", "label_column=none", [1, 2, 3]),
    ('[["a", 1], ["b", 2], ["a", 3]]', "duplicates=sum", {"a": 4, "b": 2}),
    ('{"weights": [["a", 1], ["a", 3]]}', "duplicates=sum", {"a": 4}),
    ('["a", "b", "a"]', "weight_column=none", {"a": 2, "b": 1}),
    ('[{"k": "a", "n": 1}, {"k": "b", "n": 2}, {"k": "Total", "n": 3}]', "totals=drop",
     {"a": 1, "b": 2}),
    ("Café,13\nThé,1\n".encode("cp1252"), "charset=windows-1252", {"Café": 13, "Thé": 1}),
    ("Café,13\nThé,1\n".encode("utf-16"), "charset=utf-16", {"Café": 13, "Thé": 1}),
    ('{"tea": 5, "name": 3}', "scale=weights", {"tea": 5, "name": 3}),
])
def test_an_option_for_a_file(api, body, advice, wanted):
    assert_reads(api, body, wanted, advice)


def test_two_columns_of_integers_below_a_title(api):
    assert_reads(api, "Sales\n373,21\n12,22\n", {"21": 373, "22": 12},
                 "delimiter=comma weight_column=1")


@pytest.mark.parametrize("body, column, wanted", [
    ("[[6, 3], [1, 2]]", 2, {"6": 3, "1": 2}),
    ('[[5, "tea"], [3, "water"]]', 1, {"tea": 5, "water": 3}),
])
def test_pairs_that_start_with_a_number(api, body, column, wanted):
    upload(api, body).problem("bad_field", mentions="weight_column")
    assert_reads(api, body, wanted, weight_column=column)


def test_records_in_a_patch_are_told_the_shapes_that_it_takes(api):
    table = api.create(weights={"water": 3})
    table.update(append=[{"name": "tea", "weight": 5}]).problem("bad_field", mentions='{"tea": 5}')
    table.update(append={"tea": 5}).expect()
    assert table.read()["weights"] == [3, 5]


def test_a_mistyped_weight_is_not_told_to_skip_the_rows_above(api):
    detail = upload(api, "a,1\nb,2\nc,thre\nd,4\n").problem("bad_table", line=3)["detail"]
    assert "skip" not in detail and "footer" not in detail


@pytest.mark.parametrize("sent, named, corrected", [
    ({"weights": [0, 1], "size": 3}, '"count"', {"weights": [0, 1], "count": 3}),
    ({"weights": [0, 1], "k": 3}, '"count"', {"weights": [0, 1], "count": 3}),
    ({"p": [0, 1], "count": 3}, '"weights"', {"weights": [0, 1], "count": 3}),
    ({"logits": [-99, 9], "count": 3}, '"log_weights"', {"log_weights": [-99, 9], "count": 3}),
    ({"log_weights": [0, 1], "temperature": 0.01, "count": 3}, '"exponent" with 1 / temperature',
     {"log_weights": [0, 1], "exponent": 100, "count": 3}),
    ({"a": 0, "b": 1, "count": 3}, '"weights" takes', {"weights": {"a": 0, "b": 1}, "count": 3}),
])
def test_the_field_that_another_library_names_otherwise(api, sent, named, corrected):
    api.post("/v1/draws", sent).problem("bad_field", mentions=named)
    assert api.post("/v1/draws", corrected | {"seed": 1}).expect()["draws"] == [1, 1, 1]


@pytest.mark.parametrize("body, cause, corrected", [
    ("weights=0&weights=2", "form", '{"weights": [0, 2]}'),
    ("'{weights:[0,2]}'", "single quotes", '{"weights": [0, 2]}'),
    ("{weights:[0,2]}", "shell removed the quotes", '{"weights": [0, 2]}'),
    ("{'weights': [0, 2]}", "double quotes", '{"weights": [0, 2]}'),
    ('// mine\n{"weights": [\n0,\n2\n]}\n', "comments", '\n{"weights": [\n0,\n2\n]}\n'),
    ('{"weights": [0, 2,]}', "last comma", '{"weights": [0, 2]}'),
    ("0.02", "--data-binary", "0.0\n2\n"),
    ('```json\n{"weights": [0, 2]}\n```\n', "```", '{"weights": [0, 2]}'),
])
def test_a_body_that_is_not_json(api, body, cause, corrected):
    reply = upload(api, body)
    assert reply.status == 400 and cause in reply.json["detail"]
    assert ("curl -d" in reply.json["detail"]) == (cause == "--data-binary")
    assert items(api, upload(api, corrected)) == [0, 2]


@pytest.mark.parametrize("body, content_type, header", [
    (b"5\n3\n", BINARY, "Content-Type: text/csv"),
    (b"5.0\n3.0\n", BINARY, "Content-Type: text/csv"),
    (b"[5, 3]", "text/plain", "Content-Type: application/json"),
    (b"5,3", CURL, "Content-Type: text/csv"),
    (gzip.compress(b"5\n3\n"), CURL, "Content-Encoding: gzip"),
])
def test_a_header(api, body, content_type, header):
    assert header in upload(api, body, content_type).text
    corrected = upload(api, body, content_type, dict([header.split(": ")]))
    assert items(api, corrected) == [5, 3]


def test_misspelt_fields_are_not_taken_for_labels(api):
    for sent in ({"wieghts": [1, 2]}, {"Weights": 5}, {"wieghts": [1], "nane": 2}):
        api.post(DISTRIBUTIONS, sent).problem("bad_field", mentions='"weights"')


def test_a_stray_object_replaces_nothing(api):
    table = api.create(weights={"a": 1, "b": 2})
    api.put(table.path, {"error": 404}).problem("bad_field", mentions="scale=weights")
    assert table.read()["labels"] == ["a", "b"]
    api.post("/v1/draws", {"tea": 5, "cuont": 100}).problem("bad_field")


def test_hints_for_priorities_and_constraints(api):
    api.define(weights=[1, 2], alpha=0.6).problem("bad_field", "/alpha", mentions='"exponent"')
    api.define(fitness=[1], constraints=[0]).problem("bad_field", mentions='"violations"')


def test_raw_bytes_need_their_type(api):
    body = numpy.array([0.75, 0.25], "f4").tobytes()
    upload(api, body).problem("bad_table", mentions="Content-Type: application/octet-stream")
    assert_reads(api, body, [0.75, 0.25], "dtype=float32", BINARY)


@pytest.mark.parametrize("charset", ["windows-1252", "utf-16"])
@pytest.mark.parametrize("method, path, body", [
    ("POST", "{}/items", '{"items": [{"label": "é", "value": 1}]}'),
    ("PATCH", "{}/weights", '{"set": {"é": 2}}'), ("PATCH", "{}", '{"name": "é"}'),
    *[("POST", "{}/" + route, '{"exclude": ["é"]}') for route in ("draws", "parents", "take")],
    ("POST", "/v1/batch", '{"requests": [{"path": "/v1/distributions?name=é"}]}'),
    ("PUT", "{}", '{"weights": {"é": 1}}'), ("POST", "/v1/draws", '{"weights": {"é": 1}}'),
])
def test_a_charset_is_advised_where_the_route_takes_it(api, method, path, body, charset):
    path, body = path.format(api.create(weights={"é": 1, "b": 1}).path), body.encode(charset)
    refusal = api.request(method, path, body=body, content_type="application/json")
    told = refusal.problem("bad_json", mentions=f"charset={charset}")
    if "pointer" in told:
        api.request(method, path, body=body, query={told["pointer"][1:]: charset}).expect()
    else:
        advised = told["detail"].partition("Content-Type: ")[2]
        api.request(method, path, body=body, content_type=advised).expect()


def test_cbor_without_its_type_is_not_advised_a_charset(api):
    path, body = f"{api.create(weights=[], capacity=1).path}/items", b"\xa1eitems\x81\xa0"
    detail = api.post(path, body=body).problem("bad_json")["detail"]
    assert "charset" not in detail
    api.post(path, body=body, content_type=detail.partition("Content-Type: ")[2]).expect()
