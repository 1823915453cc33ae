"""The daemon's throughput on a million weights, against what else could do each job."""

import contextlib
import pathlib
import sys

import cbor2

from rig.inputs import (BINARY, MILLION, json_body, register, sample_draws, time_registration,
                        weights)
from rig.load import CONNECTIONS, ROUND, Wrk, draws_from, rates
from rig.redis import Redis
from rig.rows import Program, versus
from rig.servers import PEERS, Peer, run_peer, samplerd, scratch_folder

program = Program("HTTP")

BULK_CONNECTIONS = 4
WRITERS = 32
REDIS_REQUESTS = 3000  # about a round's worth
SCIPY_SERVICE = pathlib.Path(__file__).parent / "peers" / "scipy_service.py"


@contextlib.contextmanager
def file_holding(content):
    with scratch_folder() as folder:
        path = pathlib.Path(folder, "body")
        path.write_bytes(content)
        yield path


def against_fixed_reply(count, connections, accept, target):
    """If wrk is the bottleneck the two rates are alike, so the servers' own time is shown too."""
    with samplerd() as daemon:
        path = f"{register(daemon.api, MILLION).path}/draws?count={count}"
        with (file_holding(sample_draws(daemon.api, path, count, accept)) as reply,
              Peer(PEERS / "microhttpd", "{port}", reply, accept) as bare):
            ours, theirs = program.interleave(draws_from(daemon, path, count, connections, accept),
                                              draws_from(bare, path, count, connections, accept),
                                              rounds=7)
    peer = "libmicrohttpd, fixed reply"
    yield versus("", "req/s", rates(ours), peer, rates(theirs), target)
    yield versus(", server's CPU time", "µs", [outcome.server_us for outcome in ours],
                 peer, [outcome.server_us for outcome in theirs])


@program.benchmark("1 draw a request")
def one_draw():
    return against_fixed_reply(1, CONNECTIONS, "application/json", target=0.8)


@program.benchmark("1 draw a request, against its floor")
def one_draw_floor():
    """A draw's headers differ each time, so libmicrohttpd must be given them anew."""
    with samplerd() as daemon:
        path = f"{register(daemon.api, MILLION).path}/draws?count=1"
        sample = daemon.api.get(path)
        headers = [word for name, value in sample.headers.items() for word in (name, value)
                   if name not in ("Date", "Content-Type", "Content-Length")]
        with (file_holding(sample.body) as reply,
              Peer(PEERS / "microhttpd", "{port}", reply, "application/json", *headers) as floor):
            ours, theirs = program.interleave(draws_from(daemon, path, 1),
                                              draws_from(floor, path, 1), rounds=7)
    yield versus("", "req/s", rates(ours), "libmicrohttpd, the same headers", rates(theirs))


@program.benchmark("1,000 draws as JSON")
def json_draws():
    count = 1000
    with (samplerd() as daemon, Peer(PEERS / "microhttpd", "{port}") as jansson,
          Peer(sys.executable, SCIPY_SERVICE, "{port}") as scipy,
          scratch_folder() as folder, Redis(folder) as redis):
        redis.call("EVAL", f"for i = 1, {MILLION} do redis.call('SADD', 'key', i - 1) end", 0)
        redis_draw = "SRANDMEMBER", "key", -count  # uniformly, with replacement
        assert redis.call("SCARD", "key") == [str(MILLION)]
        assert len(redis.call(*redis_draw)) == count
        path = f"{register(daemon.api, MILLION).path}/draws?count={count}"
        *outcomes, by_redis = program.interleave(
            *(draws_from(server, path, count) for server in (daemon, jansson, scipy)),
            lambda: redis.rate(REDIS_REQUESTS, CONNECTIONS, *redis_draw))
    ours, by_jansson, by_scipy = map(rates, outcomes)
    yield versus(", against C", "req/s", ours, "libmicrohttpd and jansson", by_jansson, 5)
    yield versus(", against Redis", "req/s", ours, "Redis SRANDMEMBER", by_redis, 25)
    yield versus(", against Python", "req/s", ours, "FastAPI and SciPy", by_scipy, 8)


