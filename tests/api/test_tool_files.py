"""Files that pandas, NumPy, R, sqlite3, psql and jq write while the tests run."""

import json
import pathlib
import subprocess

import numpy
import pandas
import pytest

from harness.servers import find_program
from harness.uploads import BINARY, DRINKS, assert_reads, saved, upload

ONE_STORE = pytest.mark.one_store
CUPS = list(DRINKS.values())
DICE = {"1": 30, "2": 5, "6": 15}
FITNESS = {"scale": "fitness", "scheme": "tournament"}
SELECT = ("SELECT * FROM (SELECT 'green tea' AS drink, 50 AS cups UNION SELECT 'coffee', 30 "
          "UNION SELECT 'water', 15) AS drinks ORDER BY cups DESC")

# ---- pandas ----

SERIES = pandas.Series(DRINKS)
FRAME = pandas.DataFrame({"drink": list(DRINKS), "cups": CUPS})
ORDERS = pandas.DataFrame({"drink": numpy.repeat(list(DRINKS), CUPS)})
MARGINS = ORDERS.assign(n=1).pivot_table(index="drink", values="n", aggfunc="sum", margins=True)

PANDAS = {
    "series": (SERIES.to_csv(), ""),
    "series without header": (SERIES.to_csv(header=False), ""),
    "series printed": (f"{SERIES}\n", ""),
    "series as JSON": (SERIES.to_json(), "scale=weights"),
    "series in a row": (SERIES.to_frame().T.to_csv(), ""),
    "series in a row without index": (SERIES.to_frame().T.to_csv(index=False), ""),
    "frame": (FRAME.to_csv(), ""),
    "frame without index": (FRAME.to_csv(index=False), ""),
    "frame in German": (FRAME.astype({"cups": float}).to_csv(sep=";", decimal=","), ""),
    "frame printed": (f"{FRAME}\n", ""),
    "frame printed with its size": (FRAME.to_string(show_dimensions=True), ""),
    "frame printed without index": (FRAME.to_string(index=False), ""),
    "frame printed with labels as index": (f"{FRAME.set_index('drink')}\n", ""),
    "records": (FRAME.to_json(orient="records"), ""),
    "records in lines": (FRAME.to_json(orient="records", lines=True), ""),
    "pairs": (FRAME.to_json(orient="values"), ""),
    "value counts": (ORDERS.drink.value_counts().to_csv(), ""),
    "value counts printed": (f"{ORDERS.drink.value_counts()}\n", ""),
    "group sizes": (ORDERS.groupby("drink").size().to_csv(), "header=true"),
    "group sizes printed": (f"{ORDERS.groupby('drink').size()}\n", ""),
    "margins": (MARGINS.to_csv(), "totals=drop"),
    "total on top": (pandas.Series({"Drinks": sum(CUPS)} | DRINKS).to_csv(), "totals=drop"),
    "month as name": (SERIES.rename(202312).rename_axis("drink").to_csv(), "header=true"),
    "observations": (ORDERS.to_csv(), "weight_column=none"),
    "observed records": (ORDERS.to_json(orient="records"), "weight_column=none"),
    "observed strings": (ORDERS.drink.to_json(orient="values"), "weight_column=none"),
    "orders of one cup": (ORDERS.assign(cups=1).to_csv(index=False), "duplicates=sum"),
}


@ONE_STORE
@pytest.mark.parametrize("name", PANDAS)
def test_pandas(api, name):
    assert_reads(api, PANDAS[name][0], DRINKS, PANDAS[name][1])


@ONE_STORE
def test_pandas_without_labels(api):
    assert_reads(api, SERIES.to_csv(index=False), CUPS, "header=true")
    gaps = pandas.Series([1, None, 2], name="fitness")
    for body in (gaps.to_csv(index=False), gaps.to_json(orient="values")):
        assert_reads(api, body, [1, None, 2], **FITNESS)


@ONE_STORE
@pytest.mark.parametrize("orient", ["columns", "index"])
def test_another_shape_is_told_the_shapes_that_are_taken(api, orient):
    upload(api, FRAME.to_json(orient=orient)).problem("bad_field", mentions='[["tea", 5]]')


# ---- NumPy ----

