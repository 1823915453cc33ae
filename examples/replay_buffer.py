#!/usr/bin/python3
"""Q-learning from a prioritized replay buffer (Schaul and others, 2016), on the Blind Cliffwalk.

The agent crosses a row of states. In each, one action leads on and the other ends the episode, and
only the last step is rewarded. A random actor rarely gets there, so the few transitions that teach
something are lost among the failures. The learner runs twice: it replays them uniformly, and then
by the size of their last error.

Actor and learner share only the buffer, so any number of each could run as separate processes.

Usage: examples/replay_buffer.py [URL] [--seed N]
"""

import argparse
import itertools
import random
from collections.abc import Iterator

import numpy

import samplerd

STATES = 9
DISCOUNT = 1 - 1 / STATES
CAPACITY = 2000
BATCH = 64
NEW_PER_BATCH = 4
LEARNING_RATE = 0.25
LEAST_PRIORITY = 1e-3  # so that every transition can still be drawn
TOLERANCE = 0.05
BETA = 0.4

Transition = tuple[int, int, float, int | None]  # state, action, reward, next state

TRUE_VALUES = numpy.array([[0, DISCOUNT ** (STATES - 1 - state)] for state in range(STATES)])


def act(chance: random.Random) -> Iterator[Transition]:
    """Action 1 leads on. The next state is None at the end of an episode."""
    state = 0
    while True:
        action = chance.randrange(2)
        won = action == 1 and state == STATES - 1
        following = state + 1 if action == 1 and not won else None
        yield state, action, float(won), following
        state = following or 0


def learn(buffer: samplerd.Population, seed: int) -> int:
    """Returns the number of batches until every value is within TOLERANCE of the truth."""
    chance = random.Random(seed)
    actor = ({"data": transition} for transition in act(chance))
    buffer.add_items(itertools.islice(actor, CAPACITY))
    values, batches = numpy.zeros((STATES, 2)), 0

    while abs(values - TRUE_VALUES).max() > TOLERANCE:
        batch = buffer.sample(BATCH, seed=chance.getrandbits(64), spread="stratified", beta=BETA,
                              include="data")
        priorities = {}
        for label, transition, importance in zip(batch.labels, batch.data, batch.importance):
            state, action, reward, following = transition
            target = reward + (0 if following is None else DISCOUNT * values[following].max())
            error = target - values[state, action]
            values[state, action] += LEARNING_RATE * importance * error
            priorities[label] = abs(error) + LEAST_PRIORITY

        # New transitions enter at the largest priority, and may evict some of the batch.
        buffer.add_items(itertools.islice(actor, NEW_PER_BATCH))
        buffer.update(set=priorities, missing="ignore")
        batches += 1
    return batches


def main() -> None:
    parser = argparse.ArgumentParser(description="Prioritized experience replay.")
    parser.add_argument("url", nargs="?")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    client = samplerd.Client(options.url)
    for name, exponent in (("uniform", 0), ("prioritized", 0.6)):
        buffer = client.population(weights=[], capacity=CAPACITY, exponent=exponent, method="cdf",
                                   ttl_seconds=60)
        print(f"{name} replay: learned the values in {learn(buffer, options.seed)} batches")
        buffer.delete()


if __name__ == "__main__":
    main()
