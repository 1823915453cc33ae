"""DEAP's selection operators, run by the daemon.

Replace `from deap import tools` with `from samplerd import deap as tools`. Every name that is not
defined here is DEAP's own. Seeds come from `random`, so `random.seed()` replays a run.

The daemon compares doubles. Individuals that need more than that go to DEAP's own operator: those
that are not evaluated, those with a value that no double equals, and those whose fitness class
defines its own comparisons.
"""

import contextlib
import functools
import importlib
import itertools
import operator
import os
import random
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, cast

import numpy

from ._client import Client
from ._results import Floats, Integers

Individual = TypeVar("Individual")
Operator = TypeVar("Operator", bound=Callable[..., Any])

_COMPARISONS = {"__lt__", "__le__", "__gt__", "__ge__", "dominates", "values"}

_chosen_client: Client | None = None


def use(client: Client | None) -> None:
    """Sets the client of all operators. By default, SAMPLERD_URL and SAMPLERD_TOKEN give one."""
    global _chosen_client
    _chosen_client = client


def _tools() -> Any:
    return importlib.import_module("deap.tools")


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return [name for name in dir(_tools()) if not name.startswith("_")]
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_tools(), name)


@functools.lru_cache(maxsize=1)
def _default_client(url: str | None, token: str | None) -> Client:
    return Client(url, token)


def _client() -> Client:
    return _chosen_client or _default_client(os.environ.get("SAMPLERD_URL"),
                                             os.environ.get("SAMPLERD_TOKEN"))


class _NeedsDeap(Exception):
    """Numbers cannot stand for these individuals, or the arguments are for DEAP to judge."""


def _or_deap(ours: Operator) -> Operator:
    """Calls DEAP's operator of the same name where ours raises _NeedsDeap."""
    @functools.wraps(ours)
    def select(individuals: Iterable[Any], *arguments: Any, **keywords: Any) -> Any:
        everyone = list(individuals)
        with contextlib.suppress(_NeedsDeap):
            return ours(everyone, *arguments, **keywords)
        return getattr(_tools(), ours.__name__)(everyone, *arguments, **keywords)

    return cast(Operator, select)


def _compares_as_deap_does(kind: type) -> bool:
    """Whether `kind` inherits DEAP's Fitness and overrides none of its comparisons."""
    definer = next(base for base in kind.__mro__ if not _COMPARISONS.isdisjoint(vars(base)))
    return (definer.__module__, definer.__name__) == ("deap.base", "Fitness")


def _finite(numbers: Floats) -> Floats:
    """The daemon never selects an infinitely bad individual, but DEAP may. NaN counts as worst."""
    if numpy.isfinite(numbers).all():
        return numbers
    return numpy.nan_to_num(numbers, nan=-sys.float_info.max)


def _fits_a_double(value: Any) -> bool:
    try:
        return isinstance(value, float) or bool(float(value) == value)
    except (OverflowError, TypeError, ValueError):
        return False


def _weighted_values(individuals: Sequence[Any], fit_attr: str) -> Floats:
    """A row for each individual, in which larger is better."""
    fitnesses = list(map(operator.attrgetter(fit_attr), individuals))
    if not all(map(_compares_as_deap_does, set(map(type, fitnesses)))):
        raise _NeedsDeap
    rows = [fitness.wvalues for fitness in fitnesses]
    lengths = set(map(len, rows))
    if len(lengths) != 1 or 0 in lengths:
        raise _NeedsDeap
    # A float weight makes a float of any value. An integer weight keeps an integer or a fraction.
    if not all(isinstance(weight, float) for weight in fitnesses[0].weights):
        if not all(map(_fits_a_double, itertools.chain.from_iterable(rows))):
            raise _NeedsDeap
    numbers = numpy.fromiter(itertools.chain.from_iterable(rows), numpy.float64)
    return numbers.reshape(len(rows), -1)


def _values(individuals: Sequence[Any], fit_attr: str = "fitness") -> tuple[Floats, Floats]:
    """The rows of values, and for each column 1 if it is maximised or -1 if it is minimised."""
    rows = _weighted_values(individuals, fit_attr)
    weights = operator.attrgetter(fit_attr)(individuals[0]).weights[:rows.shape[1]]
    if 0 in weights:
        raise _NeedsDeap
    divisors = numpy.array(weights, numpy.float64)
    with numpy.errstate(over="ignore"):
        scores = _finite(rows / abs(divisors))
    return scores * numpy.sign(divisors), numpy.sign(divisors)


