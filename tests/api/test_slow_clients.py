"""Slow, stalled and vanishing clients block no one, and too many at once are told to come back."""

import contextlib
import os
import socket
import sqlite3
import struct
import time

import pytest

from harness import DISTRIBUTIONS, Wire, wait_until

pytestmark = [pytest.mark.concurrent, pytest.mark.one_store]

MEMORY_USED = "samplerd_memory_used_bytes"

# Far more than a socket's buffers hold.
LARGE_REPLY = 8_000_000


def send_nothing(wire, made):
    pass


def send_half_a_head(wire, made):
    wire.send(b"GET /healthz HTTP/1.1\r\nX-Slow: ")


def send_half_a_body(wire, made):
    wire.send_head("PUT", made.path, "Content-Length: 1000000")
    wire.send(b"[1, ")


def send_half_a_chunk(wire, made):
    wire.send_head("PUT", made.path, "Transfer-Encoding: chunked")
    wire.send(b"fffff\r\n[1, ")


def stay_after_a_reply(wire, made):
    wire.send_head("GET", "/healthz")
    wire.reply().expect()


def leave_a_reply_unread(wire, made):
    wire.send_head("GET", f"{made.path}/draws?count={LARGE_REPLY // 4}",
                   "Accept: application/octet-stream")
    wire.await_reply()


STALLS = [send_nothing, send_half_a_head, send_half_a_body, send_half_a_chunk, stay_after_a_reply,
          leave_a_reply_unread]


def count_sockets(daemon):
    folder, count = f"/proc/{daemon.pid}/fd", 0
    for name in os.listdir(folder):
        with contextlib.suppress(FileNotFoundError):
            count += os.readlink(f"{folder}/{name}").startswith("socket:")
    return count


def await_no_clients(daemon):
    daemon.api.close()
    wait_until(lambda: count_sockets(daemon) == 1, "all but the listening socket to be closed")


def relaunch_with_one_table(launch, **settings):
    """Registers it before the short timeouts apply, which a busy machine could run into."""
    daemon = launch()
    made = daemon.api.create(weights=[1])
    return daemon.restart(**settings), made


def test_stalled_clients_block_no_one(launch):
    api = launch(threads=1, idle_timeout="10m", request_timeout="10m").api
    made = api.create(weights=[1])
    with contextlib.ExitStack() as wires:
        for stall in STALLS * 4:
            stall(wires.enter_context(Wire(api.url)), made)
        made.update(append=[1], set=[[0, 0]]).expect()
        assert made.draws(3) == [1, 1, 1]


def test_stalled_clients_time_out(launch):
    daemon, made = relaunch_with_one_table(launch, idle_timeout="1s")
    with contextlib.ExitStack() as wires:
        for stall in STALLS:
            stall(wires.enter_context(Wire(daemon.url)), made)
        await_no_clients(daemon)
    assert made.read()["version"] == 1


@pytest.mark.parametrize("begin, setting", [
    (send_half_a_head, "idle_timeout"),
    (send_half_a_body, "request_timeout"),
    (send_half_a_chunk, "request_timeout"),
])
def test_a_trickle_does_not_keep_a_connection(launch, begin, setting):
    daemon, made = relaunch_with_one_table(launch, **{setting: "300ms"})
    with Wire(daemon.url) as wire, pytest.raises(ConnectionError):
        begin(wire, made)
        for _ in range(1000):
            wire.send(b" ")
            time.sleep(0.02)


def test_a_download_has_a_deadline_too(launch):
    daemon, made = relaunch_with_one_table(launch, request_timeout="500ms", idle_timeout="10m")
    with Wire(daemon.url) as wire:
        leave_a_reply_unread(wire, made)
        await_no_clients(daemon)
        assert len(wire.read_until_closed()) < LARGE_REPLY


@pytest.mark.parametrize("reset", [False, True])
def test_vanished_clients_are_noticed_at_once_and_leave_nothing(launch, reset):
    daemon = launch(idle_timeout="10m", request_timeout="10m")
    made = daemon.api.create(weights=[1])
    before = daemon.api.metric(MEMORY_USED)
    for stall in STALLS * 3:
        with Wire(daemon.url) as wire:
            wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
            stall(wire, made)
    await_no_clients(daemon)
    wait_until(lambda: daemon.api.metric(MEMORY_USED) <= before, "memory to be freed")
    assert made.read()["version"] == 1


@contextlib.contextmanager
def commits_held_up(store):
    with contextlib.closing(sqlite3.connect(f"{store}/samplerd.db", timeout=60)) as database:
        database.execute("BEGIN IMMEDIATE")
        yield


def assert_told_to_come_back(reply):
    reply.problem("unavailable")
    assert int(reply.headers["Retry-After"]) >= 1


def test_requests_beyond_max_pending_are_told_to_come_back(launch, store):
    api = launch(max_pending=3, store_timeout="10m").api
    made, body = api.create(weights=[1]), b'{"add": [[0, 1]]}'
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(Wire(api.url)) for _ in range(10)]
        with commits_held_up(store):
            for wire in wires:
                wire.send_head("PATCH", f"{made.path}/weights", f"Content-Length: {len(body)}")
                wire.send(body)
            wait_until(lambda: sum(wire.has_reply() for wire in wires) == 7, "the refusals")
            assert made.draws(1) == [0]
            api.get("/healthz").expect()
        replies = sorted((wire.reply() for wire in wires), key=lambda reply: reply.status)
    assert [reply.status for reply in replies[:3]] == [200] * 3
    for reply in replies[3:]:
        assert_told_to_come_back(reply)
    assert made.read()["weights"] == [4]


def test_a_write_does_not_wait_for_the_store_for_ever(launch, store):
    daemon, made = relaunch_with_one_table(launch, store_timeout="200ms")
    with commits_held_up(store):
        assert_told_to_come_back(made.update(add=[[0, 1]]))
    assert made.read()["weights"] == [1]


def test_connections_beyond_max_connections_are_told_to_come_back(launch):
    daemon = launch(max_connections=4)
    with contextlib.ExitStack() as wires:
        for _ in range(4):
            stay_after_a_reply(wires.enter_context(Wire(daemon.url)), None)
        assert_told_to_come_back(daemon.api.get(DISTRIBUTIONS))
    await_no_clients(daemon)
    wait_until(lambda: daemon.api.get(DISTRIBUTIONS).status == 200, "room for a connection")
