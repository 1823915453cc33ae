"""memory_limit bounds tables, uploads and replies together."""

import contextlib
import itertools
import random
import struct

import pytest

from harness import DISTRIBUTIONS, Wire, in_parallel, wait_until

LIMIT = 8 * 2**20

# A table of this many takes about a seventh of the limit.
ITEMS = 100_000


@pytest.fixture
def api(launch):
    return launch(memory_limit=LIMIT).api


def upload(api, items, chosen=0):
    """Only item `chosen` can be drawn."""
    body = bytes(8 * chosen) + struct.pack("<d", 1) + bytes(8 * (items - chosen - 1))
    return api.post(DISTRIBUTIONS, body=body, content_type="application/octet-stream",
                    query={"dtype": "float64"})


def used(api):
    return api.metric("samplerd_memory_used_bytes")


def test_cold_tables_leave_and_come_back_unnoticed(api):
    kinds = [api.create(weights={"a": 1, "b": 2}, method="radix"),
             api.create(fitness=[3, None, 1], selection={"scheme": "rank", "goal": "min"}),
             api.create(pmf="p^k", params={"p": 0.5}), api.create(log_pdf="-x^4")]
    kinds[0].update(append={"c": 3}, add={"a": 0.5}).expect()

    def observe():
        return [(made.draw(count=50, seed=1).expect(), made.describe().etag) for made in kinds]

    before = observe()
    large = [api.created(upload(api, ITEMS, chosen)) for chosen in range(20)]
    assert sum(made.description["bytes"] for made in large) > 2 * LIMIT >= 2 * used(api)
    assert observe() == before
    assert api.metric("samplerd_loads_total") >= len(kinds)
    large[0].update(set=[[0, 0], [77, 1]]).expect()
    assert [made.draws(1)[0] for made in reversed(large)] == [*range(19, 0, -1), 77]


def test_a_table_in_steady_use_stays(api):
    hot = api.created(upload(api, ITEMS))
    for _ in range(10):
        upload(api, ITEMS).expect(201)
        hot.draws(1)
    assert api.metric("samplerd_evictions_total") > 0 == api.metric("samplerd_loads_total")


