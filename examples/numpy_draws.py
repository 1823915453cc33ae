#!/usr/bin/python3
"""Sends a million weights and reads a million draws. Both travel as raw arrays, with no parsing.

Usage: examples/numpy_draws.py [URL]
"""

import sys

import numpy

import samplerd

zipf = 1 / numpy.arange(1.0, 1_000_001)
table = samplerd.Client(*sys.argv[1:]).create(weights=zipf, ttl_seconds=60)
counts = numpy.bincount(table.draw(1_000_000, seed=42))
expected = counts.sum() * zipf / zipf.sum()
print("item   drawn  expected")
for item in range(5):
    print(f"{item:4} {counts[item]:7} {expected[item]:9.0f}")
