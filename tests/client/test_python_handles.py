"""The Python client's handles give what the API gives."""

import collections
import datetime
import gzip
import io
import math
import re
import uuid

import numpy
import pandas
import pytest

import samplerd
from harness import BUILD, REPOSITORY, Distribution, in_parallel

pytestmark = pytest.mark.one_store

DRINKS = {"tea": 5, "coffee": 3, "water": 2}
TOURNAMENT = {"scheme": "tournament", "size": 3}


@pytest.fixture
def name():
    return f"test-{uuid.uuid4()}"


def test_a_distribution_from_registration_to_deletion(client, name):
    drinks = client.create(name, weights=DRINKS, ttl_seconds=60)
    about = drinks.describe()
    assert about == drinks.registration == client.distribution(uuid.UUID(about.id)).describe()
    assert (about.name, about.kind, about.size, about.version) == (name, "finite", 3, 1)
    assert about.expires_at - about.updated_at == datetime.timedelta(seconds=60)

    updated = drinks.update(append={"juice": 1}, set={"water": 4, "gone": 1}, add=[(0, 0.5)],
                            remove=["coffee"], missing="ignore")
    assert (updated.version, updated.skipped) == (2, 1)
    assert drinks.configure(exponent=0, ttl_seconds=0).expires_at is None
    items = drinks.items(include="definition")
    assert dict(zip(items.labels, items.values)) == {"tea": 5.5, "juice": 1, "water": 4}
    assert items.probabilities == pytest.approx([1 / 3] * 3) and items.definition["exponent"] == 0
    assert drinks.items(offset=1, limit=1).labels == ["juice"]

    assert drinks.replace(pmf="2^-k").kind == "discrete"
    drinks.delete()
    with pytest.raises(samplerd.NotFound):
        drinks.draw()


@pytest.mark.parametrize("definition, dtype", [
    ({"weights": [1, 2, 3]}, numpy.int64), ({"weights": DRINKS}, numpy.int64),
    ({"log_weights": [0, None, -math.inf, 1]}, numpy.int64),
    ({"fitness": [[1, 2], [2, 1], None], "selection": {"scheme": "nsga2"}}, numpy.int64),
    ({"fitness": [[1, 2], [2, 3]], "selection": {**TOURNAMENT, "goal": ["min", "max"]}},
     numpy.int64),
    ({"pmf": "2^k", "support": [None, -1]}, numpy.int64),
    ({"pdf": "exp(-x^2/s)", "params": {"s": 2}}, numpy.float64)])
def test_every_way_to_draw_agrees_with_the_api(client, api, definition, dtype):
    seed = 2**64 - 1
    table, one_shot = client.create(**definition), client.one_shot(**definition)
    expected = Distribution(api, table.id).draws(50, seed=seed)
    for sampler in (table, one_shot):
        draws, sample = sampler.draw(50, seed=seed), sampler.sample(50, seed=numpy.uint64(seed))
        assert draws.tolist() == sample.draws.tolist() == expected
        assert draws.dtype == sample.draws.dtype == dtype and draws.flags.writeable
        assert (sample.seed, sample.stream) == (seed, 1 if table.registration.size else 2)
        assert sampler.draw(seed=seed, offset=7).tolist() == expected[7:8]
        assert sampler.draw(0).shape == sampler.sample(0).draws.shape == (0,)


def test_a_handle_follows_its_id_to_another_kind(client, name):
    handle = client.create(name, pmf="1", support=[7, 7])
    assert handle.draw(2).tolist() == [7, 7]
    client.create(name, pdf="1", support=[7, 8])
    assert all(7 < x < 8 for x in handle.draw(2, seed=1))


@pytest.mark.parametrize("weights", [
    numpy.arange(6), numpy.arange(6, dtype=">f8"), numpy.arange(6, dtype=numpy.uint8),
    numpy.arange(6, dtype=numpy.float16), numpy.arange(6, dtype=numpy.float32),
    numpy.arange(6, dtype=numpy.longdouble), numpy.arange(6, dtype=object),
    numpy.arange(0, 6, 0.5)[::2], numpy.arange(5.0, -1, -1)[::-1], range(6), tuple(range(6)),
    dict(zip("abcdef", numpy.arange(6, dtype=numpy.float32))), dict(enumerate(range(6))).values()])
