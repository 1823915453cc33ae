"""samplerd.deap selects as DEAP does."""

import collections
import fractions
import inspect
import math
import pickle
import random
import subprocess
import sys

import numpy
import pytest
from deap import base, tools
from scipy import stats

import samplerd
from harness import REPOSITORY
from harness.laws import FALSE_ALARM
from samplerd import deap as ours

pytestmark = pytest.mark.one_store

OPERATORS = {
    "selTournament": {"tournsize": 3}, "selRoulette": {}, "selStochasticUniversalSampling": {},
    "selBest": {}, "selNSGA2": {}, "selLexicase": {}, "selEpsilonLexicase": {"epsilon": 1},
    "selAutomaticEpsilonLexicase": {},
}
SORTS = ["sortNondominated", "sortLogNondominated"]
SINGLES = [(3,), (9.5,), (0,), (4,), (4,), (7,), (2.5,)]
ROWS = [(1, 5, 2), (1, 4, 6), (2, 5, 1), (3, 1, 3), (3, 1, 3), (4, 2, 2.5), (0.5, 3, 4), (6, 6, 5)]
INFINITE = [(math.inf, 1), (2, math.inf), (-math.inf, 3), (4, 4), (3, 5), (5, 2), (4.5, 3)]


class Individual(list):
    """Equal to every other, so that only identity tells individuals apart."""


def population(rows, weights, fit_attr="fitness", **methods):
    kind = type("Fitness", (base.Fitness,), {"weights": weights, **methods})
    individuals = [Individual() for _ in rows]
    for individual, row in zip(individuals, rows):
        setattr(individual, fit_attr, kind(row))
    return individuals


def select(module, name, individuals, k, **keywords):
    """The indices of what an operator returns, which must be the very objects given."""
    chosen = getattr(module, name)(individuals, k, **OPERATORS[name] | keywords)
    index = {id(individual): i for i, individual in enumerate(individuals)}
    assert type(chosen) is list
    return [index[id(individual)] for individual in chosen]


def assert_same_law(first, second):
    """Fisher's exact test for each outcome, with FALSE_ALARM shared among them."""
    assert len(first) == len(second)
    tallies = collections.Counter(first), collections.Counter(second)
    outcomes = tallies[0].keys() | tallies[1].keys()
    for outcome in outcomes:
        counts = [tally[outcome] for tally in tallies]
        tail = stats.hypergeom.cdf(min(counts), 2 * len(first), sum(counts), len(first))
        assert tail > FALSE_ALARM / (2 * len(outcomes)), (outcome, counts)


@pytest.fixture(autouse=True)
def seeded_and_connected(own_environment, api, monkeypatch):
    monkeypatch.setenv("SAMPLERD_URL", api.url)
    random.seed(1)


@pytest.fixture(autouse=True)
def free_requests(request, monkeypatch):
    """Otherwise populations as small as these would go to DEAP's own operators."""
    if "usual_costs" not in request.fixturenames:
        monkeypatch.setattr(ours, "_REQUEST_TIME", -math.inf)


@pytest.fixture
def usual_costs():
    """Asking for this turns `free_requests` off."""


@pytest.mark.parametrize("name", [*OPERATORS, *SORTS])
def test_the_signature_is_deaps(name):
    def parameters(function):
        return [(each.name, each.default, each.kind)
                for each in inspect.signature(function).parameters.values()]

    operator = getattr(ours, name)
    assert operator is not getattr(tools, name) and pickle.loads(pickle.dumps(operator)) is operator
    assert parameters(operator) == parameters(getattr(tools, name))


def test_the_import_loads_no_networking():
    program = "import sys, samplerd.deap; sys.exit('samplerd._transport' in sys.modules)"
    subprocess.run([sys.executable, "-B", "-c", program], cwd=REPOSITORY / "clients/python",
                   check=True)


def test_all_other_names_are_deaps_own():
    names = {}
    exec("from samplerd.deap import *", names)
    assert names["selBest"] is ours.selBest
    assert names["HallOfFame"] is ours.HallOfFame is tools.HallOfFame
    assert not hasattr(ours, "selNothing")


@pytest.mark.parametrize("name, rows, weights, keywords", [
    ("selTournament", SINGLES, (1,), {}),
    ("selTournament", SINGLES, (-0.5,), {"tournsize": 2}),
    ("selTournament", SINGLES, (-1,), {"tournsize": 10}),
    ("selTournament", ROWS, (-1, 2, 0), {}),
    ("selTournament", [(math.inf,), (1,), (-math.inf,), (math.inf,)], (-1,), {"tournsize": 2}),
    ("selRoulette", SINGLES, (2,), {}),
    ("selRoulette", ROWS, (-1, 1, 1), {}),
    ("selLexicase", ROWS, (-1, 1, -3), {}),
    ("selLexicase", SINGLES[2:5], (1,), {}),
    ("selLexicase", INFINITE, (-1, 1), {}),
    ("selEpsilonLexicase", ROWS, (-4, 0.25, -1), {}),
    ("selEpsilonLexicase", INFINITE, (-0.5, -0.5), {"epsilon": 2}),
    ("selAutomaticEpsilonLexicase", ROWS, (-4, 0.25, -1), {})])
