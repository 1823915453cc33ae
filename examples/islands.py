#!/usr/bin/python3
"""Evolves programs on islands, and now and then restarts the worst island from the best program.

A birth awaits its parents and its write, and could as well await a language model. A child carries
its parents' epoch, so one that was bred before a reset stays out of the new island.

Usage: examples/islands.py [URL]
"""

import asyncio
import random
import sys
from collections.abc import Iterator

import samplerd

ISLANDS, WORKERS, BIRTHS, BIRTHS_BETWEEN_RESETS = 4, 8, 1200, 300
STEPS = ["+1", "-1", "+x", "-x", "*2", "*x"]  # a program applies some of these to 0, in turn


def error(program: str) -> float:
    """How far it is from x^3 + 2x + 1."""
    total = 0
    for x in range(-3, 4):
        result = 0
        for step in program.split():
            operand = x if step[1] == "x" else int(step[1])
            result = {"+": result + operand, "-": result - operand, "*": result * operand}[step[0]]
        total += abs(result - (x**3 + 2 * x + 1))
    return total


def breed(mother: str, father: str) -> str:
    head, tail = mother.split(), father.split()
    steps = head[:random.randint(0, len(head))] + tail[random.randint(0, len(tail)):]
    steps.insert(random.randint(0, len(steps)), random.choice(STEPS))
    return " ".join(steps[:12])


def founded_by(program: str) -> samplerd.Registration:
    return {"fitness": [error(program)], "data": [program], "capacity": 30, "evict": "worst",
            "selection": {"scheme": "tournament", "goal": "min"}, "ttl_seconds": 60}


async def ranked(islands: list[samplerd.AsyncPopulation]) -> list[tuple[float, str, int]]:
    """Each island's least error, the program that has it, and the island's number."""
    bests = await asyncio.gather(*(island.best(include="values,data") for island in islands))
    return sorted((best.values[0], best.data[0], number) for number, best in enumerate(bests))


async def work(islands: list[samplerd.AsyncPopulation], births: Iterator[int]) -> None:
    for birth in births:
        if birth % BIRTHS_BETWEEN_RESETS == 0:
            (_, champion, _), *_, (_, _, worst) = await ranked(islands)
            await islands[worst].replace(**founded_by(champion))
            print(f"island {worst} restarts from {champion}")
        island = random.choice(islands)
        parents = await island.sample_parents(include="data")
        child = breed(*parents.data[0])
        try:
            await island.add(error(child), child, if_epoch=parents.epoch)
        except samplerd.VersionMismatch:
            print("a child of the old island stays out")


async def main() -> None:
    async with samplerd.AsyncClient(sys.argv[1] if sys.argv[1:] else None) as client:
        islands = [await client.population(**founded_by("+1")) for _ in range(ISLANDS)]
        births = iter(range(1, BIRTHS))
        await asyncio.gather(*(work(islands, births) for _ in range(WORKERS)))
        least, program, _ = (await ranked(islands))[0]
        print(f"error {least:g}: {program}")


if __name__ == "__main__":
    asyncio.run(main())
