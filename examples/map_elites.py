#!/usr/bin/python3
"""MAP-Elites: for every place that a robot arm can reach, the smoothest pose that reaches it.

A cell is a label, and the daemon keeps the better pose of each. So the workers share nothing else,
and none can overwrite another's elite.

Usage: examples/map_elites.py [URL]
"""

import concurrent.futures
import sys
from typing import Any

import numpy
from numpy.typing import NDArray

import samplerd

JOINTS, GRID = 8, 16
WORKERS, GENERATIONS, BROOD = 4, 25, 50


def evaluated(angles: NDArray[numpy.float64]) -> dict[str, Any]:
    tip = numpy.exp(1j * angles.cumsum()).mean()  # within the unit circle
    row, column = (min(int((place + 1) / 2 * GRID), GRID - 1) for place in (tip.imag, tip.real))
    return {"label": f"{row}/{column}", "value": -angles.var(), "data": angles}


def work(archive: samplerd.Population) -> None:
    chance = numpy.random.default_rng()
    archive.add_items(map(evaluated, chance.uniform(-1, 1, (BROOD, JOINTS))), if_better=True)
    for _ in range(GENERATIONS):
        parents = archive.sample(BROOD, include="data").data  # one array, with a row for each
        archive.add_items(map(evaluated, chance.normal(parents, 0.2)), if_better=True)


def main() -> None:
    client = samplerd.Client(sys.argv[1] if sys.argv[1:] else None)
    archive = client.population("arm-elites", fitness=[], capacity=GRID**2, ttl_seconds=60,
                                selection={"scheme": "uniform"})
    with concurrent.futures.ProcessPoolExecutor(WORKERS) as pool:
        list(pool.map(work, [archive] * WORKERS))
    elites = archive.items()
    print(f"{elites.size} cells, with a mean variance of {-elites.values.mean():.3f}")


if __name__ == "__main__":
    main()