@ONE_STORE
@pytest.mark.parametrize("code", ["f8", "f4", "f2", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1"])
def test_every_type_and_byte_order(api, code):
    kind = numpy.dtype(code)
    limits = (numpy.finfo if kind.kind == "f" else numpy.iinfo)(kind)
    small = limits.tiny / 4 if kind.kind == "f" else 1
    array = numpy.array([limits.max, small, 0, limits.min, 77], kind)
    wanted = array.astype(float).tolist()
    assert_reads(api, array.tobytes(), wanted, "", BINARY, dtype=kind.name, **FITNESS)
    for order in "<>":
        ordered = array.astype(order + code)
        assert_reads(api, saved(ordered), wanted, **FITNESS)
        assert_reads(api, ordered.tobytes(), wanted, "", BINARY, dtype=order + code, **FITNESS)


@ONE_STORE
def test_shapes(api):
    rows = numpy.array([[1, 2, 3], [4, 5, 6.5]])
    for body in (saved(rows), saved(numpy.asfortranarray(rows)), saved(rows[:, :, None]),
                 saved(rows, numpy.lib.format.write_array, version=(2, 0))):
        assert_reads(api, body, rows.tolist(), **FITNESS)
    assert_reads(api, rows.tobytes(), rows.tolist(), "", BINARY, dtype="float64", columns=3,
                 **FITNESS)
    assert_reads(api, saved(rows, numpy.savetxt, header="a b c"), rows[:, ::-2].tolist(),
                 weight_column="c,a", **FITNESS)
    for vector in (rows[0], rows[:1], rows[:1].T):
        assert_reads(api, saved(vector), [1, 2, 3])
    assert_reads(api, saved(numpy.array([True, False])), [1, 0])
    assert_reads(api, saved(numpy.array([1, numpy.nan, 2])), [1, None, 2], **FITNESS)

    upload(api, saved(rows)).problem("bad_field", mentions="scale=fitness")
    upload(api, rows.tobytes(), BINARY, dtype="float64", columns=4, **FITNESS).problem(
        "bad_field", "/columns")
    upload(api, saved(rows), columns=2, **FITNESS).problem("bad_field", "/columns")
    upload(api, saved(numpy.ones((2, 2, 2)))).problem("bad_table", mentions="(2, 2, 2)")
    upload(api, saved(rows)[:-1]).problem("bad_table", mentions="whole file")
    upload(api, saved(numpy.array([1, numpy.nan]))).problem("bad_weight", "/weights/1")
    for other in (numpy.array([1j]), numpy.array(["5"]), numpy.zeros(2, "f8,f8")):
        upload(api, saved(other)).problem("bad_table", mentions="astype(float)")


# ---- R ----

@pytest.fixture(scope="module")
def r_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    script = pathlib.Path(__file__).parents[1] / "inputs" / "write_files.R"
    subprocess.run(["Rscript", "--vanilla", script], cwd=folder, check=True)
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@ONE_STORE
def test_r(api, r_files):
    files = dict(r_files)
    for name, wanted, advice, options in [
        ("table of numbers", DICE, "", {}),
        ("table of numbers with spaces", DICE, "", {}),
        ("table of numbers without row names", DICE, "", {}),
        ("table of numbers without quotes", DICE, "label_column=2", {}),
        ("observations", DRINKS, "weight_column=none", {}),
        ("writeLines", DRINKS, "weight_column=none", {}),
        ("write", CUPS, "", {}),
        ("missing", [1, None, 2], "", FITNESS),
        ("missing as blank", [1, None, 2], "blanks=missing", FITNESS),
        ("matrix", {"1": [1, 4], "2": [2, 3]}, "", FITNESS | {"weight_column": "cost,time"}),
        ("doubles", CUPS, "dtype=float64", {"content_type": BINARY}),
        ("integers", [*CUPS, 5], "", {"content_type": BINARY, "dtype": "int32"}),
        ("big-endian", CUPS, "", {"content_type": BINARY, "dtype": ">f8"}),
        ("JSON of a list", DRINKS, "scale=weights", {}),
        ("JSON unboxed", {"tea": 5}, "", {}),
        ("JSON with NA", [1, None, None, 2], "", {}),
    ]:
        assert_reads(api, files.pop(name), wanted, advice, **options)
    assert len(files) > 10
    for body in files.values():
        assert_reads(api, body, DRINKS)


# ---- Databases and jq ----

@ONE_STORE
@pytest.mark.parametrize("mode", ["list", "csv", "tabs", "column", "table", "box", "markdown"])
@pytest.mark.parametrize("header", ["-header", "-noheader"])
def test_sqlite3(api, mode, header):
    for select, wanted in (SELECT, DRINKS), (f"SELECT cups FROM ({SELECT})", CUPS):
        command = ["sqlite3", "-init", "/dev/null", f"-{mode}", header, ":memory:", select]
        assert_reads(api, subprocess.check_output(command), wanted)


def test_psql(api, store_kind, request):
    if store_kind != "postgres":
        pytest.skip("psql needs the server that the tests start for --store-kind=postgres")
    server = request.getfixturevalue("postgres")
    for flags in ([], ["--csv"], ["--no-align"], ["--tuples-only"], ["--pset=border=2"],
                  ["--pset=border=0"], ["--pset=linestyle=unicode", "--pset=border=2"]):
        command = [find_program("psql"), "--no-psqlrc", *flags, "--command", SELECT, server.url()]
        assert_reads(api, subprocess.check_output(command, env=server.environment()), DRINKS)


@ONE_STORE
@pytest.mark.parametrize("arguments", [
    ["."], ["to_entries"], ["to_entries[]"], ["-c", "to_entries[]"], ["{weights: to_entries}"],
    ["-c", "to_entries[] | [.key, .value]"], ["-r", "to_entries[] | [.key, .value] | @csv"],
    ["-r", "to_entries[] | [.key, .value] | @tsv"], ["-r", r'to_entries[] | "\(.key): \(.value)"'],
], ids=" ".join)
def test_jq(api, arguments):
    body = subprocess.check_output(["jq", *arguments], input=json.dumps(DRINKS).encode())
    assert_reads(api, body, DRINKS, "scale=weights" * (arguments == ["."]))