def test_numbers_of_any_type_and_layout(client, weights):
    for labels in (None, None if isinstance(weights, dict) else numpy.array(list("abcdef"))):
        table = client.create(weights=weights, labels=labels)
        assert table.items().values.tolist() == [0, 1, 2, 3, 4, 5]


def test_numpys_scalars_may_be_keys(client):
    table = client.create(weights=collections.Counter(numpy.array([7, 7, 9])))
    table.update(append={numpy.int64(3): 5})
    items = table.items()
    assert dict(zip(items.labels, items.values)) == {"7": 2, "9": 1, "3": 5}


@pytest.mark.parametrize("length", [3, 3000])  # in a query, and too long for one
def test_an_iterator_is_sent_whole(client, length):
    table = client.one_shot(weights=numpy.ones(length))
    assert table.draw(20, seed=1, exclude=iter(range(1, length))).tolist() == [0] * 20
    selection = {"scheme": "lexicase", "goal": iter(["min"] * length)}
    rows = client.one_shot(fitness=[[1] * length, [0] * length], selection=selection)
    assert rows.draw(2).tolist() == rows.draw(2).tolist() == [1, 1]


def test_a_data_frame_is_rows(client):
    frame = pandas.DataFrame([[5, 6], [7, 8]], index=["a", "b"])
    table = client.create(fitness=frame, labels=frame.index, data=frame[0], selection=TOURNAMENT)
    assert (table.item("b").value, table.item("b").data) == ([7, 8], 7)


def test_missing_and_infinite_values_read_back(client):
    def read_back(**definition):
        return client.create(**definition).items().values

    equal, nan, inf = numpy.testing.assert_array_equal, math.nan, math.inf
    equal(read_back(log_weights=[0, -inf]), [0, -inf])
    equal(read_back(fitness=[1, nan, inf], selection=TOURNAMENT), [1, nan, inf])
    equal(read_back(fitness=numpy.ma.array([1, 2], mask=[0, 1])), [1, nan])
    equal(read_back(fitness=[None, [1, inf]], selection=TOURNAMENT), [[nan, nan], [1, inf]])
    rows = numpy.asfortranarray(numpy.arange(6.0).reshape(3, 2))
    equal(read_back(fitness=rows, selection=TOURNAMENT), rows)
    assert len(read_back(weights=numpy.ones(2500))) == 2500


def test_the_options_of_a_draw(client):
    definition = {"weights": [1, 4, 0, 16], "method": "cdf"}
    for table in (client.create(**definition), client.one_shot(**definition)):
        assert table.counts(21 * 10**12, spread="systematic").tolist() == [
            10**12, 4 * 10**12, 0, 16 * 10**12]
        assert table.draw(uniforms=numpy.array([0, 0.1, 0.9])).tolist() == [0, 1, 3]
        assert table.draw(uniforms=numpy.full(5000, 0.1)).tolist() == [1] * 5000
        assert table.sample(bits="111").bits_used == 3
        assert table.draw(3, exclude={numpy.int64(1), 3}).tolist() == [0, 0, 0]
        sample = table.sample(exclude=[0, 3], include=["values"], probabilities=True)
        assert (sample.values.tolist(), sample.probabilities.tolist()) == ([4], [1])
        assert table.sample(uniforms=[0.9], beta=0.5).importance == pytest.approx([0.25])
        assert table.sample(3, replace=False, spread="systematic").inclusion.tolist() == [1, 1, 1]
    assert client.one_shot(pdf="1", support=[0, 4]).sample(densities=True).densities == (
        pytest.approx([0.25]))


def test_parents_and_survivors(client):
    definition = {"fitness": {"a": [0, 4], "b": [1, 2], "c": [4, 0], "d": [0, 0]},
                  "data": iter("ABCD"), "selection": {"scheme": "nsga2"}}
    sampler = client.one_shot(**definition)
    parents = sampler.parents(5, mates=3, seed=1)
    sample = sampler.sample_parents(5, mates=3, seed=1, include=("values", "data"))
    assert parents.shape == (5, 3) and sample.values.shape == (5, 3, 2)
    assert sample.draws.tolist() == parents.tolist()
    assert sample.data == numpy.array(list("ABCD"))[parents].tolist()
    assert sampler.parents(0).shape == (0, 2)

    best = sampler.best(4)
    assert best.draws.tolist() == sampler.survivors(4).tolist() == [0, 2, 1, 3]
    assert best.labels == list("acbd") and best.fronts.tolist() == [0, 0, 0, 1]
    assert best.crowding.tolist() == [math.inf, math.inf, 1, math.inf]


