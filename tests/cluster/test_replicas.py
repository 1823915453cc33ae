"""What is written through one replica holds on all of them."""

import collections
import contextlib
import random
import uuid

import cbor2
import pytest

from harness import DISTRIBUTIONS, Daemon, Distribution, in_parallel, run_samplerd, wait_until
from harness.population import Population
from harness.specimens import observe, register_one_of_each

CBOR = "application/cbor"
FOR_A_DAY = {"max_stale_ms": 86_400_000}


def everywhere(made, replicas):
    return [made.through(replica.api) for replica in replicas]


def test_every_kind_draws_the_same_on_every_replica(replicas):
    made = register_one_of_each(replicas[0].api)
    for replica in replicas[1:]:
        assert observe([each.through(replica.api) for each in made]) == observe(made)


def test_a_draw_sees_the_write_before_it(replicas):
    views = everywhere(replicas[0].api.create(weights=[1] + [0] * 59), replicas)
    for item in range(1, 60):
        written = views[item % 3].update(set=[[item - 1, 0], [item, 1]])
        for view in views:
            drawn = view.draw()
            assert (drawn.expect()["draws"], drawn.etag) == ([item], written.etag)


def test_descriptions_weights_and_listings_are_fresh_too(replicas):
    name = str(uuid.uuid4())
    writer, reader = everywhere(replicas[0].api.create(weights=[1], name=name), replicas[:2])
    reader.draws(1)
    written = writer.update(append=[2]).expect()
    assert reader.describe().expect() == written
    writer.update(append=[3]).expect()
    assert reader.read()["weights"] == [1, 2, 3]
    listed = reader.client.get(DISTRIBUTIONS, query={"name": name}).expect()["distributions"]
    assert [found["version"] for found in listed] == [3]


def test_an_id_registered_anew_is_not_taken_for_the_old_one(replicas):
    writer, reader = everywhere(replicas[0].api.create(weights=[1, 0, 0]), replicas[:2])
    assert reader.draws(1) == [0]
    for patches, item in (0, 1), (1, 2):
        writer.delete().expect(204)
        writer.replace(weights=[int(index == item) for index in range(3)]).expect(201)
        for _ in range(patches):
            writer.update(append=[0]).expect()
        assert reader.draws(1) == [item]
    writer.delete().expect(204)
    reader.draw().problem("not_found")


def test_what_expires_goes_from_every_replica(replicas):
    views = everywhere(replicas[0].api.create(weights=[1], ttl_seconds=1), replicas)
    views[1].draw()
    wait_until(lambda: views[0].draw().status == 404, "the expiry")
    for view in views:
        view.draw(**FOR_A_DAY).problem("not_found")


def test_a_replica_catches_up_from_the_log(replicas):
    labels = [f"item {index}" for index in range(5000)]
    writer, reader = everywhere(replicas[0].api.create(weights=[1] * 5000, labels=labels),
                                replicas[:2])
    reader.draws(1)
    loads = replicas[1].api.metric("samplerd_loads_total")
    compactions = replicas[0].api.metric("samplerd_compactions_total")
    for step in range(30):
        for _ in range(3):
            writer.update(add=[[index, 0.1] for index in range(step, 5000, 25)]).expect()
        writer.update(append={f"new {step}": 500}).expect()
        assert reader.draw(count=200, seed=step).body == writer.draw(count=200, seed=step).body
    assert replicas[0].api.metric("samplerd_compactions_total") > compactions
    assert replicas[1].api.metric("samplerd_loads_total") == loads


@pytest.mark.parametrize("seed, definition", enumerate([
    {"weights": [], "capacity": 300, "evict": "worst"},
    {"fitness": [], "capacity": 20, "selection": {"scheme": "tournament"}},
    {"fitness": [], "capacity": 300, "evict": "worst", "selection": {"scheme": "rank"}}]))
