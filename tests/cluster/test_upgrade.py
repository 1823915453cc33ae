"""Replicas of release 1.0.0 and of this build on one database. The Makefile builds the old one."""

import random
import subprocess

import pytest

import history
from harness import BUILD, DISTRIBUTIONS, SAMPLERD, Daemon, run_samplerd, wait_until
from harness.haproxy import Cluster
from harness.released import facts_of
from harness.specimens import register_one_of_each, uneven
from history import Recorder
from load import await_progress, under_load

RELEASED = BUILD / "release/samplerd"
CLIENTS = 6
ROUNDS_BETWEEN_RESTARTS = 20

pytestmark = pytest.mark.skipif(not RELEASED.exists(), reason=(
    "release 1.0.0 is not built: run `git fetch --unshallow`, then `make test-cluster`"))


@pytest.fixture
def store(postgres):
    """A database that the old release has created."""
    url = postgres.new_database()
    with Daemon(store=url, program=RELEASED):
        return url


@pytest.fixture(scope="module")
def pair(postgres):
    """An old replica and a new one, on a database that the old one has created."""
    url = postgres.new_database()
    with Daemon(store=url, program=RELEASED) as old, Daemon(store=url) as new:
        yield old, new


def test_a_rolling_upgrade_under_load_fails_no_request(store):
    with Cluster(store, round_robin=True, program=RELEASED, drain_delay="3s") as cluster:
        specimens = register_one_of_each(cluster.api)
        facts = list(map(facts_of, specimens))
        recorders = [Recorder(cluster.api) for _ in range(2)]
        chances = [random.Random(number) for number in range(CLIENTS)]

        def work(number):
            recorders[number % 2].step(chances[number])
            chosen = chances[number].randrange(len(specimens))
            assert facts_of(specimens[chosen]) == facts[chosen]
            die = cluster.api.create(weights={"a": 1, "b": 0})
            die.update(set={"a": 0}, append={"c": 1}).expect()
            assert die.draw().expect()["labels"] == ["c"]
            die.delete().expect(204)
            die.draw().problem("not_found")

        def let_them_work():
            await_progress(rounds, ROUNDS_BETWEEN_RESTARTS)

        with under_load(work, CLIENTS) as rounds:
            for replica in cluster.replicas:
                let_them_work()
                replica.program = SAMPLERD
                replica.restart(drain_delay="0s")
                cluster.wait_until_whole()
            let_them_work()

        for recorder in recorders:
            history.check(recorder.events, recorder.final_weights())
            assert recorder.repeats == 0


def test_an_old_replica_starts_again_on_an_upgraded_database(launch):
    specimens = register_one_of_each(launch().api)
    old = launch(program=RELEASED)
    for made in specimens:
        assert facts_of(made.through(old.api)) == facts_of(made)


@pytest.mark.parametrize("first, second", [(0, 1), (1, 0)], ids=["old first", "new first"])
def test_a_write_that_is_repeated_on_the_other_release_takes_effect_once(pair, first, second):
    key = {"Idempotency-Key": f"repeated on {second}"}
    made = [pair[n].api.post(DISTRIBUTIONS, {"weights": [1]}, headers=key) for n in (first, second)]
    die = pair[first].api.created(made[0])
    assert made[1].expect(201)["id"] == die.id
    for n in first, second:
        assert die.through(pair[n].api).update(key, add=[[0, 1]]).expect()["version"] == 2
    assert die.read()["weights"] == [2]


@pytest.mark.parametrize("holder, waiter", [(RELEASED, SAMPLERD), (SAMPLERD, RELEASED)],
                         ids=["old holds", "new holds"])
def test_each_release_respects_the_locks_of_the_other(launch, relay, holder, waiter):
    die = launch(store=relay.url, program=holder, store_timeout="60s").api.create(weights=[1])
    seen = die.through(launch(program=waiter, store_timeout="1s").api)
    relay.delay_next_commit()
    die.update(add=[[0, 1]]).problem("unavailable")
    seen.update({"If-Match": '"none"'}, add=[[0, 1]]).problem("unavailable")  # a 412 would not wait


def test_each_release_follows_the_compactions_and_large_writes_of_the_other(pair):
    die = pair[0].api.create(weights=[1])
    for writer in pair:
        written, weights = die.through(writer.api), uneven(600_000)
        compactions = writer.api.metric("samplerd_compactions_total")
        written.replace(weights=weights).expect()
        written.update(add=[[n, 1] for n in range(300_000)]).expect()
        wait_until(lambda: writer.api.metric("samplerd_compactions_total") > compactions, "it")
        old, new = (die.through(replica.api).draw(count=1000, seed=1).expect() for replica in pair)
        assert (old["version"], old["draws"]) == (new["version"], new["draws"])


# ---- What release 1.0.0 does not know ----

LABELLED = {"weights": {"a": 1, "b": 2, "c": 3}}
RANKED = {"fitness": [3, 1, 2], "selection": {"scheme": "rank"}}
ROWS = [[1, 3], [2, 2], [3, 1], [0, 0]]

