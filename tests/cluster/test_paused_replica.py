"""A replica stops in the middle of a write, and keeps the lock of that one id."""

import contextlib
import json

import pytest

from harness import Wire, in_parallel, wait_until

MAX_PENDING = 16


@pytest.fixture
def locked(launch, relay):
    """A table whose lock is held until relay.deliver_commit(), which makes its weights [2, 0]."""
    die = launch(store=relay.url, store_timeout="60s").api.create(weights=[1, 0])
    relay.delay_next_commit()
    die.update(add=[[0, 1]]).problem("unavailable")
    return die


def start_write(replica, die):
    """Sends a patch, and does not wait for the reply."""
    wire = Wire(replica.url)
    wire.send_request("PATCH", f"{die.path}/weights", json.dumps({"add": [[1, 1]]}).encode())
    wire.await_delivery()
    return wire


def count_pending(replica):
    return replica.api.metric("samplerd_pending_requests")


def test_a_peer_writes_to_other_ids_meanwhile(launch, relay, locked):
    peer = launch(store_timeout="60s")
    with start_write(peer, locked) as waiting:
        wait_until(lambda: count_pending(peer), "a write to wait")
        for _ in range(20):
            other = peer.api.create(weights=[1, 0])
            other.update({"Idempotency-Key": "once"}, set=[[0, 0], [1, 1]]).expect()
            assert other.draws(1) == [1]
            other.delete().expect(204)
        assert locked.through(peer.api).draws(1) == [0]
        assert not waiting.has_reply()
        relay.deliver_commit()
        assert waiting.reply().expect()["version"] == 3
    assert locked.through(peer.api).read()["weights"] == [2, 1]


def test_waiting_writes_leave_room_and_end_when_their_clients_leave(launch, relay, locked):
    peer = launch(store_timeout="10m", max_pending=MAX_PENDING)
    die, other = locked.through(peer.api), peer.api.create(weights=[1])
    with contextlib.ExitStack() as clients:
        wires = [clients.enter_context(start_write(peer, die)) for _ in range(MAX_PENDING)]
        wait_until(lambda: sum(not wire.has_reply() for wire in wires) == MAX_PENDING // 4,
                   "all but a quarter of max_pending to be refused")
        for _ in range(2 * MAX_PENDING):
            die.update(add=[[1, 1]]).problem("unavailable", mentions="locked")
            other.update(add=[[0, 1]]).expect()
            assert die.draws(1) == other.draws(1) == [0]
        peer.api.get("/readyz").expect()

    wait_until(lambda: count_pending(peer) == 0, "the abandoned writes to end")
    relay.deliver_commit()
    assert die.update(add=[[0, 1]]).expect()["version"] == 3
    assert die.read()["weights"] == [3, 0]


def test_writes_that_have_waited_too_long_never_commit(launch, relay, locked):
    peer = launch(store_timeout="2s")
    die = locked.through(peer.api)
    for reply in in_parallel(lambda _: die.update(add=[[1, 1]]), 20):
        reply.problem("unavailable", mentions="nothing was changed")
    relay.deliver_commit()
    assert die.update(add=[[0, 1]]).expect()["version"] == 3
    assert die.read()["weights"] == [3, 0]


def test_waiting_writes_do_not_outlast_drain_timeout(launch, relay, locked):
    peer = launch(store_timeout="10m", drain_timeout="200ms")
    with contextlib.ExitStack() as waiting:
        for _ in range(20):
            waiting.enter_context(start_write(peer, locked))
        wait_until(lambda: count_pending(peer) == 20, "the writes to wait")
        peer.stop()
    relay.deliver_commit()
    assert locked.through(launch().api).update(add=[[0, 1]]).expect()["version"] == 3


def test_other_ids_expire_meanwhile(launch, relay, postgres, store):
    paused = launch(store=relay.url, store_timeout="60s")
    die = paused.api.create(weights=[1])
    relay.delay_next_commit()
    die.delete({"If-Match": '"none"'}).problem("unavailable")  # locks the id, and not its row
    paused.kill()
    postgres.sql("UPDATE samplerd_distributions SET expires_ms = 1", store)

    launch(store_timeout="10m").api.create(weights=[1], ttl_seconds=1)
    wait_until(lambda: postgres.sql("SELECT encode(id, 'hex') FROM samplerd_distributions", store)
               == die.id.replace("-", ""), "the other table to be deleted")
