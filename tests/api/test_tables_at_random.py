"""A random table, saved in a random way, is read as it was meant or is refused. Never misread.

After a refusal, some choice among the options that it names must lead to the table.
"""

import csv
import io
import random
import re

import pytest

from harness import DISTRIBUTIONS

pytestmark = pytest.mark.one_store

TABLES = 1000
LABELS = ["Café", "Tea", "New York", "O'Neil", "Smith, J.", "a;b", '5" nail', "x1", "R2-D2", "ñu",
          "well-known", "St. Ives", "A/B", "2030-01-31", "Zoë", "true", "e", "50%+", "q|r", "C#"]
HEADERS = [None, ("name", "weight"), ("Stadt", "Einwohner"), ("ITEM", "Units sold"), ("u", "v")]
NUMERIC_HEADERS = [("Land", "2023"), ("state", "1990"), ("drink", "0"), ("", "0"),
                   ("Kommune", "202312"), ("Kommune", "20231231")]
TITLES = [""] * 4 + ["Orders\n\n", "Orders, by kind\n\n", "Orders, by kind\n", "# a script, v2\n"]
WEIGHTS = [
    lambda pick: pick.randrange(1, 100),
    lambda pick: pick.randrange(10 ** pick.randrange(1, 8)) + 1,
    lambda pick: round(pick.uniform(1, 5000), pick.randrange(4)),
    lambda pick: pick.random() * 10.0 ** pick.randrange(-8, 3),
]


def spell(weight, decimal, thousands):
    return f"{weight:,}".translate({ord("."): decimal, ord(","): thousands})


def widen(pick, rows):
    """Adds columns of notes, so that only the names of the others show their jobs."""
    notes = range(pick.randrange(1, 100))
    return [("name", *(f"q{i}" for i in notes), "weight")] + [
        (label, *(pick.choice(["yes", "no"]) for _ in notes), weight) for label, weight in rows]


def random_file(pick):
    """The file's bytes, and the labels and weights that it stands for."""
    count, make_weight = pick.randrange(2, 12), pick.choice(WEIGHTS)
    labels = pick.sample(LABELS, count) if pick.random() < 0.8 else None
    weights = [make_weight(pick) for _ in range(count)]
    delimiter = pick.choice(",,;\t ")
    # Between commas, 12.345 is taken to have decimals unless it stands beside an integer.
    takes_points = delimiter != "," or any(isinstance(w, int) and w < 1000 for w in weights)
    grouped = [(".", ","), (",", ".")][:1 + takes_points]
    decimal, thousands = pick.choice([(".", "")] * 4 + [(",", "")] * 2 + grouped)
    rows = [(label, spell(weight, decimal, thousands))
            for label, weight in zip(labels or weights, weights)]
    if labels and pick.random() < 0.05:
        rows = widen(pick, rows)
    else:
        header = pick.choice(NUMERIC_HEADERS if pick.random() < 0.05 else HEADERS)
        columns = pick.choice([(0, 1), (0, 1), (1, 0)]) if labels else (1,)
        columns = sorted(columns) if header == ("", "0") else columns  # pandas' index is first
        rows = [[row[i] for i in columns] for row in [header] * bool(header) + rows]

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter,
                        lineterminator=pick.choice(["\n", "\r\n", "\r", "\n\n"]),
                        quoting=pick.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL]))
    if labels and delimiter != " " and pick.random() < 0.1:  # a title, as a spreadsheet pads it
        padding = [""] * (len(rows[0]) - 1)
        writer.writerows([["Orders 2030", *padding], ["", *padding]][:pick.randrange(1, 3)])
    else:
        text.write(pick.choice(TITLES))
    writer.writerows(rows)
    return text.getvalue().encode(pick.choice(["utf-8", "utf-8-sig"])), labels, weights


def send(api, body, query):
    return api.post(DISTRIBUTIONS, body=body, content_type="text/csv", query=query)


def table_of(api, reply):
    stored = api.created(reply).read()
    return stored.get("labels"), stored["weights"]


def outcomes(api, body, query, refusal, steps):
    """The tables to which the advice leads."""
    for advice in re.findall(r"\b[a-z_]+=[\w&=]+", refusal.json["detail"]):
        options = query | dict(pair.split("=") for pair in advice.split("&"))
        reply = send(api, body, options)
        if reply.status == 201:
            yield table_of(api, reply)
        elif steps > 1 and options != query:
            yield from outcomes(api, body, options, reply, steps - 1)


def test_a_table_is_never_misread(api):
    pick, refused = random.Random(1), 0
    for _ in range(TABLES):
        body, *table = random_file(pick)
        reply = send(api, body, {})
        if reply.status == 201:
            assert table_of(api, reply) == tuple(table), body
            continue
        problem = reply.problem("bad_table")
        assert problem["line"] and problem["pointer"][1:] + "=" in problem["detail"], body
        assert tuple(table) in outcomes(api, body, {}, reply, steps=4), (body, problem)
        refused += 1
    assert refused <= TABLES / 8
