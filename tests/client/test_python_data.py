"""Bytes and arrays as data come back as they went, by every way in and out."""

import base64
import io

import numpy
import pytest

from harness import Distribution

pytestmark = pytest.mark.one_store

RECORD = numpy.dtype([("frame", numpy.uint8, (2, 3)), ("reward", numpy.float32)])


def npy_file():
    saved = io.BytesIO()
    numpy.save(saved, numpy.arange(3))
    return saved.getvalue()


DATA = [b"", b"\0\xff", npy_file(), b"\x93samplerd\x93NUMPY\x01\x00cut", "abcd", "",
        "k3NhbXBsZXJk!", {"a": [1, 2**70]}, None, numpy.arange(6, dtype=">i2").reshape(2, 3).T,
        numpy.array(2.5), numpy.zeros((0, 4)), numpy.array(["é", "ab"]), numpy.ones(2, RECORD)]


def exactly(data):
    if isinstance(data, numpy.ndarray):
        assert data.flags.writeable
        return data.dtype, data.shape, data.tobytes()
    return data


def registered(client):
    return client.create(weights={f"k{i}": 1 for i in range(len(DATA))}, data=DATA)


def added(client):
    population = client.population(weights=[], capacity=99)
    population.add_items({"label": f"k{i}", "value": numpy.float32(1), "data": data}
                         for i, data in enumerate(DATA))
    return population


def added_in_a_batch(client):
    population = client.population(weights=[], capacity=99)
    with client.batch() as batch:
        for i, data in enumerate(DATA):
            batch.submit(population.add, 1, data, label=f"k{i}")
    return population


@pytest.mark.parametrize("store_them", [registered, added, added_in_a_batch])
def test_data_comes_back_as_it_went(client, store_them):
    table, expected = store_them(client), list(map(exactly, DATA))
    assert list(map(exactly, table.items(include="data").data)) == expected
    assert [exactly(table.item(f"k{i}").data) for i in range(len(DATA))] == expected
    mated = table.sample_parents(20, include="data", seed=1)
    assert [list(map(exactly, row)) for row in mated.data] == [
        [expected[index] for index in row] for row in mated.draws]


def test_equal_arrays_come_back_stacked(client):
    frames = numpy.arange(24, dtype=numpy.uint8).reshape(4, 2, 3)
    population = client.population(weights=[1, 1], data=frames[:2], capacity=9)
    population.add_items({"data": frame} for frame in frames[2:])
    with client.batch() as batch:
        batched = batch.submit(population.sample, 7, include="data")
    for sample in (population.sample(7, include="data"), batched.result(),
                   population.sample_parents(5, mates=3, include="data")):
        assert exactly(sample.data) == exactly(frames[sample.draws])
    assert population.sample(0, include="data").data == []

    population.add(1, frames[0].astype(float))
    assert type(population.items(include="data").data) is list


def test_records_are_stacked_too(client):
    records = numpy.zeros(3, RECORD)
    records["reward"] = [1, 2, 3]
    population = client.population(weights=[], capacity=9)
    population.add_items({"data": record} for record in records)
    assert exactly(population.items(include="data").data) == exactly(records)


def test_what_is_stored_is_what_the_manual_says(client, api):
    population = client.population(weights=[], capacity=9)
    population.add(1, bytearray(b"raw"), label="bytes")
    population.add(1, numpy.eye(2), label="array")
    raw, array = (base64.b64decode(Distribution(api, population.id).item(label).expect()["data"])
                  for label in ("bytes", "array"))
    assert raw == b"raw" and array[:9] == b"\x93samplerd"
    assert numpy.load(io.BytesIO(array[9:])).tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize("data", [b"binary", "text"])
@pytest.mark.parametrize("value", [3**50, [-2**64 - 1, 2**64], numpy.array([1, 10**30])])
def test_huge_integers_are_fitness_whatever_the_data(client, value, data):
    population = client.population(fitness=[], capacity=1, selection={"scheme": "rank"})
    population.add_items([{"label": "a", "value": value, "violation": 10**20, "data": data}])
    item = population.item("a")
    assert (item.value, item.violation) == (numpy.array(value, float).tolist(), 1e20)