def test_the_law_is_deaps(name, rows, weights, keywords):
    individuals, k = population(rows, weights), 3000 if "Automatic" in name else 10_000
    assert_same_law(*(select(module, name, individuals, k, **keywords) for module in (ours, tools)))


@pytest.mark.parametrize("weight", [1, -2])
def test_stochastic_universal_sampling_has_deaps_law_and_order(weight):
    individuals = population(SINGLES, (weight,))
    assert_same_law(*([tuple(select(module, "selStochasticUniversalSampling", individuals, 5))
                       for _ in range(600)] for module in (ours, tools)))


@pytest.mark.parametrize("weights", [(1,), (-1,), (1, -2, 0.5)])
def test_the_best_are_deaps_with_ties_and_infinities(weights):
    values = [-math.inf, -1, -0.0, 0, 2, math.inf]
    individuals = population([random.choices(values, k=len(weights)) for _ in range(60)], weights)
    for k in (0, 1, 25, 60, 100, -3):
        assert select(ours, "selBest", individuals, k) == select(tools, "selBest", individuals, k)


@pytest.mark.parametrize("weights", [(-1, -1), (2, -0.5), (1, -1, 3), (-1,)])
@pytest.mark.parametrize("k", [1, 20, 47, 100])
def test_nsga2_keeps_deaps_survivors_and_crowding(weights, k):
    rows = [[random.random() for _ in weights] for _ in range(60)]
    rows += rows[:8] * (len(weights) == 2)  # DEAP breaks ties otherwise in more columns
    mine, theirs = population(rows, weights), population(rows, weights)
    kept, expected = select(ours, "selNSGA2", mine, k), select(tools, "selNSGA2", theirs, k)

    def crowding(individuals):
        return [getattr(each.fitness, "crowding_dist", -1) for each in individuals]

    assert crowding(mine) == pytest.approx(crowding(theirs))
    assert len(kept) == len(set(kept)) == len(expected)
    for index, other in zip(sorted(set(kept) - set(expected)), set(expected) - set(kept)):
        assert crowding(mine)[index] == pytest.approx(crowding(theirs)[other])  # a tie at the cut
    fronts = tools.sortNondominated(theirs, len(theirs))
    front_of = {id(each): number for number, front in enumerate(fronts) for each in front}
    assert [front_of[id(theirs[i])] for i in kept] == [front_of[id(theirs[i])] for i in expected]


def test_nsga2_prepares_deaps_crowded_tournament():
    survivors = ours.selNSGA2(population(ROWS, (-1, -1, -1)), 8, nd="log")
    assert len(tools.selTournamentDCD(survivors, 8)) == 8
    with pytest.raises(Exception, match="invalid"):
        ours.selNSGA2(survivors, 4, nd="quick")


@pytest.mark.parametrize("name", OPERATORS)
def test_random_seed_replays_and_the_input_is_left_alone(name):
    individuals = population(ROWS, (1, -1, 1))
    before = [(id(each), each.fitness.wvalues) for each in individuals]

    def run(seed):
        random.seed(seed)
        return [select(ours, name, individuals, 7) for _ in range(10)]

    first = run(5)
    assert run(5) == first and (run(6) == first) == (name in ("selBest", "selNSGA2"))
    assert [(id(each), each.fitness.wvalues) for each in individuals] == before


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("size, k", [(0, 0), (0, 2), (1, 3), (4, 0), (4, -1), (4, numpy.int64(9))])
def test_small_and_empty_cases_are_as_in_deap(name, size, k):
    def outcome(module):
        try:
            return len(select(module, name, population(ROWS[:size], (1, 1, 1)), k))
        except Exception as error:
            return type(error)

    divides_by_k = name == "selStochasticUniversalSampling" and size and k == 0
    assert outcome(ours) == (0 if divides_by_k else outcome(tools))


@pytest.mark.parametrize("name", ["selTournament", "selRoulette", "selBest",
                                  "selStochasticUniversalSampling"])
def test_fit_attr(name):
    individuals = population([(0,), (5,), (0,)], (1,), fit_attr="score")
    keywords = {"tournsize": 1000} if name == "selTournament" else {}
    assert select(ours, name, individuals, 1, fit_attr="score", **keywords) == [1]


@pytest.mark.parametrize("name", ["selTournament", "selBest", "selNSGA2"])
def test_what_numbers_cannot_express_goes_to_deap(name):
    backwards = population(SINGLES, (1,), __lt__=lambda a, b: a.wvalues > b.wvalues,
                           __le__=lambda a, b: a.wvalues >= b.wvalues,
                           dominates=lambda a, b: a.wvalues < b.wvalues)
    unevaluated, numbers = population([(1,), (), (2,)], (1,)), population(SINGLES, (1,))
    for individual in numbers:
        individual.fitness = individual.fitness.values[0]
    for individuals in [backwards] + [unevaluated, numbers] * (name != "selNSGA2"):
        results = []
        for module in (ours, tools):
            random.seed(2)
            results.append(select(module, name, individuals, 5))
        assert results[0] == results[1]