def test_replicas_that_take_turns_agree_with_the_model(replicas, seed, definition):
    """The turns vary in length, so each catches up on one write or on many, of every kind."""
    chance, model = random.Random(seed), Population(definition)
    views = everywhere(replicas[0].api.create(**definition), replicas[:2])
    for turn in range(30):
        writer, reader = views[turn % 2], views[1 - turn % 2]
        for _ in range(chance.choice([1, 1, 2, 12])):
            method, route, body = write = model.random_write(chance)
            model.apply(write, writer.client.request(method, writer.path + route, body).expect())
        stored = reader.read(include="data")
        assert stored | model.contents() == stored
        assert reader.draw(count=30, seed=turn).body == writer.draw(count=30, seed=turn).body
        assert reader.describe().body == writer.describe().body


def test_stock_is_not_oversold_across_replicas_and_a_repeat_gets_the_same(replicas):
    stock = {"car": 1, "hat": 9, "pen": 50}
    views = everywhere(replicas[0].api.create(weights=stock), replicas)

    def drain(number):
        got = []
        while True:
            key = {"Idempotency-Key": str(uuid.uuid4())}
            first, again = (views[(number + k) % 3].take(key, by="decrement") for k in (0, 1))
            assert first.body == again.body
            if first.status != 200:
                first.problem("not_enough_items")
                return got
            got += first.json["labels"]

    assert collections.Counter(sum(in_parallel(drain, 6), [])) == stock
    assert [view.read()["weights"] for view in views] == [[0, 0, 0]] * 3


def test_a_reset_through_one_replica_keeps_a_child_out_of_another(replicas):
    island = {"weights": [1], "capacity": 9}
    worker, resetter = everywhere(replicas[0].api.create(**island), replicas[:2])
    old, new = worker.draw().expect()["epoch"], resetter.replace(**island).expect()["epoch"]
    worker.add({}, if_epoch=old).problem("version_mismatch")
    assert worker.add({}, if_epoch=new).expect()["size"] == 2


@pytest.mark.parametrize("size", [30, 60_000], ids=["in the log", "compacted"])
def test_bytes_epochs_and_options_survive_a_second_replica_a_kill_and_a_backup(launch, store,
                                                                               new_store, size):
    def seen_by(daemon):
        page = daemon.api.get(f"{made.path}/weights?include=data", accept=CBOR).expect()
        told = daemon.api.get(f"{made.path}?include=definition").expect()
        drawn = made.through(daemon.api).draw(count=20, seed=1).expect()
        return cbor2.loads(page)["data"], told, drawn

    first, second = launch(), launch()
    made = first.api.create(weights=[1], capacity=2)
    seen_by(second)
    made.configure(capacity=20, method="cdf", evict="worst", exponent=2).expect()
    sent = [random.Random(number).randbytes(size) + b"\0" for number in range(19)]
    for value, data in enumerate(sent):
        body = cbor2.dumps({"items": [{"value": value, "data": data}]})
        first.api.post(f"{made.path}/items", body=body, content_type=CBOR).expect()
    data, told, drawn = expected = seen_by(first)
    assert data == [None, *sent] and drawn["epoch"] == made.description["epoch"]
    assert (told["capacity"], told["method"], told["definition"]["exponent"]) == (20, "cdf", 2)
    wait_until(lambda: size < 100 or first.api.metric("samplerd_compactions_total"), "a compaction")

    assert seen_by(second) == expected
    first.kill()
    first.start()
    assert seen_by(first) == expected
    copy, backup = new_store("sqlite"), run_samplerd("export", store=store).stdout
    assert run_samplerd("import", stdin=backup, store=copy).returncode == 0
    assert seen_by(launch(store=copy)) == expected


def test_a_replica_that_the_log_has_left_behind_loads_again(replicas):
    writer, reader = everywhere(replicas[0].api.create(weights=[1] * 5000), replicas[:2])
    reader.draws(1)
    loads = replicas[1].api.metric("samplerd_loads_total")
    for step in range(5):
        writer.update(add=[[index, index * step] for index in range(5000)]).expect()
    assert reader.draws(500) == writer.draws(500)
    assert replicas[1].api.metric("samplerd_loads_total") == loads + 1


