"""Selection over HTTP, against what a Python program would do in its own process.

Our times are the client's: they include encoding the request and decoding the reply.
"""

import contextlib
import functools
import http.client
import itertools
import json
import statistics
import time
import types
import urllib.parse

import numpy
from deap import base, tools

from harness import DISTRIBUTIONS
from rig.inputs import BINARY, MILLION
from rig.rows import Program, versus
from rig.servers import samplerd

program = Program("Selection")

DRAWS = 1000
POPULATION = 10_000
ROUND = 0.3  # seconds


class Maximised(base.Fitness):
    weights = (1,)


@contextlib.contextmanager
def poster():
    """A plain client, since the harness's would spend its time on checking the replies."""
    def post(path, body, content_type="application/json"):
        connection.request("POST", path, body, {"Content-Type": content_type})
        reply = connection.getresponse()
        content = json.load(reply)
        assert reply.status in (200, 201), content
        return content

    with samplerd() as daemon:
        address = urllib.parse.urlsplit(daemon.url).netloc
        with contextlib.closing(http.client.HTTPConnection(address)) as connection:
            yield post


def median_ms(select):
    """Of as many calls as fit a round, and at least one."""
    times, deadline = [], time.perf_counter() + program.size(ROUND, 0)
    while not times or time.perf_counter() < deadline:
        start = time.perf_counter()
        chosen = select()
        times.append(time.perf_counter() - start)
        assert len(chosen) == DRAWS
    return 1000 * statistics.median(times)


def take_turns(*selectors):
    return program.interleave(*(functools.partial(median_ms, select) for select in selectors))


@program.benchmark("1,000 parents of 10,000")
def parents():
    array = numpy.random.default_rng(1).random(POPULATION).astype("<f8")
    fitness = array.tolist()
    population = [types.SimpleNamespace(fitness=Maximised((value,))) for value in fitness]

    def mate(query, *upload):
        pairs = post(f"/v1/parents?count={DRAWS // 2}{query}", *upload)["parents"]
        return list(itertools.chain(*pairs))

    with poster() as post:
        as_json, as_binary, theirs = take_turns(
            lambda: mate("", json.dumps({"fitness": fitness}).encode()),
            lambda: mate("&scale=fitness", array.tobytes(), BINARY),
            lambda: tools.selRoulette(population, DRAWS))
    yield versus(", fitness sent as JSON", "ms", as_json, "DEAP selRoulette", theirs, 100)
    yield versus(", fitness sent as binary", "ms", as_binary, "DEAP selRoulette", theirs)


def against_numpy(name, weights, target=None):
    generator, chances = numpy.random.default_rng(1), weights / weights.sum()
    with poster() as post:
        table = post(DISTRIBUTIONS, weights.astype("<f8").tobytes(), BINARY)
        path, options = f"{DISTRIBUTIONS}/{table['id']}/draws", {"count": DRAWS, "replace": False}
        ours, theirs = take_turns(
            lambda: post(path, json.dumps(options).encode())["draws"],
            lambda: generator.choice(len(chances), DRAWS, replace=False, p=chances))
    return versus(name, "ms", ours, "NumPy Generator.choice", theirs, target)


@program.benchmark("1,000 of 1e6 without replacement")
def without_replacement():
    weights = numpy.random.default_rng(1).random(MILLION)
    yield against_numpy("", weights, target=20)
    weights[0] = 1e100
    yield against_numpy(", one giant weight", weights)


if __name__ == "__main__":
    program.main()
