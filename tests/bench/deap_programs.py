"""Whole DEAP programs, run with deap.tools and with samplerd.deap in its place.

Each program takes the module as its argument `tools`, and nothing else differs. Round n seeds both
sides with n. They use random numbers differently, so their qualities agree only in distribution.
"""

import contextlib
import functools
import itertools
import math
import operator
import random
import statistics
import time

import deap.tools
import numpy
from deap import algorithms, base, benchmarks, creator, gp

import samplerd.deap
from rig.rows import Program, versus
from rig.servers import samplerd as daemon

program = Program("DEAP programs")

LEAST = 0.9  # no program may lose more than this by the import

creator.create("Costs", base.Fitness, weights=(-1.0, -1.0))
creator.create("Vector", list, fitness=creator.Costs)

POINTS = [i / 10 for i in range(20)]
creator.create("Errors", base.Fitness, weights=(-1.0,) * len(POINTS))
creator.create("Tree", gp.PrimitiveTree, fitness=creator.Errors)

creator.create("Score", base.Fitness, weights=(1.0,))
creator.create("Bits", list, fitness=creator.Score)


def compare(*runs, rounds):
    """Each run returns its figures. This gives, for each run and figure, a value for each round,
    with the run's seconds in front."""
    def timed(run, seeds):
        random.seed(next(seeds))
        start = time.perf_counter()
        figures = run()
        return time.perf_counter() - start, *figures

    with daemon() as running, samplerd.Client(running.url) as client:
        samplerd.deap.use(client)
        results = program.interleave(
            *(functools.partial(timed, run, itertools.count(1)) for run in runs), rounds=rounds)
    return [list(zip(*outcomes)) for outcomes in results]


def evaluate(individuals, function):
    for individual in individuals:
        individual.fitness.values = function(individual)
    return individuals


def hypervolume_gap(population):
    """The area up to (1, 1) that ZDT1's true front dominates, 2/3, less the population's."""
    area, ceiling = 0, 1
    for first, second in sorted(individual.fitness.values for individual in population):
        area += (1 - first) * max(0, ceiling - second)
        ceiling = min(ceiling, second)
    return 2 / 3 - area


def zdt1(tools, **sorting):
    """With the settings of Deb and others (2002): 100 individuals, 30 genes, 250 generations."""
    size, genes, toolbox = 100, 30, base.Toolbox()
    bounds = {"low": 0.0, "up": 1.0, "eta": 20.0}
    population = [tools.initRepeat(creator.Vector, random.random, genes) for _ in range(size)]
    population = tools.selNSGA2(evaluate(population, benchmarks.zdt1), size, **sorting)
    for _ in range(program.size(250, 2)):
        children = [toolbox.clone(parent) for parent in tools.selTournamentDCD(population, size)]
        for pair in zip(children[::2], children[1::2]):
            if random.random() < 0.9:
                tools.cxSimulatedBinaryBounded(*pair, **bounds)
        for child in children:
            tools.mutPolynomialBounded(child, indpb=1 / genes, **bounds)
        evaluate(children, benchmarks.zdt1)
        population = tools.selNSGA2(population + children, size, **sorting)
    return [hypervolume_gap(population)]


@program.benchmark("NSGA-II on ZDT1")
def nsga2():
    ours, theirs, logarithmic = compare(lambda: zdt1(samplerd.deap), lambda: zdt1(deap.tools),
                                        lambda: zdt1(deap.tools, nd="log"), rounds=3)
    yield versus(", whole run", "s", ours[0], "DEAP", theirs[0], 2.5)
    yield versus(", whole run, against DEAP's faster sort", "s", ours[0], 'DEAP, nd="log"',
                 logarithmic[0], LEAST)
    yield versus(", quality reached", "hypervolume gap", ours[1], "DEAP", theirs[1])


def divide(numerator, denominator):
    return numerator / denominator if denominator else 1.0


PRIMITIVES = gp.PrimitiveSet("main", 1)
for binary in (operator.add, operator.sub, operator.mul, divide):
    PRIMITIVES.addPrimitive(binary, 2)
for unary in (operator.neg, math.sin, math.cos):
    PRIMITIVES.addPrimitive(unary, 1)
PRIMITIVES.addTerminal(1.0)


def errors(tree):
    """Against log(x + 1) + log(x^2 + 1), which the primitives can only approximate."""
    function = gp.compile(tree, PRIMITIVES)
    with contextlib.suppress(ValueError):  # the sine of an infinity
        return [abs(function(x) - math.log((x + 1) * (x * x + 1))) for x in POINTS]
    return [1e300] * len(POINTS)