def test_max_stale_ms_skips_the_check_until_its_time_is_up(replicas):
    writer, reader = everywhere(replicas[0].api.create(weights=[1, 0]), replicas[:2])
    reader.draws(1)
    writer.update(set=[[0, 0], [1, 1]]).expect()
    stale = reader.draw(**FOR_A_DAY).expect()
    assert (stale["version"], stale["draws"]) == (1, [0])
    wait_until(lambda: reader.draws(1, max_stale_ms=50) == [1], "the table to be confirmed")


def test_waiting_draws_share_a_version_check(launch, relay):
    replica = launch(store=relay.url, store_timeout="60s")
    tables = [replica.api.create(weights=[1]) for _ in range(8)]
    checks = replica.api.metric("samplerd_version_checks_total")
    relay.freeze()

    def work(number):
        if number < 32:
            return tables[number % 8].draws(1)
        wait_until(lambda: replica.api.metric("samplerd_pending_requests") == 32, "a queue")
        relay.thaw()

    assert in_parallel(work, 33)[:32] == [[0]] * 32
    assert replica.api.metric("samplerd_version_checks_total") - checks <= 4


def test_concurrent_writers_lose_nothing(replicas):
    tables = [everywhere(replicas[0].api.create(weights=[1] * 9), replicas) for _ in range(3)]

    def write(number):
        return [(table, tables[table][number % 3].update(add=[[number, 1]]).expect()["version"])
                for table in [(number + step) % 3 for step in range(30)]]

    versions = sorted(pair for pairs in in_parallel(write, 9) for pair in pairs)
    assert versions == [(table, version) for table in range(3) for version in range(2, 92)]
    assert all(view.read()["weights"] == [11] * 9 for views in tables for view in views)


def test_one_of_several_conditional_writes_wins(replicas):
    views = everywhere(replicas[0].api.create(weights=[1]), replicas)
    for _ in range(10):
        condition = {"If-Match": views[0].describe().etag}
        replies = in_parallel(lambda n: views[n % 3].update(condition, add=[[0, 1]]), 6)
        assert sorted(reply.status for reply in replies) == [200] + [412] * 5
        views[1].draw(condition).problem("version_mismatch")
    assert views[2].read()["weights"] == [11]


def test_one_of_several_creations_wins(replicas):
    for _ in range(10):
        views = everywhere(Distribution(None, uuid.uuid4()), replicas)
        replies = in_parallel(lambda n: views[n % 3].replace(weights=[n + 1]), 6)
        assert sorted(reply.status for reply in replies) == [200] * 5 + [201]
        assert sorted(reply.json["version"] for reply in replies) == [1, 2, 3, 4, 5, 6]


def test_an_idempotency_key_holds_across_replicas(replicas):
    views = everywhere(replicas[0].api.create(weights=[1]), replicas)
    for _ in range(10):
        key = {"Idempotency-Key": str(uuid.uuid4())}
        replies = in_parallel(lambda n: views[n % 3].update(key, add=[[0, 1]]), 6)
        assert len({(reply.status, reply.etag, reply.body) for reply in replies}) == 1
        views[1].update(key, add=[[0, 2]]).problem("idempotency_conflict")
    assert views[2].read()["weights"] == [11]


def test_a_registration_repeated_on_several_replicas_makes_one_distribution(replicas):
    name = str(uuid.uuid4())
    replies = in_parallel(lambda n: replicas[n % 3].api.post(
        DISTRIBUTIONS, {"weights": [1], "name": name}, headers={"Idempotency-Key": name}), 6)
    listed = replicas[0].api.get(DISTRIBUTIONS, query={"name": name}).expect()["distributions"]
    assert [reply.expect(201) for reply in replies] == listed * 6


def test_replicas_that_start_together_create_the_schema_once(postgres, store):
    with contextlib.ExitStack() as running:
        started = in_parallel(lambda _: running.enter_context(Daemon(store=store)), 6)
        views = everywhere(started[0].api.create(weights=[0, 1]), started)
        assert [view.draws(1) for view in views] == [[1]] * 6
        assert not any("error" in replica.log.lower() for replica in started)
    assert postgres.sql("SELECT count(*) FROM samplerd_format", store) == "1"
