#!/usr/bin/python3
"""A Gibbs sampler for a Poisson regression, with a one-shot draw for each step.

The count in period t is Poisson with mean exp(level + trend * t), and both coefficients have normal
priors. Neither full conditional is a standard law, but both are log-concave. That is the case that
Gilks and Wild made adaptive rejection sampling for.

Usage: examples/gibbs.py [URL] [--sweeps N] [--seed N]
"""

import argparse
import itertools
import random
import statistics
from collections.abc import Iterator

import samplerd

COUNTS = {-3: 2, -2: 1, -1: 4, 0: 3, 1: 7, 2: 6, 3: 11}  # made up, by period
PRIOR_DEVIATION = 10
BURN_IN = 20


def conditional(level: str, trend: str) -> str:
    """The log-posterior. Name one coefficient x, and it is that one's full conditional."""
    rates = {period: f"({level} + {trend} * {period})" for period in COUNTS}
    terms = (f"{COUNTS[period]} * {rate} - exp{rate}" for period, rate in rates.items())
    return " + ".join(terms) + f" - (x / {PRIOR_DEVIATION})^2 / 2"


def chain(client: samplerd.Client, seed: int) -> Iterator[tuple[float, float]]:
    """Each step has a seed of its own, whose first draw needs only a rough hull. The seeds come
    from one generator, so the whole chain replays."""
    seeds = random.Random(seed)

    def draw(log_pdf: str, **params: float) -> float:
        law = client.one_shot(log_pdf=log_pdf, params=params)
        return float(law.draw(seed=seeds.getrandbits(64))[0])

    trend = 0.0
    while True:
        level = draw(conditional("x", "trend"), trend=trend)
        trend = draw(conditional("level", "x"), level=level)
        yield level, trend


def main() -> None:
    parser = argparse.ArgumentParser(description="Gibbs sampling with one-shot draws.")
    parser.add_argument("url", nargs="?")
    parser.add_argument("--sweeps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    states = chain(samplerd.Client(options.url), options.seed)
    sweeps = itertools.islice(states, BURN_IN, BURN_IN + options.sweeps)
    print("        mean deviation")
    for name, draws in zip(("level", "trend"), zip(*sweeps)):
        print(f"{name} {statistics.mean(draws):6.3f} {statistics.stdev(draws):9.3f}")


if __name__ == "__main__":
    main()
