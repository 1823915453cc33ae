"""Selection over HTTP, against what a Python program would do in its own process, and against the
daemon's own independent draws.

Against Python, our times are the client's: they include encoding the request and decoding the
reply. The JSON rows use http.client. The others use the project's client, and start from a NumPy
array. A row that sends the values in every request cannot beat NumPy on few items, or any peer if
it sends JSON: the round trip, or json.dumps(), alone takes longer than the peer's whole call.
"""

import contextlib
import functools
import http.client
import itertools
import json
import random
import statistics
import time
import types
import urllib.parse

import numpy
from deap import base, tools

from harness import DISTRIBUTIONS
from rig.inputs import BINARY, MILLION, weights
from rig.load import CONNECTIONS, ROUND, Wrk, rates
from rig.rows import Program, versus
from rig.servers import samplerd
from samplerd import Client

program = Program("Selection")

DRAWS = 1000
POPULATION = 10_000
CLIENT_ROUND = 0.2  # seconds


class Maximised(base.Fitness):
    weights = (1,)


@contextlib.contextmanager
def connected():
    with samplerd() as daemon, Client(daemon.url, token="") as client:
        yield client


def median_ms(select):
    """Of as many calls as fit a round, and at least one."""
    times, deadline = [], time.perf_counter() + program.size(CLIENT_ROUND, 0)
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
    array = weights(POPULATION).astype("<f8")
    fitness = array.tolist()
    population = [types.SimpleNamespace(fitness=Maximised((value,))) for value in fitness]

    def as_json():
        body = json.dumps({"fitness": fitness, "count": DRAWS // 2}).encode()
        plain.request("POST", "/v1/parents", body, {"Content-Type": "application/json"})
        return list(itertools.chain(*json.load(plain.getresponse())["parents"]))

    def as_binary():
        pairs = client.one_shot(fitness=array).parents(DRAWS // 2)
        return [population[index] for index in pairs.ravel().tolist()]

    def by_numpy():
        sums = array.cumsum()
        return sums.searchsorted(generator.random(DRAWS) * sums[-1], side="right")

    generator = numpy.random.default_rng(1)
    with connected() as client:
        address = urllib.parse.urlsplit(client.url).netloc
        with contextlib.closing(http.client.HTTPConnection(address)) as plain:
            in_json, in_binary, deap, choices, searchsorted = take_turns(
                as_json, as_binary,
                lambda: tools.selRoulette(population, DRAWS),
                lambda: random.choices(population, fitness, k=DRAWS),
                by_numpy)
    yield versus(", fitness sent as JSON", "ms", in_json, "DEAP selRoulette", deap, 100)
    yield versus(", fitness sent as binary", "ms", in_binary, "DEAP selRoulette", deap)
    yield versus(", as JSON, against Python (json.dumps alone is slower)", "ms", in_json,
                 "random.choices", choices)
    yield versus(", as binary, against Python", "ms", in_binary, "random.choices", choices, 1)
    yield versus(", as binary, against NumPy (the round trip alone is slower)", "ms", in_binary,
                 "NumPy cumsum and searchsorted", searchsorted)


def against_numpy(name, values, target=None):
    generator, chances = numpy.random.default_rng(1), values / values.sum()
    with connected() as client:
        table = client.create(weights=values)
        ours, theirs = take_turns(
            lambda: table.draw(DRAWS, replace=False),
            lambda: generator.choice(len(chances), DRAWS, replace=False, p=chances))
    return versus(name, "ms", ours, "NumPy Generator.choice", theirs, target)


def in_one_shot(values):
    """Both sides start from the bare weights, so ours uploads them and builds its table."""
    generator = numpy.random.default_rng(1)
    with connected() as client:
        ours, theirs = take_turns(
            lambda: client.one_shot(weights=values).draw(DRAWS, replace=False),
            lambda: generator.choice(len(values), DRAWS, replace=False, p=values / values.sum()))
    return versus(", in one shot", "ms", ours, "NumPy Generator.choice", theirs, 1)


@program.benchmark("1,000 of 1e6 without replacement")
def without_replacement():
    values = weights(MILLION)
    yield against_numpy("", values, target=20)
    yield in_one_shot(values)
    values[0] = 1e100
    yield against_numpy(", one giant weight", values)


def against_independent(method, count, requests, target):
    """Request rates on a million weights. `requests` maps each row's name to its resource."""
    with samplerd() as daemon:
        api = daemon.api
        table = api.created(api.post(f"{DISTRIBUTIONS}?method={method}&dtype=float64",
                                     content_type=BINARY, body=weights(MILLION).tobytes()))
        loads = [Wrk(daemon, f"{table.path}/{resource}", CONNECTIONS)
                 for resource in (f"draws?count={count}", *requests.values())]
        independent, *others = program.interleave(
            *(functools.partial(load.run, ROUND) for load in loads), rounds=3)
    for name, outcomes in zip(requests, others):
        yield versus(name, "req/s", rates(outcomes), f"samplerd, count={count}",
                     rates(independent), target)


@program.benchmark("256 draws from a cdf table of 1e6")
def spreads():
    requests = {f", {spread}": f"draws?count=256&spread={spread}"
                for spread in ("stratified", "systematic")}
    return against_independent("cdf", 256, requests, target=0.3)


@program.benchmark("A small request among 1e6")
def small_requests():
    requests = {": one pair of parents": "parents?count=1",
                ": 10 without replacement": "draws?count=10&replace=false"}
    return against_independent("alias", 1, requests, target=0.85)


if __name__ == "__main__":
    program.main()
