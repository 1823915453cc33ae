"""A random table, saved in a random way, is read as it was meant or is refused. Never misread."""

import csv
import io
import random

import pytest

from harness import DISTRIBUTIONS

pytestmark = pytest.mark.one_store

TABLES = 1000
LABELS = ["Café", "Tea", "New York", "O'Neil", "Smith, J.", "a;b", '5" nail', "x1", "R2-D2", "ñu",
          "well-known", "St. Ives", "A/B", "2030-01-31", "Zoë", "true", "e", "50%+", "q|r", "C#"]
HEADERS = [None, ("name", "weight"), ("Stadt", "Einwohner"), ("ITEM", "Units sold"), ("u", "v")]
TITLES = [""] * 4 + ["Orders\n\n", "Orders, by kind\n\n", "Orders, by kind\n", "# a script, v2\n"]
WEIGHTS = [
    lambda pick: pick.randrange(1, 100),
    lambda pick: pick.randrange(10 ** pick.randrange(1, 8)) + 1,
    lambda pick: round(pick.uniform(1, 5000), pick.randrange(4)),
    lambda pick: pick.random() * 10.0 ** pick.randrange(-8, 3),
]


def spell(weight, decimal, thousands):
    return f"{weight:,}".translate({ord("."): decimal, ord(","): thousands})


def random_file(pick):
    """The file's bytes, and the labels and weights that it stands for."""
    count, make_weight = pick.randrange(2, 12), pick.choice(WEIGHTS)
    labels = pick.sample(LABELS, count) if pick.random() < 0.8 else None
    weights = [make_weight(pick) for _ in range(count)]
    delimiter = pick.choice(",,;\t ")
    # Between commas, 12.345 is taken to have decimals.
    grouped = [(".", ",")] if delimiter == "," else [(".", ","), (",", ".")]
    decimal, thousands = pick.choice([(".", "")] * 4 + [(",", "")] * 2 + grouped)
    rows = [(label, spell(weight, decimal, thousands))
            for label, weight in zip(labels or weights, weights)]
    if header := pick.choice(HEADERS):
        rows.insert(0, header)
    columns = pick.choice([(0, 1), (0, 1), (1, 0)]) if labels else (1,)

    text = io.StringIO()
    text.write(pick.choice(TITLES))
    writer = csv.writer(text, delimiter=delimiter,
                        lineterminator=pick.choice(["\n", "\r\n", "\r", "\n\n"]),
                        quoting=pick.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL]))
    writer.writerows([row[column] for column in columns] for row in rows)
    encoding = pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return text.getvalue().encode(encoding), labels, weights


def in_proportion(weights):
    """If every weight is like 12.345, either decimal mark gives the same distribution."""
    return [weight / weights[0] for weight in weights]


def test_a_table_is_never_misread(api):
    pick, refused = random.Random(1), 0
    for _ in range(TABLES):
        body, labels, weights = random_file(pick)
        reply = api.post(DISTRIBUTIONS, body=body, content_type="text/csv")
        if reply.status != 201:
            assert reply.problem("bad_table")["line"], body
            refused += 1
            continue
        stored = api.created(reply).read()
        assert stored.get("labels") == labels, body
        assert in_proportion(stored["weights"]) == pytest.approx(in_proportion(weights)), body
    assert refused < TABLES / 8
