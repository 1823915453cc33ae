"""A replay buffer of large items as CBOR, against Redis. One client sends prepared requests to
each, and takes in the replies without decoding them."""

import itertools
import re
import socket
import time
import urllib.parse

import cbor2
import numpy

from harness.timing import PATIENCE
from populations import both_durable
from rig.load import ROUND
from rig.rows import Program, versus

program = Program("Populations")

CBOR = "application/cbor"
FRAME_BYTES, CAPACITY, ADDED, DRAWN = 56_000, 1000, 100, 256
LONGEST_REPLY = 2 * DRAWN * FRAME_BYTES


def http_request(method, path, body=b"", accept="*/*"):
    return (f"{method} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: {accept}\r\n"
            f"Content-Type: {CBOR}\r\nContent-Length: {len(body)}\r\n\r\n").encode() + body


def http_reply_size(start):
    head = start[:start.index(b"\r\n\r\n") + 4]
    assert head.startswith(b"HTTP/1.1 200"), start
    return len(head) + int(re.search(rb"Content-Length: (\d+)", head)[1])


def redis_request(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


def redis_reply_size(start):
    if start == b"+OK\r\n":
        return len(start)
    count, each = b"*%d\r\n" % DRAWN, b"$%d\r\n" % FRAME_BYTES
    assert (count + each).startswith(start[:len(count + each)]), start
    return len(count) + DRAWN * (len(each) + FRAME_BYTES + 2)


def exchanges(server, requests, reply_size):
    """A measure: requests a second, over a round that sends each of them at least once."""
    room = memoryview(bytearray(LONGEST_REPLY))

    def measure():
        address = urllib.parse.urlsplit(server.url)
        with socket.create_connection((address.hostname, address.port), PATIENCE) as connection:
            began = time.perf_counter()
            for done, request in enumerate(itertools.cycle(requests), 1):
                connection.sendall(request)
                received = connection.recv_into(room)
                size = reply_size(bytes(room[:min(received, 1024)]))
                while received < size:
                    more = connection.recv_into(room[received:])
                    assert more, "the reply is cut short"
                    received += more
                if (seconds := time.perf_counter() - began) > ROUND and done >= len(requests):
                    return done / seconds

    return measure


@program.benchmark("Items of 56 KB as CBOR")
def large_items():
    random = numpy.random.default_rng(1)
    frames = {b"%d" % key: random.bytes(FRAME_BYTES) for key in range(CAPACITY)}
    keys = list(frames)
    batches = [keys[first:first + ADDED] for first in range(0, CAPACITY, ADDED)]
    with both_durable() as (daemon, redis):
        path = daemon.api.create(weights=[], capacity=CAPACITY).path
        adds = [http_request("POST", f"{path}/items", cbor2.dumps(
            {"items": [{"value": 1, "data": frames[key]} for key in batch]})) for batch in batches]
        sets = [redis_request(b"MSET", *(word for key in batch for word in (key, frames[key])))
                for batch in batches]
        ours, theirs = program.interleave(exchanges(daemon, adds, http_reply_size),
                                          exchanges(redis, sets, redis_reply_size))
        yield versus(f", adding {ADDED} durably", "req/s", ours, "Redis MSET, appendfsync always",
                     theirs, 0.5)

        target = f"{path}/draws?count={DRAWN}&include=data"
        sample = cbor2.loads(daemon.api.get(target, accept=CBOR).expect())["data"]
        assert len(sample) == DRAWN and set(sample) <= set(frames.values())
        gets = [redis_request(b"MGET", *(keys[at] for at in random.integers(CAPACITY, size=DRAWN)))
                for _ in range(10)]
        ours, theirs = program.interleave(
            exchanges(daemon, [http_request("GET", target, accept=CBOR)], http_reply_size),
            exchanges(redis, gets, redis_reply_size))
        yield versus(f", drawing {DRAWN}", "req/s", ours, "Redis MGET", theirs, 1)


if __name__ == "__main__":
    program.main()
