#!/usr/bin/python3
"""Schedules a job shop with workers that share one population, while some of them are killed.

A birth is two requests: fetch parents with their genomes, and add the child. The daemon compares
and evicts in one atomic step, so workers need no coordinator and may come and go at any moment.
The main process only starts them, kills them and prints the result. Run the same command on more
machines, and their workers join in. The population expires a minute after its last birth.

The problem is Fisher and Thompson's 6 by 6 job shop, whose shortest schedule takes 55 units of
time. A genome lists jobs, and the nth mention of a job stands for its nth operation.

Usage: examples/async_workers.py [URL] [--name NAME] [--workers N] [--births N] [--kills N]
"""

import argparse
import contextlib
import multiprocessing
import random
import time

import samplerd

JOBS = [  # the machine and the duration of each operation, in order
    [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
    [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
    [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
    [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
    [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
    [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
]
MACHINES = 6
CAPACITY = 100
DEFINITION: samplerd.Registration = {
    "fitness": [], "capacity": CAPACITY, "evict": "worst", "ttl_seconds": 60,
    "selection": {"scheme": "tournament", "size": 2, "goal": "min"},
}
LOCAL_MOVES = 150


def makespan(genome: list[int]) -> int:
    """When the last job ends, if every operation starts as soon as it can."""
    operations = [iter(job) for job in JOBS]
    job_ends, machine_ends = [0] * len(JOBS), [0] * MACHINES
    for job in genome:
        machine, duration = next(operations[job])
        job_ends[job] = machine_ends[machine] = max(job_ends[job], machine_ends[machine]) + duration
    return max(job_ends)


def random_genome() -> list[int]:
    return random.sample(range(len(JOBS)), len(JOBS) * MACHINES, counts=[MACHINES] * len(JOBS))


def cross(mother: list[int], father: list[int]) -> list[int]:
    """Half the jobs keep the mother's places. The others fill the gaps in the father's order."""
    kept = random.sample(range(len(JOBS)), len(JOBS) // 2)
    others = (job for job in father if job not in kept)
    return [job if job in kept else next(others) for job in mother]


def improve(genome: list[int]) -> tuple[int, list[int]]:
    """Local search: moves one operation at a time, and keeps each move that does no harm."""
    length = makespan(genome)
    for _ in range(LOCAL_MOVES):
        moved = genome.copy()
        moved.insert(random.randrange(len(genome)), moved.pop(random.randrange(len(genome))))
        if (new_length := makespan(moved)) <= length:
            length, genome = new_length, moved
    return length, genome


def work(population: samplerd.Population, births: int) -> None:
    """Every birth raises the population's version by one, so all workers know when to stop."""
    while True:
        genome = random_genome()
        with contextlib.suppress(samplerd.NotEnoughItems):  # it is still empty
            parents = population.sample_parents(include="data", seed=random.getrandbits(64))
            if parents.version > births:
                return
            if parents.version > CAPACITY:
                genome = cross(*parents.data[0])
        population.add(*improve(genome))


def main() -> None:
    parser = argparse.ArgumentParser(description="Asynchronous workers on one population.")
    parser.add_argument("url", nargs="?")
    parser.add_argument("--name", default="job-shop", help="of the population to start or join")
    parser.add_argument("--workers", type=int, default=4)
    parser.add_argument("--births", type=int, default=600)
    parser.add_argument("--kills", type=int, default=5)
    options = parser.parse_args()

    population = samplerd.Client(options.url).population(options.name, **DEFINITION)

    def start() -> multiprocessing.Process:
        worker = multiprocessing.Process(target=work, args=(population, options.births),
                                         daemon=True)
        worker.start()
        return worker

    workers = [start() for _ in range(options.workers)]
    for kill in range(1, options.kills + 1):
        due = options.births * kill // (options.kills + 1)
        while (version := population.describe().version) <= due:
            if not any(worker.is_alive() for worker in workers):
                break
            time.sleep(0.02)
        workers.pop(0).kill()
        workers.append(start())
        print(f"killed a worker after {version - 1} births, and started another")
    for worker in workers:
        worker.join()

    best = population.best(include="data")
    print(f"makespan {makespan(best.data[0])}:", *best.data[0])


if __name__ == "__main__":
    main()
