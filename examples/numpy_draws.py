#!/usr/bin/python3
"""Sends a million weights and reads a million draws, both as raw arrays with no parsing.

Usage: examples/numpy_draws.py [URL]
"""

import json
import sys
from urllib.request import Request, urlopen

import numpy
from numpy.typing import NDArray

BINARY = "application/octet-stream"


def register(url: str, weights: NDArray[numpy.float64]) -> str:
    """Returns the URL of a distribution that expires by itself."""
    request = Request(f"{url}/v1/distributions?ttl_seconds=60", weights.astype("<f8").tobytes(),
                      {"Content-Type": BINARY})
    with urlopen(request) as reply:
        return f"{url}/v1/distributions/{json.load(reply)['id']}"


def draw(distribution: str, count: int, seed: int) -> NDArray[numpy.uint32]:
    """Indices come as "<u4". A pmf's draws would be "<i8", a pdf's "<f8", and counts "<u8"."""
    request = Request(f"{distribution}/draws?count={count}&seed={seed}", headers={"Accept": BINARY})
    with urlopen(request) as reply:
        return numpy.frombuffer(reply.read(), "<u4")


def main(url: str = "http://127.0.0.1:8080") -> None:
    zipf = 1 / numpy.arange(1.0, 1_000_001)
    counts = numpy.bincount(draw(register(url, zipf), count=1_000_000, seed=42))
    expected = counts.sum() * zipf / zipf.sum()
    print("item   drawn  expected")
    for item in range(5):
        print(f"{item:4} {counts[item]:7} {expected[item]:9.0f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