def test_a_population(client, name):
    island = client.population(name, fitness=[], capacity=2, evict="worst", selection=TOURNAMENT)
    with pytest.raises(samplerd.NotEnoughItems):
        island.parents()
    label = "a & b/c?d=é+%41"
    assert island.add(1, {"genome": numpy.arange(3), "id": 10**30}, label=label) == label
    second = island.add(numpy.float32(2), violation=0.5)
    assert island.add(9, violation=1) is None and island.add(0, label=label, if_better=True) is None
    item = island.item(label)
    assert (item.index, item.value, item.data) == (0, 1, {"genome": [0, 1, 2], "id": 10**30})
    assert island.items().violations.tolist() == [0, 0.5]

    done = island.add_items({"label": f"k{value}", "value": value} for value in (5, 0))
    assert (done.labels, done.accepted, done.evicted) == (["k5", "k0"], [True, False], [second])
    with pytest.raises(LookupError):
        island.item(second)
    with pytest.raises(TypeError, match="bytes"):
        island.add(1, {"genome": b"inside JSON"})
    with pytest.raises(TypeError, match="capacity"):
        client.population(fitness=[])


def test_workers_that_start_together_join_one_population(client, name):
    labels = in_parallel(lambda i: client.population(name, weights=[], capacity=9).add(i), 8)
    assert sorted(client.population(name).items().labels) == sorted(labels)


ISLAND = {"fitness": [1, 2], "capacity": 9, "evict": "worst", "ttl_seconds": 60,
          "selection": {"scheme": "tournament", "size": 3}}


@pytest.mark.parametrize("change, pointer", [
    ({"selection": {**TOURNAMENT, "goal": "min"}}, "/selection/goal"),
    ({"selection": {"scheme": "tournament"}}, "/selection/size"),
    ({"selection": {**TOURNAMENT, "entrants": "distinct"}}, "/selection/entrants"),
    ({"selection": None}, "/selection/scheme"), ({"capacity": 10}, "/capacity"),
    ({"evict": None}, "/evict"), ({"method": "cdf"}, "/method"), ({"name": "other"}, "/name"),
    ({"ttl_seconds": 61}, "/ttl_seconds"),
    ({"fitness": None, "selection": None, "weights": []}, "/scale"),
    ({"fitness": None, "selection": None, "file": b"1\n2\n", "scale": "fitness", "goal": "min",
      **TOURNAMENT}, "/selection/goal")])
def test_a_population_refuses_another_definition(client, name, change, pointer):
    for first, second in ((ISLAND, ISLAND | change), (ISLAND | change, ISLAND)):
        island = client.create(name, **first)
        if first is not ISLAND and pointer == "/name":
            return  # a name counts only where it is given
        with pytest.raises(samplerd.DefinitionConflict, match=pointer) as caught:
            client.population(name, **second)
        assert caught.value.pointer == pointer
        assert client.population(name).describe().etag == island.registration.etag


@pytest.mark.parametrize("scheme, spelled_out", [
    ("roulette", {"shift": False, "goal": "max"}), ("rank", {"pressure": 1.5}),
    ("tournament", {"size": numpy.int8(2), "entrants": "independent", "goal": ("max",)}),
    ("exponential_rank", {"decay": 0.975}), ("boltzmann", {"temperature": 1, "size": None}),
    ("lexicase", {"epsilon": 0}), ("truncation", {}), ("sigma", {}), ("uniform", {})])
def test_a_population_is_joined_with_other_members_and_spellings(client, name, scheme, spelled_out):
    short = {"fitness": [1, 2], "capacity": 9, "selection": {"scheme": scheme}}
    long = {"fitness": {"a": 5}, "data": [1], "capacity": 9.0, "evict": "oldest", "method": "alias",
            "selection": {"scheme": scheme, **spelled_out}, "name": name}
    for first, second in ((short, long), (long, short)):
        size = client.create(name, **first).registration.size
        assert client.population(name, **second).describe().size == size