# A registration that both releases read, and then a request that only the new one knows.
UNREADABLE = {
    "population": (LABELLED, "PUT", "", LABELLED | {"capacity": 3}),
    "empty population": (LABELLED, "PUT", "", {"weights": [], "capacity": 3}),
    "data": (LABELLED, "PUT", "", LABELLED | {"data": [1, [2], {"x": 3}]}),
    "added data": (LABELLED, "POST", "/items", {"items": [{"label": "a", "value": 9, "data": 1}]}),
    "exponent": (LABELLED, "PUT", "", LABELLED | {"exponent": 0.5}),
    "changed exponent": (LABELLED, "PATCH", "", {"exponent": 0.5}),
    "removal": (LABELLED, "PATCH", "/weights", {"remove": ["a"]}),
    "removal by index": ({"weights": [1, 2, 3]}, "PATCH", "/weights", {"remove": [0]}),
    "rows": (RANKED, "PUT", "", RANKED | {"fitness": ROWS}),
    "nsga2": (RANKED, "PUT", "", {"fitness": ROWS, "selection": {"scheme": "nsga2"}}),
    "lexicase": (RANKED, "PUT", "", {"fitness": ROWS, "selection": {"scheme": "lexicase"}}),
    "violations": (RANKED, "PUT", "", RANKED | {"violations": [1, 0, 0]}),
    "distinct entrants": (RANKED, "PUT", "", RANKED | {
        "selection": {"scheme": "tournament", "entrants": "distinct"}}),
    "continuous family": (RANKED, "PUT", "", {"family": "gamma", "params": {"a": 2}}),
    "discrete family": (RANKED, "PUT", "", {"family": "poisson", "params": {"mu": 3}}),
    "new function": (RANKED, "PUT", "", {"pdf": "if(x < 1, 1, 2)", "support": [0, 2]}),
    "heavy tails": (RANKED, "PUT", "", {"pdf": "1 / (1 + x^2)"}),
}

# Whether the old release can read these depends on how they are stored. It must not misread them.
PERHAPS_READABLE = {
    "added item": (LABELLED, "POST", "/items", {"items": [{"label": "d", "value": 9}]}),
    "replaced item": (LABELLED, "POST", "/items", {"items": [{"label": "a", "value": 9}]}),
    "skipped label": (LABELLED, "PATCH", "/weights", {"set": {"a": 9, "z": 1},
                                                      "missing": "ignore"}),
    "changed name": (LABELLED, "PATCH", "", {"name": "other", "ttl_seconds": 3600}),
    "changed selection": (RANKED, "PATCH", "", {"selection": {"scheme": "rank", "goal": "min"}}),
    "infinite fitness": (RANKED, "PUT", "", RANKED | {"fitness": [3, "Infinity", "NaN"]}),
}

READS = [("GET", "", None), ("GET", "/weights", None), ("POST", "/draws", {"count": 99, "seed": 1}),
         ("POST", "/parents", {"count": 9, "seed": 1})]


def assert_refused_or_alike(old, new, path):
    """Returns whether the old replica has drawn."""
    statuses = {}
    for method, route, body in READS:
        given, right = (replica.api.request(method, path + route, body, validate=replica is new)
                        for replica in (old, new))
        statuses[route] = given.status
        if given.status == 200:
            assert given.json.items() <= right.expect().items()
        elif right.status == 200:
            given.problem("damaged_store")
    return statuses["/draws"] == 200


@pytest.mark.parametrize("is_loaded", [True, False], ids=["loaded", "not loaded"])
@pytest.mark.parametrize("case", UNREADABLE | PERHAPS_READABLE)
def test_an_old_replica_refuses_what_it_cannot_read(pair, case, is_loaded):
    old, new = pair
    definition, method, route, body = (UNREADABLE | PERHAPS_READABLE)[case]
    die = new.api.create(**definition)
    if is_loaded:
        assert assert_refused_or_alike(old, new, die.path)
    new.api.request(method, die.path + route, body).expect()

    has_drawn = assert_refused_or_alike(old, new, die.path)
    assert not (has_drawn and case in UNREADABLE)
    patched = die.through(old.api).update(set=[[0, 5]])
    assert (patched.status == 200) == has_drawn
    assert die.describe().expect()["version"] == 2 + has_drawn
    assert assert_refused_or_alike(old, new, die.path) == has_drawn

    old.api.get("/readyz").expect()
    old.api.get(DISTRIBUTIONS).expect()
    die.through(old.api).replace(weights=[0, 1]).expect()
    assert die.draws(1) == [1]


@pytest.mark.parametrize("case", ["population", "added data", "removal", "rows"])
def test_an_old_export_fails_or_leaves_nothing_out(launch, store, case):
    definition, method, route, body = UNREADABLE[case]
    die = launch().api.create(**definition)
    die.client.request(method, die.path + route, body).expect()
    exported = subprocess.run([RELEASED, "export", f"--store={store}"], capture_output=True)
    if exported.returncode == 0:
        assert exported.stdout == run_samplerd("export", store=store).stdout
    else:
        assert die.id.encode() in exported.stderr or b"newer" in exported.stderr
