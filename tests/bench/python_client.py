"""What a call costs a Python program, with the daemon's share included."""

import contextlib
import http.client
import json
import time
import urllib.parse

import numpy

from rig.inputs import MILLION, weights
from rig.rows import Program, versus
from rig.servers import samplerd as daemon
from samplerd import Client

program = Program("Python client")


@contextlib.contextmanager
def table_and_peer():
    """A handle, and a function that gets its draws with the standard library's client."""
    with daemon() as running, Client(running.url, token="") as client:
        table = client.create(weights=weights(MILLION))
        address = urllib.parse.urlsplit(client.url).netloc
        with contextlib.closing(http.client.HTTPConnection(address)) as plain:
            def get(query, accept):
                plain.request("GET", f"/v1/distributions/{table.id}/draws?{query}",
                              headers={"Accept": accept})
                return plain.getresponse().read()

            yield table, get


def microseconds(call, times):
    def measure():
        began = time.perf_counter()
        for _ in range(times):
            call()
        return 1e6 * (time.perf_counter() - began) / times

    return measure


@program.benchmark("A plain draw()")
def plain_draw():
    """The target keeps the lead that the client has always had over http.client."""
    with table_and_peer() as (table, get):
        ours, theirs = program.interleave(
            microseconds(table.draw, 300),
            microseconds(lambda: numpy.frombuffer(get("", "application/octet-stream"), "<u4"), 300),
            rounds=15)
    yield versus("", "µs", ours, "http.client", theirs, 1.8)


@program.benchmark("1,000 draws with probabilities, as arrays")
def probabilities():
    with table_and_peer() as (table, get):
        def as_json():
            reply = json.loads(get("count=1000&probabilities=true", "application/json"))
            return numpy.array(reply["draws"]), numpy.array(reply["probabilities"])

        ours, theirs = program.interleave(
            microseconds(lambda: table.sample(1000, probabilities=True), 200),
            microseconds(as_json, 40), rounds=15)
    yield versus("", "µs", ours, "http.client and JSON", theirs, 8)


@program.benchmark("A draw from iter_draws()")
def iterating():
    with table_and_peer() as (table, _):
        draws = table.iter_draws()
        ours, theirs = program.interleave(microseconds(lambda: next(draws), 100_000),
                                          microseconds(table.draw, 300), rounds=9)
    yield versus("", "µs", ours, "a call of draw()", theirs, 100)


if __name__ == "__main__":
    program.main()
