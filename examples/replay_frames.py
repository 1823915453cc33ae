#!/usr/bin/python3
"""An actor fills a prioritized replay buffer with frames, while a learner trains on them.

A transition is one record of a NumPy array, and a sample comes back as an array of those records.
The reward depends on where a ball is in the frame, and the learner fits it from the pixels.

Usage: examples/replay_frames.py [URL]
"""

import concurrent.futures
import sys

import numpy

import samplerd

SIDE, BALL = 84, 12
CAPACITY, BATCH, STEPS = 500, 32, 150
TRANSITION = numpy.dtype([("frame", numpy.uint8, (SIDE, SIDE)), ("reward", numpy.float32)])


def act(buffer: samplerd.Population, episodes: int) -> None:
    """Without a value, a transition enters at the highest priority."""
    chance = numpy.random.default_rng()
    for _ in range(episodes):
        episode = numpy.zeros(BATCH, TRANSITION)
        for step, (top, left) in enumerate(BALL * chance.integers(SIDE // BALL, size=(BATCH, 2))):
            episode["frame"][step, top:top + BALL, left:left + BALL] = 255
            episode["reward"][step] = left / SIDE
        buffer.add_items({"data": transition} for transition in episode)


def learn(buffer: samplerd.Population) -> None:
    weights = numpy.zeros(SIDE * SIDE)
    for step in range(STEPS + 1):
        batch = buffer.sample(BATCH, spread="stratified", beta=0.4, include="data")
        pixels = batch.data["frame"].reshape(BATCH, -1) / (255 * BALL)
        errors = batch.data["reward"] - pixels @ weights
        weights += 4 * (batch.importance * errors) @ pixels / BATCH
        # By label, since the actor may meanwhile have put other transitions at these indices.
        buffer.update(set=dict(zip(batch.labels, abs(errors) + 0.01)), missing="ignore")
        if step % 50 == 0:
            print(f"step {step}: mean error {abs(errors).mean():.3f}")


def main() -> None:
    client = samplerd.Client(sys.argv[1] if sys.argv[1:] else None)
    buffer = client.population(weights=[], capacity=CAPACITY, exponent=0.6, method="cdf",
                               ttl_seconds=60)
    act(buffer, episodes=10)
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        actor = pool.submit(act, buffer, episodes=30)
        learn(buffer)
        actor.result()


if __name__ == "__main__":
    main()
