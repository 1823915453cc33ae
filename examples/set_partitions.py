#!/usr/bin/python3
"""Prints uniform random partitions of the set {1, ..., n}, one a line, by Stam's (1983) method.

Draw a number of urns from Dobinski's law, throw each element into a uniform urn, and forget the
urns that stay empty. Every one of the bell(n) partitions is then equally likely.

Usage: examples/set_partitions.py [URL] [--size N] [--count N] [--seed N]
"""

import argparse
import json
import random
from urllib.request import Request, urlopen


def urn_counts(url: str, size: int, count: int, seed: int) -> list[int]:
    """Dobinski's law has infinitely many terms, and goes to the daemon as a textbook prints it."""
    body = {"pmf": "k^n / (factorial(k) * e * bell(n))", "params": {"n": size},
            "support": [1, None], "count": count, "seed": seed}
    with urlopen(Request(f"{url}/v1/draws", json.dumps(body).encode())) as reply:
        draws: list[int] = json.load(reply)["draws"]
    return draws


def scatter(size: int, urns: int, throws: random.Random) -> list[list[int]]:
    """The blocks come in the order of their least elements."""
    blocks: dict[int, list[int]] = {}
    for element in range(1, size + 1):
        blocks.setdefault(throws.randrange(urns), []).append(element)
    return list(blocks.values())


def main() -> None:
    parser = argparse.ArgumentParser(description="Uniform random set partitions.")
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8080")
    parser.add_argument("--size", type=int, default=15, help="elements in the set")
    parser.add_argument("--count", type=int, default=5, help="partitions to print")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    throws = random.Random(options.seed)
    for urns in urn_counts(options.url, options.size, options.count, options.seed):
        blocks = scatter(options.size, urns, throws)
        print(" | ".join(" ".join(map(str, block)) for block in blocks))


if __name__ == "__main__":
    main()