@pytest.mark.concurrent
def test_tables_come_and_go_under_readers_and_writers(api):
    tables = [api.created(upload(api, ITEMS // 4, chosen)) for chosen in range(30)]

    def visit(number):
        for step in range(60):
            chosen = (7 * number + step) % len(tables)
            if step % 3 == 0:
                tables[chosen].update(add=[[chosen, 1]]).expect()
            assert tables[chosen].draws(2) == [chosen] * 2

    in_parallel(visit, 3)
    assert sum(made.read(limit=1)["version"] - 1 for made in tables) == 3 * 20


def test_what_cannot_fit_is_refused_and_changes_nothing(api):
    made = api.create(weights=[1, 2])
    before = made.describe().etag, made.draws(20)
    for reply in (upload(api, LIMIT // 8 + 1), upload(api, LIMIT // 12),
                  api.post(DISTRIBUTIONS, body=(b" " * 2**20 for _ in range(9))),
                  made.replace(weights=[1] * (LIMIT // 12)),
                  made.update(append=[1] * (LIMIT // 12)),
                  made.draw(count=LIMIT // 4 + 1, accept="application/octet-stream")):
        reply.problem("out_of_space", mentions="memory_limit")
    assert (made.describe().etag, made.draws(20)) == before
    assert len(api.get(DISTRIBUTIONS).expect()["distributions"]) == 1
    upload(api, ITEMS).expect(201)


@pytest.mark.one_store
def test_what_can_never_fit_evicts_nothing(api):
    cached = [api.created(upload(api, ITEMS // 10)) for _ in range(5)]
    for reply in (upload(api, LIMIT // 13), upload(api, LIMIT // 18),
                  cached[0].draw(count=LIMIT // 4 - 1000)):
        reply.problem("out_of_space")
    assert api.metric("samplerd_evictions_total") == 0


@pytest.mark.one_store
def test_what_is_known_not_to_fit_evicts_nothing_from_a_full_cache(api):
    cached = [api.created(upload(api, ITEMS)) for _ in range(4)]
    for reply in upload(api, LIMIT // 10), cached[0].draw(count=LIMIT // 5):
        reply.problem("out_of_space")
    assert api.metric("samplerd_evictions_total") == 0


def assert_loads_again(daemon, made):
    before = made.draws(100), made.read(limit=10)
    daemon.kill()
    daemon.start()
    assert (made.draws(100), made.read(limit=10)) == before
    made.update(set=[[0, 2]]).expect()


@pytest.mark.one_store
def test_a_table_that_nearly_fills_the_limit_loads_again_after_patches(launch):
    daemon, size, chance = launch(memory_limit="256M"), 8_000_000, random.Random(1)
    body = struct.pack("<d", 1) * size
    made = daemon.api.created(daemon.api.post(DISTRIBUTIONS, body=body, query={"dtype": "float64"},
                                              content_type="application/octet-stream"))
    for _ in range(200):
        made.update(set=[[index, 3] for index in chance.sample(range(size), 100)]).expect()
    assert_loads_again(daemon, made)


def append_values(made, numbers):
    return made.update(append=[1] * 4 * len(numbers))


def append_labels(made, numbers):
    return made.update(append={f"{number:0100}": 1 for number in numbers})


def add_items(made, numbers):
    return made.add(*({"label": str(number), "value": 1 + number % 999} for number in numbers))


def add_data(made, numbers):
    """Half of them replace earlier ones, which leaves garbage in the log."""
    return made.add(*({"label": str(number if number % 2 else number // 4 * 2), "value": 1,
                       "data": "x" * 4000} for number in numbers[:50]))


ROOMY = {"capacity": 10**7}


@pytest.mark.one_store
@pytest.mark.parametrize("definition, grow", [
    ({"weights": [1]}, append_values),
    ({"weights": [1], "method": "cdf"}, append_values),
    ({"fitness": [1], "selection": {"scheme": "rank"}}, append_values),
    ({"weights": {"a": 1}}, append_labels),
    ({"weights": {"a": 1}}, add_data),
    ({"weights": [1], "evict": "worst"} | ROOMY, add_items),
    ({"weights": [1]} | ROOMY, add_data),
    ({"fitness": [1], "selection": {"scheme": "tournament"}} | ROOMY, add_items),
], ids=lambda value: getattr(value, "__name__", None))
def test_what_has_grown_until_it_was_refused_loads_again(launch, definition, grow):
    daemon = launch(memory_limit=LIMIT)
    made, numbers = daemon.api.create(**definition), itertools.count()
    for step in 4000, 500, 20:
        while (reply := grow(made, list(itertools.islice(numbers, step)))).status == 200:
            pass
        reply.problem("out_of_space", mentions="memory_limit")
    assert made.describe().expect()["bytes"] > LIMIT / 10
    assert_loads_again(daemon, made)


@pytest.mark.one_store
@pytest.mark.parametrize("data_size", [40, 4000])
def test_the_largest_population_that_takes_newcomers_loads_again(launch, data_size):
    """Its log is full of data that has been replaced."""
    def turn_over(capacity):
        made = daemon.api.create(weights=[], capacity=capacity, evict="oldest")
        newcomers = [{"value": 1, "data": "x" * data_size}] * (capacity // 10)
        for _ in range(25):
            if made.add(*newcomers).status == 507:
                made.delete().expect(204)
                return None
        return made

    daemon = launch(memory_limit=LIMIT)
    capacities = (int(LIMIT / (data_size + 150) / 2 * 0.85**step) for step in itertools.count())
    made = next(filter(None, map(turn_over, capacities)))
    for _ in range(4):
        assert_loads_again(daemon, made)
        made.add(*[{"value": 1, "data": "y" * data_size}] * (made.description["capacity"] // 5))


@pytest.mark.one_store
def test_a_full_population_takes_replacements_for_ever(launch):
    """Only the live data counts, and memory holds little else."""
    daemon, live = launch(memory_limit="64M"), 900 * 20_000
    made = daemon.api.create(weights=[], capacity=900)
    for step in range(90):
        assert made.add(*[{"value": 1, "data": "x" * 20_000}] * 30).expect()["bytes"] < 1.05 * live
    wait_until(lambda: used(daemon.api) < 1.5 * live, "the memory of the last write")
    assert_loads_again(daemon, made)
    made.add({"data": "y" * 20_000}).expect()


def test_a_stored_table_that_no_longer_fits_can_be_described_and_deleted(launch):
    daemon = launch()
    made = daemon.api.created(upload(daemon.api, LIMIT // 8))
    daemon.restart(memory_limit=LIMIT)
    made.draw().problem("out_of_space", mentions="memory_limit")
    assert made.describe().expect()["size"] == LIMIT // 8
    made.delete().expect(204)


@pytest.mark.one_store
def test_uploads_in_flight_count(api):
    size = LIMIT * 5 // 8
    with Wire(api.url) as wire:
        wire.send_head("POST", DISTRIBUTIONS, f"Content-Length: {size}")
        wire.send(b" " * (size - 1))
        wait_until(lambda: used(api) >= size, "the upload to be taken")
        upload(api, 2 * ITEMS).problem("out_of_space")
    wait_until(lambda: used(api) < LIMIT // 8, "the upload to be dropped")
    upload(api, 2 * ITEMS).expect(201)


@pytest.mark.one_store
def test_uploads_that_are_only_announced_take_nothing(api):
    with contextlib.ExitStack() as wires:
        for _ in range(8):
            wire = wires.enter_context(Wire(api.url))
            wire.send_head("POST", DISTRIBUTIONS, f"Content-Length: {LIMIT // 8 - 2**16}",
                           "Expect: 100-continue")
            wire.await_continue()
            wire.send(b"[")
        upload(api, ITEMS).expect(201)


@pytest.mark.one_store
def test_replies_in_flight_count(launch):
    """Each reply is far larger than a socket's buffers."""
    api = launch(memory_limit="100M").api
    made = api.create(weights=[1])
    with contextlib.ExitStack() as wires:
        for _ in range(3):
            wire = wires.enter_context(Wire(api.url))
            wire.send_head("GET", f"{made.path}/draws?count=10000000",
                           "Accept: application/octet-stream")
            wire.await_reply()
        wire.reply().problem("out_of_space")
    wait_until(lambda: used(api) < 2**20, "the replies to be dropped")