@pytest.mark.parametrize("value, weight", [(math.nan, 1), (math.nan, -1), (math.inf, -0.5)])
def test_nan_and_the_bad_infinity_are_worst(value, weight):
    individuals = population([(value,), (1,), (1,), (value,)], (weight,))
    assert select(ours, "selBest", individuals, 4) == [1, 2, 0, 3]
    assert set(select(ours, "selAutomaticEpsilonLexicase", individuals, 99)) == {1, 2}


@pytest.mark.parametrize("name", ["selRoulette", "selStochasticUniversalSampling"])
def test_a_wheel_needs_shares(name):
    for weight in (2, -2):
        for value in (-1, math.nan, math.inf):
            with pytest.raises(ValueError, match="individual 1 "):
                select(ours, name, population([(1,), (value,)], (weight,)), 2)
    assert set(select(ours, name, population([(0,)] * 3, (1,)), 99)) == {0, 1, 2}


def test_every_operator_calls_the_daemon_that_use_chose(launch):
    individuals = population(ROWS, (1, 1, 1))
    ours.use(samplerd.Client(launch(token="a-token-of-sufficient-length").url))
    try:
        for name in OPERATORS.keys() - {"selBest"}:
            with pytest.raises(samplerd.Error, match="unauthorized"):
                select(ours, name, individuals, 2)
    finally:
        ours.use(None)
    assert len(select(ours, "selTournament", individuals, 1)) == 1


@pytest.mark.parametrize("low", [2**60, 10**400, fractions.Fraction(10**30, 3)], ids=range(3))
def test_values_that_round_to_the_same_double_are_told_apart(low):
    individuals = population([(low,), (low + 1,)], (1,))
    assert select(ours, "selBest", individuals, 2) == [1, 0]
    assert select(ours, "selTournament", individuals, 20, tournsize=60) == [1] * 20


@pytest.mark.parametrize("request_time", [-math.inf, math.inf])
@pytest.mark.parametrize("weights", [(-1, -1), (1, -1)])
def test_an_individual_that_is_listed_often_gets_its_largest_crowding(monkeypatch, request_time,
                                                                      weights):
    monkeypatch.setattr(ours, "_REQUEST_TIME", request_time)
    first, inner, last = population([(x, (4 - x) * -weights[0]) for x in (0, 1, 4)], weights)
    kept = ours.selNSGA2([first, first, inner, last, first, last, inner, last], 8)
    assert sorted(map(id, kept)) == sorted(map(id, [first, last] * 3 + [inner] * 2))
    assert first.fitness.crowding_dist == last.fitness.crowding_dist == math.inf
    assert 0.5 <= inner.fitness.crowding_dist <= 0.75


@pytest.mark.parametrize("name", SORTS)
@pytest.mark.parametrize("weights", [(-1, -1), (2, -0.5, 1)])
def test_the_sorts_give_deaps_fronts(name, weights):
    def fronts(module, k, first_front_only):
        found = getattr(module, name)(individuals, k, first_front_only)
        is_flat = first_front_only and name == "sortLogNondominated"
        listed = [list(map(id, front)) for front in ([found] if is_flat else found)]
        return listed if name == "sortLogNondominated" else list(map(sorted, listed))

    individuals = population([[random.randrange(6) for _ in weights] for _ in range(80)], weights)
    first = len(tools.sortNondominated(individuals, 1)[0])
    for k in (0, -1, 1, first, first + 1, 50, 80, 200):
        for first_front_only in (False, True):
            assert fronts(ours, k, first_front_only) == fronts(tools, k, first_front_only)


@pytest.mark.parametrize("name", [*OPERATORS, *SORTS])
def test_only_large_selections_are_uploaded(usual_costs, relay, monkeypatch, name):
    def run(module, individuals, k):
        random.seed(3)
        return repr(getattr(module, name)(individuals, k, **OPERATORS.get(name, {})))

    monkeypatch.setenv("SAMPLERD_URL", relay.url)
    large = population([(random.random(), random.random()) for _ in range(1000)], (1.0, 1.0))
    for number, individual in enumerate(large):
        individual.append(number)
    small = large if name == "selTournament" else large[:4]
    assert run(ours, small, 1) == run(tools, small, 1) and relay.requests == []
    run(ours, large, 1000)
    assert len(relay.requests) == (name != "selBest")


def test_small_selections_keep_the_rules_for_nan_and_shares(usual_costs):
    individuals = population([(math.nan,), (1,), (math.nan,), (2,)], (1.0,))
    assert select(ours, "selBest", individuals, 2) == [3, 1]
    assert set(select(ours, "selLexicase", individuals, 9)) == {3}
    assert set(select(ours, "selTournament", individuals, 9, tournsize=30)) <= {1, 3}
    with pytest.raises(ValueError, match="individual 1 "):
        ours.selRoulette(population([(2,), (-1,)], (1.0,)), 2)
    assert len(ours.selRoulette(population([(0,)] * 3, (1.0,)), 2)) == 2