def _shares(values: Floats) -> Floats:
    """A roulette wheel takes the first value as it is, whatever the sign of its weight."""
    shares = values[:, 0]
    unfit = (shares < 0) | (shares == sys.float_info.max)
    if unfit.any():
        raise ValueError(f"the fitness of individual {unfit.argmax()} is negative or not finite, "
                         "so it cannot be a share of a roulette wheel; use selTournament")
    return shares


def _pick(individuals: Sequence[Individual], indices: Integers) -> list[Individual]:
    return [individuals[index] for index in indices.tolist()]


def _draw(individuals: Sequence[Individual], k: int, fitness: Floats,
          **selection: Any) -> list[Individual]:
    sampler = _client().one_shot(fitness=fitness, selection=selection)
    return _pick(individuals, sampler.draw(max(k, 0), seed=random.getrandbits(64)))


def _lexicase(individuals: Sequence[Individual], k: int, epsilon: float | str) -> list[Individual]:
    values, signs = _values(individuals)
    return _draw(individuals, k, values * signs, scheme="lexicase", epsilon=epsilon)


@_or_deap
def selTournament(individuals: Sequence[Individual], k: int, tournsize: int,
                  fit_attr: str = "fitness") -> list[Individual]:
    """k times, the best of `tournsize` individuals that are drawn with replacement."""
    rows = _finite(_weighted_values(individuals, fit_attr))
    return _draw(individuals, k, rows, scheme="tournament", size=tournsize)


@_or_deap
def selBest(individuals: Sequence[Individual], k: int,
            fit_attr: str = "fitness") -> list[Individual]:
    """The k best, best first. Equal ones keep their order."""
    sampler = _client().one_shot(fitness=_finite(_weighted_values(individuals, fit_attr)))
    return _pick(individuals, sampler.survivors(len(individuals[:k])))


@_or_deap
def selRoulette(individuals: Sequence[Individual], k: int,
                fit_attr: str = "fitness") -> list[Individual]:
    """k independent draws in proportion to the first value of the fitness."""
    values, _ = _values(individuals, fit_attr)
    return _draw(individuals, k, _shares(values), scheme="roulette")


@_or_deap
def selStochasticUniversalSampling(individuals: Sequence[Individual], k: int,
                                   fit_attr: str = "fitness") -> list[Individual]:
    """k evenly spaced pointers on a wheel that runs from best to worst, in that order."""
    values, signs = _values(individuals, fit_attr)
    order = numpy.lexsort((values * -signs).T[::-1])
    wheel = _client().one_shot(fitness=_shares(values)[order])
    counts = wheel.counts(max(k, 0), seed=random.getrandbits(64), spread="systematic")
    return _pick(individuals, order.repeat(counts))


@_or_deap
def selNSGA2(individuals: Sequence[Individual], k: int, nd: str = "standard") -> list[Individual]:
    """The k best by front, then by falling crowding distance. Both values of `nd` give the same.

    Sets `fitness.crowding_dist` throughout the fronts that were needed, for selTournamentDCD.
    """
    if k <= 0 or nd not in ("standard", "log"):
        raise _NeedsDeap
    values, signs = _values(individuals)
    selection = {"scheme": "nsga2", "goal": ["max" if sign > 0 else "min" for sign in signs]}
    ranking = _client().one_shot(fitness=values, selection=selection).best(len(individuals))
    assert ranking.fronts is not None and ranking.crowding is not None

    ranked: list[Any] = _pick(individuals, ranking.draws)
    needed = ranking.fronts <= ranking.fronts[:k][-1]
    for individual, distance in zip(ranked, ranking.crowding[needed].tolist()):
        individual.fitness.crowding_dist = distance
    return ranked[:k]


@_or_deap
def selLexicase(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """k times: takes the cases in a random order, and keeps those that are best on each."""
    return _lexicase(individuals, k, 0)


@_or_deap
def selEpsilonLexicase(individuals: Sequence[Individual], k: int,
                       epsilon: float) -> list[Individual]:
    """As selLexicase, but keeps all that are within `epsilon` of the best."""
    return _lexicase(individuals, k, min(epsilon, sys.float_info.max))


@_or_deap
def selAutomaticEpsilonLexicase(individuals: Sequence[Individual], k: int) -> list[Individual]:
    """As selEpsilonLexicase, with the median absolute deviation of those that remain."""
    return _lexicase(individuals, k, "dynamic")
