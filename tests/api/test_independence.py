"""Slow work for one client does not hold up another's draws.

Nothing here is timed. With one HTTP thread, a draw that is sent after the slow request and answered
before it can only have gone past it.
"""

import struct

import pytest

from harness import Wire, wait_until

pytestmark = [pytest.mark.concurrent, pytest.mark.one_store]

# Enough that the slow request outlasts a pause of the test on a busy machine.
ITEMS = 3_000_000

# More than can slip in while the daemon is still reading the end of the slow request.
OVERTAKING_DRAWS = 20


@pytest.fixture
def api(launch):
    return launch(threads=1, memory_limit="1G").api


def assert_overtaken(wire, small):
    for _ in range(OVERTAKING_DRAWS):
        small.draws(1)
    assert not wire.has_reply()


def test_draws_go_on_from_the_old_version_during_a_build(api):
    made, body = api.create(weights=[1]), struct.pack("<d", 1) * ITEMS
    with Wire(api.url) as wire:
        wire.send_head("PUT", f"{made.path}?scale=fitness&scheme=rank&method=radix",
                       "Content-Type: application/octet-stream", f"Content-Length: {len(body)}")
        wire.send(body)
        wire.await_delivery()
        assert_overtaken(wire, made)
        assert wire.reply().expect()["size"] == ITEMS


def test_draws_go_on_during_a_large_draw(api):
    small, large = api.create(weights=[1]), api.create(log_pdf="-x^2")
    with Wire(api.url) as wire:
        wire.send_head("GET", f"{large.path}/draws?count={ITEMS}")
        assert_overtaken(wire, small)
        wire.await_reply()


def test_a_client_that_does_not_read_its_reply_holds_no_lock(api):
    made = api.create(weights=[1, 0])
    with Wire(api.url) as wire:
        wire.send_head("GET", f"{made.path}/draws?count={ITEMS}",
                       "Accept: application/octet-stream")
        wire.await_reply()
        made.update(set=[[0, 0], [1, 1]]).expect()
        assert made.draws(1) == [1]
        made.delete().expect(204)
        assert wire.reply().body == bytes(4 * ITEMS)


@pytest.mark.parametrize("leave", [Wire.close, Wire.reset])
def test_clients_that_leave_before_their_replies_leave_nothing_behind(api, leave):
    made = api.create(weights=[1] * 1000)
    for _ in range(10):
        drawing, writing = Wire(api.url), Wire(api.url)
        drawing.send_head("GET", f"{made.path}/draws?count=100000")
        writing.send_head("PATCH", f"{made.path}/weights", "Content-Length: 17")
        writing.send(b'{"add": [[0, 1]]}')
        made.draws(1)
        leave(drawing)
        leave(writing)
    made.delete().expect(204)
    wait_until(lambda: api.metric("samplerd_distributions_loaded") == 0, "the table to be freed")
