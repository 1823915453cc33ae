"""Long jobs hold up nobody else, and end when nobody waits for them.

Nothing here is timed. A long draw would take many seconds, and is never waited for: what is
answered while it has no reply has passed it.
"""

import contextlib
import json
import pathlib

import pytest

from harness import Wire, wait_until

pytestmark = pytest.mark.concurrent

WORKERS, LONG_JOBS, SLOW_WRITERS = 32, 8, 3
ROWS, CASES = 200, 200

# Rows that tie on nearly every case keep lexicase busy to the last one.
HARD = {"fitness": [[int(row == case) for case in range(CASES)] for row in range(ROWS)],
        "selection": {"scheme": "lexicase", "goal": "min"}}
LONG, MEDIUM = 3_000_000, 50_000  # draws for many seconds, and for a fraction of one


@pytest.fixture
def daemon(launch):
    return launch(threads=1, store_timeout="1m")


@pytest.fixture
def begin(daemon):
    """begin(method, path, body) sends a request, and returns its connection."""
    with contextlib.ExitStack() as wires:
        def send(method, path, body):
            wire = wires.enter_context(Wire(daemon.url))
            wire.send_request(method, path, json.dumps(body).encode())
            return wire

        yield send


def await_pending(api, count):
    wait_until(lambda: api.metric("samplerd_pending_requests") == count, f"{count} to be pending")


def cpu_ms(daemon, thread_name):
    """Of each thread with that name."""
    return [int((task / "schedstat").read_text().split()[0]) / 1e6
            for task in pathlib.Path(f"/proc/{daemon.pid}/task").iterdir()
            if (task / "comm").read_text().strip() == thread_name]


def await_long_jobs(daemon, count):
    wait_until(lambda: sum(ms > 100 for ms in cpu_ms(daemon, "worker")) >= count, "long jobs")


def test_writes_that_wait_for_long_draws_hold_no_thread(daemon, begin):
    api = daemon.api
    busy = [api.create(**HARD) for _ in range(SLOW_WRITERS + 1)]
    drawing = [begin("POST", f"{made.path}/draws", {"count": LONG}) for made in busy]
    await_long_jobs(daemon, len(busy))
    patching = [begin("PATCH", f"{made.path}/weights", {"remove": [0]}) for made in busy]
    await_pending(api, 2 * len(busy))
    queued = [begin("POST", f"{busy[0].path}/draws", {"count": 5}) for _ in range(WORKERS + 1)]

    other = api.create(weights=[1] * 100_000)
    other.update(set=[[index, 2] for index in range(0, 100_000, 10)]).expect()
    other.draws(100_000)
    assert not any(wire.has_reply() for wire in drawing + patching)

    for wire in drawing:
        wire.close()
    assert [wire.reply().expect()["size"] for wire in patching] == [ROWS - 1] * len(busy)
    assert all(len(wire.reply().expect()["draws"]) == 5 for wire in queued)


def test_brief_jobs_pass_more_long_ones_than_there_are_workers(daemon, begin):
    api, path = daemon.api, f"{daemon.api.create(**HARD).path}/draws"
    long = [begin("POST", path, {"count": LONG}) for _ in range(WORKERS + 1)]
    await_pending(api, len(long))
    assert len(api.post("/v1/draws", {"log_pdf": "-x^4"}).expect()["draws"]) == 1
    api.create(weights=[1] * 10_000).draws(20_000)
    assert not any(wire.has_reply() for wire in long)

    for wire in long[1:]:
        wire.reset()
    await_pending(api, 1)
    assert not long[0].has_reply()


@pytest.mark.one_store
@pytest.mark.parametrize("is_one_shot", [False, True])
def test_a_draw_that_gave_way_is_made_later_from_the_same_seed(daemon, begin, is_one_shot):
    api, made = daemon.api, daemon.api.create(**HARD)
    path, options = f"{made.path}/draws", {"count": MEDIUM, "seed": 5}
    long = [begin("POST", path, {"count": LONG}) for _ in range(LONG_JOBS)]
    await_long_jobs(daemon, LONG_JOBS)
    later = begin("POST", *(("/v1/draws", HARD | options) if is_one_shot else (path, options)))
    leaving = begin("POST", path, {"count": LONG})
    await_pending(api, LONG_JOBS + 2)
    wait_until(lambda: sum(ms > 50 for ms in cpu_ms(daemon, "worker")) >= LONG_JOBS + 2, "trials")
    leaving.close()
    await_pending(api, LONG_JOBS + 1)
    for wire in long:
        wire.close()
    assert later.reply().expect()["draws"] == api.post(path, options).expect()["draws"]


@pytest.mark.one_store
def test_a_batch_stops_when_its_client_leaves(daemon, begin):
    made, other = daemon.api.create(**HARD), daemon.api.create(weights=[1])
    wire = begin("POST", "/v1/batch", {"requests": [{"path": f"{made.path}/draws?count={LONG}"},
                                                    {"method": "DELETE", "path": other.path}]})
    wire.finish_sending()
    assert [each["status"] for each in wire.reply().expect()["replies"]] == [503, 503]
    other.describe().expect()


@pytest.mark.one_store
def test_a_batch_begins_no_long_work_after_five_seconds_of_it(api):
    long, small = (f"{made.path}/draws" for made in (api.create(**HARD), api.create(weights=[1])))
    requests = [{"path": f"{long}?count={MEDIUM}"}] * 199 + [{"path": small}]
    first, *_, refused, last = api.post("/v1/batch", {"requests": requests}).expect()["replies"]
    assert [each["status"] for each in (first, refused, last)] == [200, 422, 200]
    assert "seconds of work" in refused["body"]["detail"]


@pytest.mark.one_store
def test_a_small_body_that_expands_is_not_decoded_on_an_http_thread(launch):
    daemon = launch(threads=1, memory_limit="1G")
    [before] = cpu_ms(daemon, "http")
    for _ in range(5):
        daemon.api.define(fitness=[[1] * 2500] + [None] * 1300, capacity=1).problem("bad_field")
    assert cpu_ms(daemon, "http")[0] - before < sum(cpu_ms(daemon, "worker"))


@pytest.mark.one_store
@pytest.mark.parametrize("fields, code", [
    ({}, "no_positive_weight"),
    ({"selection": {"scheme": "nsga2"}}, "no_positive_weight"),
    ({"capacity": 2}, "bad_field"),
    ({"capacity": 200, "selection": {"scheme": "lexicase"}}, "over_limit"),
    ({"capacity": 5, "selection": {"scheme": "roulette"}}, "unsupported"),
    ({"capacity": 5, "data": [1]}, "bad_field"),
], ids=str)
def test_nulls_that_stand_for_long_rows_are_refused_before_they_are_expanded(launch, fields, code):
    """Expanding them would run out of memory."""
    sent = {"fitness": [None] * 5, "columns": 2**24, "selection": {"scheme": "rank"}} | fields
    launch(memory_limit="64M").api.define(**sent).problem(code)
