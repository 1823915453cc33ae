#!/usr/bin/python3
"""Finds a short tour of European capitals with DEAP, while samplerd selects the parents.

Each generation, the coordinator uploads the fitnesses. Every worker process then fetches its own
slice of one seeded stream of parents, and breeds and evaluates their children. So a seed gives the
same run with any number of workers.
"""

import argparse
import concurrent.futures
import dataclasses
import functools
import math
import random
import uuid

from deap import tools

import samplerd

CAPITALS = {  # degrees north and east
    "Amsterdam": (52.37, 4.90), "Athens": (37.98, 23.73), "Berlin": (52.52, 13.40),
    "Bern": (46.95, 7.45), "Bucharest": (44.43, 26.10), "Budapest": (47.50, 19.04),
    "Copenhagen": (55.68, 12.57), "Dublin": (53.35, -6.26), "Helsinki": (60.17, 24.94),
    "Lisbon": (38.72, -9.14), "London": (51.51, -0.13), "Madrid": (40.42, -3.70),
    "Oslo": (59.91, 10.75), "Paris": (48.86, 2.35), "Prague": (50.08, 14.44),
    "Rome": (41.90, 12.50), "Warsaw": (52.23, 21.01),
}
EARTH_RADIUS_KM = 6371
PAIRS = 100
SELECTION = {"scheme": "tournament", "size": 3, "goal": "min"}
CROSSOVER_RATE = 0.7
MUTATION_RATE = 0.4


def great_circle(start: tuple[float, float], end: tuple[float, float]) -> float:
    north1, east1, north2, east2 = map(math.radians, start + end)
    haversine = (math.sin((north2 - north1) / 2) ** 2
                 + math.cos(north1) * math.cos(north2) * math.sin((east2 - east1) / 2) ** 2)
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(haversine))


DISTANCES = [[round(great_circle(a, b)) for b in CAPITALS.values()] for a in CAPITALS.values()]


@dataclasses.dataclass(frozen=True, order=True)
class Tour:
    length: int
    stops: list[int]


def evaluate(stops: list[int]) -> Tour:
    return Tour(sum(DISTANCES[stops[i - 1]][stop] for i, stop in enumerate(stops)), stops)


def mate(mother: Tour, father: Tour) -> list[Tour]:
    children = list(mother.stops), list(father.stops)
    if random.random() < CROSSOVER_RATE:
        tools.cxOrdered(*children)
    for child in children:
        if random.random() < MUTATION_RATE:  # reverse a stretch, which undoes a crossing
            start, end = sorted(random.sample(range(len(child) + 1), 2))
            child[start:end] = reversed(child[start:end])
    return [evaluate(child) for child in children]


def breed(fitness: samplerd.Distribution, population: list[Tour], seed: int,
          pairs: range) -> list[Tour]:
    """A worker's job. `fitness` is pinned, so the indices are of this very population."""
    children = []
    parents = fitness.parents(len(pairs), seed=seed, offset=pairs.start)
    for pair, (mother, father) in zip(pairs, parents):
        random.seed(f"{seed}/{pair}")  # DEAP's operators use the global generator
        children += mate(population[mother], population[father])
    return children


def evolve(client: samplerd.Client, seed: int, workers: int, generations: int) -> Tour:
    """The coordinator's job."""
    chance = random.Random(seed)
    cities = range(len(CAPITALS))
    population = [evaluate(chance.sample(cities, len(cities))) for _ in range(2 * PAIRS)]
    shares = [range(PAIRS * i // workers, PAIRS * (i + 1) // workers) for i in range(workers)]
    fitness = client.distribution(uuid.uuid4())

    with concurrent.futures.ProcessPoolExecutor(workers) as pool:
        for number in range(1, generations + 1):
            etag = fitness.replace(fitness=[tour.length for tour in population],
                                   selection=SELECTION, ttl_seconds=600).etag
            job = functools.partial(breed, fitness.pinned(etag), population, chance.getrandbits(64))
            children = [child for brood in pool.map(job, shares) for child in brood]
            population = [min(population), *children[1:]]
            mean = sum(tour.length for tour in population) / len(population)
            print(f"generation {number}: best {min(population).length} km, mean {mean:.1f} km")
    fitness.delete()
    return min(population)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=positive, default=4)
    parser.add_argument("--generations", type=positive, default=60)
    arguments = parser.parse_args()

    client = samplerd.Client(arguments.url)
    best = evolve(client, arguments.seed, arguments.workers, arguments.generations)
    names = list(CAPITALS)
    print(f"{best.length} km:", ", ".join(names[stop] for stop in best.stops))


if __name__ == "__main__":
    main()
