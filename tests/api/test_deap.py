"""Agreement with DEAP's own operators, and the example that is built on DEAP."""

import importlib.util
import itertools
import random
import subprocess
import sys

import numpy
import pytest
from deap import tools

from harness import REPOSITORY
from harness.deap_peer import assert_same_law, deap_population

pytestmark = pytest.mark.one_store

EXAMPLE = REPOSITORY / "examples" / "deap_tour.py"
FITNESS = [3, 9.5, 1, 4, 4, 7, 2.5]
DRAWS = 40_000


def deap_selects(operator, fitness, count, goal="max", **parameters):
    """The indices that one of DEAP's operators chooses."""
    population = deap_population([[value] for value in fitness], [goal])
    return [chosen.index for chosen in operator(population, count, **parameters)]


@pytest.fixture(autouse=True)
def seeded_deap():
    random.seed(1)


def test_roulette_agrees(api):
    theirs = deap_selects(tools.selRoulette, FITNESS, DRAWS)
    assert_same_law(api.create(fitness=FITNESS).draws(DRAWS), theirs)


@pytest.mark.parametrize("goal", ["max", "min"])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_tournament_agrees(api, size, goal):
    theirs = deap_selects(tools.selTournament, FITNESS, DRAWS, goal, tournsize=size)
    selection = {"scheme": "tournament", "size": size, "goal": goal}
    assert_same_law(api.create(fitness=FITNESS, selection=selection).draws(DRAWS), theirs)


def test_stochastic_universal_sampling_agrees_on_whole_samples(api):
    """DEAP lays out its wheel from best to worst, and samplerd by index, so sort beforehand."""
    fitness, runs = sorted(FITNESS, reverse=True), range(1000)
    table = api.create(fitness=fitness)
    ours = [itertools.chain(*table.parents(3, seed, spread="systematic")) for seed in runs]
    theirs = [deap_selects(tools.selStochasticUniversalSampling, fitness, 6) for _ in runs]
    assert_same_law(*([tuple(sorted(sample)) for sample in side] for side in (ours, theirs)))


def shortest_tour():
    """The example's optimum, by Held and Karp's dynamic programme."""
    spec = importlib.util.spec_from_file_location("deap_tour", EXAMPLE)
    example = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(example)
    distances = numpy.array(example.DISTANCES, float)
    home, legs, cities = distances[-1, :-1], distances[:-1, :-1], numpy.arange(len(distances) - 1)

    paths = numpy.full((1 << len(cities), len(cities)), numpy.inf)  # by cities seen, and the last
    paths[1 << cities, cities] = home
    for visited in range(1, len(paths)):
        new = cities[visited >> cities & 1 == 0]
        paths[visited | 1 << new, new] = (paths[visited] + legs[new]).min(axis=1)
    return (paths[-1] + home).min()


def test_the_example_finds_a_short_tour_and_replays_on_any_number_of_workers(api):
    def run(*flags):
        return subprocess.run([sys.executable, "-B", EXAMPLE, api.url, *flags], check=True,
                              text=True, stdout=subprocess.PIPE,
                              timeout=api.timeout).stdout.splitlines()

    lines = run("--workers=3")
    assert 1 <= int(lines[-1].split()[0]) / shortest_tour() < 1.05
    assert run("--workers=2") == lines
    assert run("--seed=2", "--generations=1")[0] != lines[0]
