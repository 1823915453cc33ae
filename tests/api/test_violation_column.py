"""Violations that come as a column of a table, of records or of binary rows."""

import json

import numpy
import pytest

from harness.uploads import BINARY, saved, upload

pytestmark = pytest.mark.one_store

FITNESS = {"scale": "fitness", "scheme": "tournament"}
SENT = numpy.array([[1, 0, 4], [9, 2.5, 9], [3, 0, 2]])
TABLE = "cost,cv,time\n1,0,4\n9,2.5,9\n3,0,2\n"


@pytest.mark.parametrize("body, content_type, query", [
    (TABLE, "text/csv", {"weight_column": "cost,time", "violation_column": "cv"}),
    (json.dumps(SENT.tolist()), None, {"weight_column": "1,3", "violation_column": 2}),
    (SENT.tobytes(), BINARY, {"columns": 3, "violation_column": 2, "dtype": "float64"}),
    (SENT[:, [1, 0, 2]].astype("<f4").tobytes(), BINARY,
     {"columns": 3, "violation_column": 1, "dtype": "float32"}),
    (saved(SENT[:, [0, 2, 1]]), BINARY, {"violation_column": 3}),
], ids=["table", "json rows", "raw", "raw, first", "npy, last"])
def test_the_column_is_taken_out_of_the_row(api, body, content_type, query):
    selection = {"scheme": "nsga2", "goal": ["min", "max"]}
    wanted = api.create(fitness=[[1, 4], [9, 9], [3, 2]], violations=[0, 2.5, 0],
                        selection=selection)
    table = api.created(upload(api, body, content_type, **query, scale="fitness", scheme="nsga2",
                               goal="min,max"))
    assert table.read()["weights"] == [[1, 4], [9, 9], [3, 2]]
    assert table.read()["violations"] == [0, 2.5, 0]
    assert table.parents(50, seed=1) == wanted.parents(50, seed=1)


@pytest.mark.parametrize("body, content_type, query", [
    ("name,cv,speed\na,0,1\nb,,\nc,2,3\n", "text/csv", {"violation_column": "cv"}),
    ("1,0\nNA,NA\n3,2\n", "text/csv", {"violation_column": 2}),
    ('{"f": 1, "cv": 0}\n{"f": null}\n{"f": 3, "cv": 2}\n', None, {"violation_column": "cv"}),
    (saved(numpy.array([[1, 0], [numpy.nan] * 2, [3, 2]])), BINARY, {"violation_column": 2}),
], ids=["labelled", "no header", "json lines", "npy"])
def test_the_other_column_is_the_fitness(api, body, content_type, query):
    reply = upload(api, body, content_type, **FITNESS | query)
    forced = upload(api, body, content_type, **FITNESS | reply.json.get("read_as", query))
    for each in (reply, forced):
        stored = api.created(each).read()
        assert (stored["weights"], stored["violations"]) == ([1, None, 3], [0, 0, 2])


def test_the_feasible_survive_in_one_shot(api):
    query = FITNESS | {"weight_column": "cost", "label_column": "none", "violation_column": "cv"}
    reply = api.post("/v1/survivors", body=TABLE.encode(), content_type="text/csv",
                     query=query | {"count": 2})
    assert reply.expect()["survivors"] == [2, 0]


def test_a_missing_violation_has_its_line(api):
    upload(api, "f,cv\n1,0\n2,\n", **FITNESS, violation_column="cv").problem(
        "bad_field", line=3, mentions="needs a number")


@pytest.mark.parametrize("body, content_type, query, cause", [
    (TABLE, "text/csv", {"weight_column": "cost,cv"}, "only once"),
    (TABLE, "text/csv", {"weight_column": "cost", "label_column": "cv"}, "only once"),
    (TABLE, "text/csv", {"weight_column": "none", "label_column": 1}, "choose a weight_column"),
    ("1,2,3\n", "text/csv", {"layout": "row"}, "choose a weight_column"),
    (SENT.tobytes(), BINARY, {"dtype": "float64"}, '"columns"'),
    (saved(SENT), BINARY, {"violation_column": 0}, "from 1 to 3"),
    (saved(SENT), BINARY, {"violation_column": 4}, "from 1 to 3"),
    (saved(SENT), BINARY, {"violation_column": "cv"}, "from 1 to 3"),
    ("[1, 2]", None, {}, "tables and records"),
])
def test_a_column_that_cannot_be_taken(api, body, content_type, query, cause):
    upload(api, body, content_type, **FITNESS | {"violation_column": 2} | query).problem(
        "bad_field", mentions=cause)


def test_violations_are_for_fitness_and_come_once(api):
    upload(api, "w,cv\n1,0\n", violation_column="cv").problem("bad_field", mentions="scale=fitness")
    both = {"fitness": [{"f": 1, "cv": 0}], "violations": [0]}
    upload(api, json.dumps(both), violation_column="cv").problem("bad_field", "/violations")
