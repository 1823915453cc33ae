"""Slow work for one client does not hold up another's draws.

Nothing here is timed. With one HTTP thread, a draw that is sent after the slow request and answered
before it can only have gone past it.
"""

import contextlib
import pathlib
import sqlite3
import struct

import pytest

from harness import Wire, wait_until

pytestmark = [pytest.mark.concurrent, pytest.mark.one_store]

# A request that the daemon finished while the test was off the CPU shows nothing either way, so
# a larger one follows. A daemon that made draws wait would do so at every size.
SIZES = [500_000, 2_000_000, 8_000_000]

# More than can slip in while the daemon is still reading the end of the slow request.
OVERTAKING_DRAWS = 20


@pytest.fixture
def api(launch):
    return launch(threads=1, memory_limit="1G", store_timeout="1m").api


def is_overtaken(wire, small):
    wire.await_delivery()
    for _ in range(OVERTAKING_DRAWS):
        small.draws(1)
    return not wire.has_reply()


def test_draws_go_on_from_the_old_version_during_a_build(api):
    made = api.create(weights=[1])

    def build_is_overtaken(size):
        with Wire(api.url) as wire:
            wire.send_head("PUT", f"{made.path}?scale=fitness&scheme=rank&method=radix"
                                  "&dtype=float64",
                           "Content-Type: application/octet-stream", f"Content-Length: {8 * size}")
            wire.send(struct.pack("<d", 1) * size)
            overtaken = is_overtaken(wire, made)
            assert wire.reply().expect()["size"] == size
        return overtaken

    assert any(map(build_is_overtaken, SIZES))


def test_draws_go_on_during_a_large_draw(api):
    made = api.create(log_pdf="-x^2")

    def draw_is_overtaken(count):
        with Wire(api.url) as wire:
            wire.send_head("GET", f"{made.path}/draws?count={count}")
            return is_overtaken(wire, made)

    assert any(map(draw_is_overtaken, SIZES))


def test_draws_go_on_while_a_commit_waits_and_do_not_show_it(api, store):
    made = api.create(weights=[1, 0])
    [database] = pathlib.Path(store).glob("*.db")
    with Wire(api.url) as wire, contextlib.closing(sqlite3.connect(database)) as rival:
        rival.execute("BEGIN IMMEDIATE")
        wire.send_request("PATCH", f"{made.path}/weights", b'{"set": [[0, 0], [1, 1]]}')
        assert is_overtaken(wire, made)
        assert made.draws(50_000) == [0] * 50_000
        rival.rollback()
        wire.reply().expect()
    assert made.draws(1) == [1]


def test_a_client_that_does_not_read_its_reply_holds_no_lock(api):
    made, count = api.create(weights=[1, 0]), SIZES[-1]
    with Wire(api.url) as wire:
        wire.send_head("GET", f"{made.path}/draws?count={count}",
                       "Accept: application/octet-stream")
        wire.await_reply()
        made.update(set=[[0, 0], [1, 1]]).expect()
        assert made.draws(1) == [1]
        made.delete().expect(204)
        assert wire.reply().body == bytes(4 * count)


@pytest.mark.parametrize("leave", [Wire.close, Wire.reset])
def test_clients_that_leave_before_their_replies_leave_nothing_behind(api, leave):
    made = api.create(weights=[1] * 1000)
    for _ in range(10):
        drawing, writing = Wire(api.url), Wire(api.url)
        drawing.send_head("GET", f"{made.path}/draws?count=100000")
        writing.send_request("PATCH", f"{made.path}/weights", b'{"add": [[0, 1]]}')
        made.draws(1)
        leave(drawing)
        leave(writing)
    made.delete().expect(204)
    wait_until(lambda: api.metric("samplerd_distributions_loaded") == 0, "the table to be freed")