def test_a_misspelt_field_is_refused_though_the_population_exists(client, name):
    client.population(name, **ISLAND)
    for change in ({"evcit": "worst"}, {"selection": {**TOURNAMENT, "gaol": "min"}}):
        with pytest.raises(samplerd.BadRequest, match="evcit|gaol"):
            client.population(name, **ISLAND | change)


def test_a_mappings_keys_mean_the_same_in_every_call(client):
    table = client.create(weights={1: 5, 0: 3})
    client.distribution(table.id).update(set={0: 0}, add={numpy.int64(1): 1})
    assert (table.item(0).value, table.item(1).value) == (0, 6)
    table.update(set=[(0, 7)])
    assert table.item(1).value == 7

    plain = client.create(weights=[5, 3])
    plain.update(set={0: 0})
    assert plain.items().values.tolist() == [0, 3]
    drinks = client.create(weights=DRINKS)
    with pytest.raises(samplerd.BadRequest, match=r"by index, pass its \.items\(\)"):
        drinks.update(set={0: 0})
    drinks.update(set={0: 0}.items())
    assert drinks.item("tea").value == 0


def test_an_index_of_strings_gives_labels(client):
    series = pandas.Series(DRINKS)
    table = client.create(weights=series, data=series[::-1] * 10)
    table.update(append=pandas.Series({"juice": 1}), set=series[1:] + 1)
    items = table.items(include="data")
    assert items.labels == [*DRINKS, "juice"] and items.data == [50, 30, 20, None]
    assert items.values.tolist() == [5, 4, 3, 1]
    rows = pandas.DataFrame([[5, 6], [7, 8]], index=["a", "b"])
    assert client.one_shot(fitness=rows).best().labels == ["b"]
    assert client.create(weights=series, labels=list("abc")).items().labels == list("abc")
    assert client.create(weights=pandas.Series([1, 2], index=[5, 3])).items().labels is None
    with pytest.raises(ValueError, match="repeats a label"):
        client.create(weights=pandas.Series([1, 2], index=["a", "a"]))


def test_a_draw_by_key(client, api):
    table = client.create(weights=numpy.ones(50))
    keys = [f"user,{number}" for number in range(40)] + [7]
    expected = Distribution(api, table.id).draw(key=keys).expect()["draws"]
    assert table.draw(key=iter(keys)).tolist() == expected
    assert table.sample(key=numpy.int64(7)).draws.tolist() == expected[-1:]
    assert table.sample(key="a").seed is None
    array, lines = client.one_shot(weights=numpy.ones(50)), client.one_shot(file=b"1\n" * 50)
    assert array.draw(key=keys, salt=table.id).tolist() == expected
    assert lines.draw(key=keys[:9], salt=table.id).tolist() == expected[:9]


def test_a_take(client):
    prizes = client.create(weights={"car": 1, "pen": 2}, data={"car": b"\xff"})
    taken = prizes.take(by="decrement", exclude=["pen"], include="values,data")
    assert (taken.labels, taken.values.tolist(), taken.data) == (["car"], [1], [b"\xff"])
    with pytest.raises(samplerd.NotEnoughItems):
        prizes.take(2)
    for _ in range(2):
        taken = prizes.take(2, at_most=True, idempotency_key="once")
        assert (taken.labels, taken.size, taken.version) == (["pen"], 1, 3)


def test_a_requests_own_selection(client):
    definition = {"fitness": [4, 1, 3], "selection": {"scheme": "rank", "goal": "min"}}
    for sampler in (client.create(**definition), client.one_shot(**definition)):
        assert set(sampler.draw(20, selection={"scheme": "truncation", "best": 1})) == {1}
        assert sampler.survivors(9, at_most=True, selection={"goal": "max"}).tolist() == [0, 2, 1]


def test_previous_values_and_epochs(client):
    definition = {"fitness": {"a": math.inf}, "capacity": 9, "selection": TOURNAMENT}
    island = client.population(**definition)
    done = island.add_items([{"label": label, "value": 1} for label in "abb"], if_absent=True)
    assert (done.accepted, done.previous) == ([False, True, False], [math.inf, None, 1])
    epoch = island.sample_parents().epoch
    assert epoch == island.registration.epoch and island.add(2, if_epoch=epoch)
    assert island.replace(**definition).epoch != epoch
    for write in (island.add, island.take, island.update, island.configure):
        with pytest.raises(samplerd.VersionMismatch):
            write(if_epoch=epoch, **{"update": {"set": {"a": 0}},
                                     "configure": {"name": "x"}}.get(write.__name__, {}))