def regression(tools):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", errors)
    toolbox.register("select", tools.selAutomaticEpsilonLexicase)
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("mutate", gp.mutUniform, pset=PRIMITIVES,
                     expr=functools.partial(gp.genFull, min_=0, max_=2))
    for name in ("mate", "mutate"):
        toolbox.decorate(name, gp.staticLimit(operator.attrgetter("height"), 17))
    population = [creator.Tree(gp.genHalfAndHalf(PRIMITIVES, 1, 2)) for _ in range(300)]
    algorithms.eaSimple(population, toolbox, 0.5, 0.1, program.size(10, 1), verbose=False)
    return [min(statistics.fmean(tree.fitness.values) for tree in population)]


@program.benchmark("Symbolic regression by epsilon-lexicase")
def lexicase():
    ours, theirs = compare(lambda: regression(samplerd.deap), lambda: regression(deap.tools),
                           rounds=5)
    yield versus(", whole run", "s", ours[0], "DEAP", theirs[0], 2.5)
    yield versus(", quality reached", "mean error", ours[1], "DEAP", theirs[1])


def one_max(tools, size, generations):
    """Returns the median milliseconds of a selection, and the mean number of bits still 0."""
    def select(individuals, k):
        start = time.perf_counter()
        chosen = tools.selTournament(individuals, k, tournsize=3)
        seconds.append(time.perf_counter() - start)
        return chosen

    seconds, length, toolbox = [], 40, base.Toolbox()
    toolbox.register("evaluate", lambda bits: (sum(bits),))
    toolbox.register("select", select)
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
    population = [creator.Bits(random.choices((0, 1), k=length)) for _ in range(size)]
    algorithms.eaSimple(population, toolbox, 0.5, 0.2, program.size(generations, 1), verbose=False)
    return 1000 * statistics.median(seconds), length - numpy.mean(population) * length


def tournaments(size, generations, rounds, target):
    ours, theirs = compare(lambda: one_max(samplerd.deap, size, generations),
                           lambda: one_max(deap.tools, size, generations), rounds=rounds)
    yield versus(", in selTournament", "ms", ours[1], "DEAP", theirs[1], target)
    yield versus(", whole run (mostly DEAP's cloning)", "s", ours[0], "DEAP", theirs[0], LEAST)
    yield versus(", quality reached", "bits wrong", ours[2], "DEAP", theirs[2])


@program.benchmark("OneMax with 300 individuals")
def small_tournaments():
    return tournaments(300, generations=15, rounds=9, target=1)


@program.benchmark("OneMax with 10,000 individuals")
def large_tournaments():
    return tournaments(10_000, generations=3, rounds=3, target=3)


def steady_state(tools, size, births):
    """Each birth picks two parents from everyone, and the best stay."""
    toolbox = base.Toolbox()
    population = evaluate([creator.Bits(random.choices((0, 1), k=40)) for _ in range(size)],
                          lambda bits: (sum(bits),))
    for _ in range(program.size(births, 2)):
        child, other = map(toolbox.clone, tools.selTournament(population, 2, tournsize=3))
        tools.cxTwoPoint(child, other)
        tools.mutFlipBit(child, indpb=0.05)
        child.fitness.values = sum(child),
        population = tools.selBest([*population, child], size)
    return []


def mu_plus_lambda(tools, size, generations):
    """varOr passes some parents on as they are, so they are listed several times."""
    toolbox = base.Toolbox()
    toolbox.register("evaluate", benchmarks.zdt1)
    toolbox.register("select", tools.selNSGA2)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    toolbox.register("mutate", tools.mutPolynomialBounded, eta=20.0, low=0.0, up=1.0, indpb=0.1)
    population = [tools.initRepeat(creator.Vector, random.random, 30) for _ in range(size)]
    algorithms.eaMuPlusLambda(population, toolbox, size, 2 * size, 0.6, 0.2,
                              program.size(generations, 1), verbose=False)
    return []


@program.benchmark("Small selections")
def small_selections():
    for name, run, size, steps in (("steady state among 30", steady_state, 30, 500),
                                   ("steady state among 1,000", steady_state, 1000, 200),
                                   ("NSGA-II that keeps 4 of 12", mu_plus_lambda, 4, 100),
                                   ("NSGA-II that keeps 12 of 36", mu_plus_lambda, 12, 30)):
        ours, theirs = compare(lambda: run(samplerd.deap, size, steps),
                               lambda: run(deap.tools, size, steps), rounds=9)
        yield versus(f", {name}", "s", ours[0], "DEAP", theirs[0], LEAST)


if __name__ == "__main__":
    program.main()