def against_bare_draws(query, target, kernel="auto", **fields):
    """`fields` go into the definition."""
    with samplerd(kernel=kernel) as daemon:
        bare = f"{register(daemon.api, MILLION).path}/draws?count=1000"
        made = daemon.api.create(weights=weights(MILLION).tolist(), **fields)
        ours, theirs = program.interleave(
            draws_from(daemon, f"{made.path}/draws?count=1000{query}", 1000),
            draws_from(daemon, bare, 1000))
    yield versus("" if kernel == "auto" else f", {kernel} kernel", "req/s", rates(ours),
                 "1,000 bare draws", rates(theirs), target)


@program.benchmark("1,000 draws with labels")
def labelled_draws():
    labels = [f"item{index:07}" for index in range(MILLION)]
    yield from against_bare_draws("", 0.4, labels=labels)
    if "avx512f" in pathlib.Path("/proc/cpuinfo").read_text():
        yield from against_bare_draws("", 0.4, "avx2", labels=labels)


@program.benchmark("1,000 draws with probabilities")
def draws_with_probabilities():
    return against_bare_draws("&probabilities=true", 0.3)


@program.benchmark("1,000 draws with probabilities, as CBOR")
def draws_with_probabilities_as_cbor():
    with samplerd() as daemon:
        bare = f"{register(daemon.api, MILLION).path}/draws?count=1000"
        path, accept = f"{bare}&probabilities=true", "application/cbor"
        sample = daemon.api.get(path, accept=accept).expect()
        assert len(cbor2.loads(sample)["probabilities"].value) == 8 * 1000
        ours, theirs = program.interleave(
            lambda: Wrk(daemon, path, CONNECTIONS, len(sample), accept).run(ROUND),
            draws_from(daemon, bare, 1000))
    yield versus("", "req/s", rates(ours), "1,000 bare draws as JSON", rates(theirs), 0.5)


@program.benchmark("1 draw by key among 10 items")
def draw_by_key():
    with samplerd() as daemon:
        made = daemon.api.create(weights={f"variant-{arm}": arm + 1 for arm in range(10)})
        path = f"{made.path}/draws"
        ours, theirs = program.interleave(draws_from(daemon, f"{path}?key=user-4242", 1),
                                          draws_from(daemon, path, 1), rounds=7)
    yield versus("", "req/s", rates(ours), "a plain draw", rates(theirs), 0.9)
    yield versus(", server's CPU time", "µs", [outcome.server_us for outcome in ours],
                 "a plain draw", [outcome.server_us for outcome in theirs])


@program.benchmark("1,000,000 draws as binary")
def binary_draws():
    return against_fixed_reply(MILLION, BULK_CONNECTIONS, BINARY, target=0.3)


@program.benchmark("Registering 1e6 weights from JSON, durably")
def registration():
    body = json_body(MILLION)
    with samplerd() as daemon, file_holding(body) as path:
        ours, theirs = program.interleave(
            lambda: 1e3 * time_registration(daemon.api, body, "application/json", MILLION)[0],
            lambda: 1e3 * run_peer("jansson_parse", path, MILLION), rounds=7)
    yield versus("", "ms", ours, "jansson, parsing only", theirs, 3)


@program.benchmark(f"Durable one-weight patches from {WRITERS} clients")
def patches():
    seconds = 2 * ROUND
    with samplerd() as daemon, scratch_folder() as folder:
        distribution = register(daemon.api, MILLION)
        writers = Wrk(daemon, f"{distribution.path}/weights", WRITERS, patch=MILLION)
        ours, theirs = program.interleave(
            lambda: writers.run(seconds),
            lambda: run_peer("sqlite_commits", f"{folder}/rows.db", seconds))
        daemon.kill()
        daemon.start()
        kept = distribution.describe().expect()["version"] - 1
    answered = sum(outcome.replies for outcome in ours)
    assert kept >= answered, f"{answered} patches were answered, but only {kept} are stored"
    yield versus("", "writes/s", rates(ours), "SQLite, a commit a row", theirs, 2)


if __name__ == "__main__":
    program.main()