def test_conditions(client, name):
    table = client.create(name, weights=[1, 2], overwrite=False)
    with pytest.raises(samplerd.VersionMismatch):
        client.create(name, weights=[3], overwrite=False)
    pinned = table.pinned(table.sample().etag)
    pinned.update(set={0: 5})
    for call in (pinned.draw, pinned.items, pinned.delete):
        with pytest.raises(samplerd.VersionMismatch):
            call()
    assert table.pinned().items().values.tolist() == [5, 2]


def test_listing_goes_through_every_page(client, name):
    ids = sorted(client.create(weights=[1], name=f"{name} &é").id for _ in range(5))
    assert [about.id for about in client.distributions(f"{name} &é", page_size=2)] == ids
    assert [about.id for about in client.distributions(prefix=name.upper())] == ids


def test_files(client, tmp_path):
    text = "drink;price;sold\ntea;2,5;5\ncoffee;3,5;3\n"
    (tmp_path / "drinks.csv").write_text(text)
    for file in (tmp_path / "drinks.csv", str(tmp_path / "drinks.csv"), text.encode(),
                 io.StringIO(text), io.BytesIO(gzip.compress(text.encode()))):
        table = client.create(file=file, weight_column="sold")
        assert table.registration.read_as["delimiter"] in (";", "semicolon")
        assert (table.items().labels, table.items().values.tolist()) == (["tea", "coffee"], [5, 3])

    sampler = client.one_shot(file=io.StringIO(text), weight_column="price")
    assert sampler.best().labels == sampler.sample(exclude=["tea"]).labels == ["coffee"]
    commas = client.one_shot(file=b'a\t1\nb\t1\na,b\t1\n')
    assert set(commas.sample(40, seed=1, exclude=["a", "b"]).labels) == {"a,b"}
    assert set(commas.sample(40, seed=1, exclude=["a,b"]).labels) == {"a", "b"}
    assert client.create(file=b"a,1\nb,2\n", dry_run=True).registration.preview
    numpy.save(tmp_path / "weights.npy", numpy.array([0, 7], numpy.int32))
    assert client.create(file=tmp_path / "weights.npy").items().values.tolist() == [0, 7]


@pytest.mark.parametrize("definition, code, pointer, line", [
    ({"weights": [4, -3]}, "bad_weight", "/weights/1", None),
    ({"weights": {"a": 1, "b": math.nan}}, "bad_weight", "/weights/b", None),
    ({"weights": [1], "metod": "cdf"}, "bad_field", "/metod", None),
    ({"fitness": numpy.eye(2), "columns": 4, "selection": TOURNAMENT}, "bad_field", "/columns",
     None),
    ({"fitness": [1, 2], "selection": "tournament"}, "bad_field", "/selection", None),
    ({"file": b"a,1\nb,-1\n"}, "bad_weight", None, 2)])
def test_problems_become_exceptions(client, definition, code, pointer, line):
    with pytest.raises(samplerd.BadRequest) as caught:
        client.create(**definition)
    error = caught.value
    assert (error.code, error.pointer, error.line) == (code, pointer, line)
    assert isinstance(error, ValueError) and error.detail in str(error) and code in str(error)


@pytest.mark.parametrize("id", ["", "..", "a/weights", "a?name=b", "a b", "a\n", "é"])
def test_an_id_cannot_change_the_path(client, id):
    for call in (client.distribution, client.create):
        with pytest.raises(ValueError, match="is no id"):
            call(id)


def test_every_public_name_is_there():
    assert [getattr(samplerd, name).__name__ for name in samplerd.__all__] == samplerd.__all__
    assert not hasattr(samplerd, "Transport")


def test_the_routes_for_operators(client):
    assert client.is_alive() and client.is_ready()
    assert "# TYPE samplerd_" in client.metrics()
    assert client.openapi()["info"]["version"] == samplerd.__version__


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "clients/python/README.md"])
def test_the_code_in_the_manual_runs(launch, monkeypatch, page):
    monkeypatch.setenv("SAMPLERD_URL", launch().url)
    monkeypatch.setenv("PATH", str(BUILD), prepend=":")
    blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
    assert blocks
    exec("".join(blocks), {})
