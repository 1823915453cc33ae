#!/usr/bin/python3
"""Prints uniform random partitions of the set {1, ..., n}, one a line, by Stam's (1983) method.

Draw a number of urns from Dobinski's law, throw each element into a uniform urn, and forget the
urns that stay empty. Every one of the bell(n) partitions is then equally likely.

Usage: examples/set_partitions.py [URL] [--size N] [--count N] [--seed N]
"""

import argparse
import random

import samplerd

DOBINSKI = "k^n / (factorial(k) * e * bell(n))"  # infinitely many terms, as a textbook prints them


def scatter(size: int, urns: int, throws: random.Random) -> list[list[int]]:
    """The blocks come in the order of their least elements."""
    blocks: dict[int, list[int]] = {}
    for element in range(1, size + 1):
        blocks.setdefault(throws.randrange(urns), []).append(element)
    return list(blocks.values())


def main() -> None:
    parser = argparse.ArgumentParser(description="Uniform random set partitions.")
    parser.add_argument("url", nargs="?")
    parser.add_argument("--size", type=int, default=15, help="elements in the set")
    parser.add_argument("--count", type=int, default=5, help="partitions to print")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    law = samplerd.Client(options.url).one_shot(pmf=DOBINSKI, params={"n": options.size},
                                                support=[1, None])
    throws = random.Random(options.seed)
    for urns in law.draw(options.count, seed=options.seed):
        blocks = scatter(options.size, urns, throws)
        print(" | ".join(" ".join(map(str, block)) for block in blocks))


if __name__ == "__main__":
    main()
