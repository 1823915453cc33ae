"""DEAP's selection operators, run by the daemon.

Replace `from deap import tools` with `from samplerd import deap as tools`. Every name that is not
defined here is DEAP's own. Seeds come from `random`, so `random.seed()` replays a run.

A call goes to DEAP's own operator where that is quicker than a request. The arguments decide this,
and never a clock, so that runs replay.

The daemon compares doubles. Individuals that need more than that go to DEAP's own operator too:
those that are not evaluated, those with a value that no double equals, and those whose fitness
class defines its own comparisons.
"""

from __future__ import annotations

import copy
import functools
import importlib
import itertools
import math
import operator
import os
import random
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy

if TYPE_CHECKING:
    from ._client import Client
    from ._results import Floats, Integers, Sample

Individual = TypeVar("Individual")
Operator = TypeVar("Operator", bound=Callable[..., Any])

_COMPARISONS = {"__lt__", "__le__", "__gt__", "__ge__", "dominates", "values"}

# Microseconds, as are the estimates of DEAP's time beside each operator. They were measured with a
# daemon on the same machine, and only their ratios matter. In doubt they favour DEAP.
_REQUEST_TIME = 700  # amid other work, with cold caches and a sleeping daemon
_TIME_FOR_INDIVIDUAL = 0.4
_TIME_FOR_VALUE = 0.1

_PROBES = 6  # individuals that show whether a population is in order

_chosen_client: Client | None = None


def use(client: Client | None) -> None:
    """Sets the client of all operators. By default, SAMPLERD_URL and SAMPLERD_TOKEN give one."""
    global _chosen_client
    _chosen_client = client


@functools.cache
def _tools() -> Any:
    return importlib.import_module("deap.tools")


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return [name for name in dir(_tools()) if not name.startswith("_")]
    if name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals().setdefault(name, getattr(_tools(), name))  # so the next look-up is quick


@functools.lru_cache(maxsize=1)
def _default_client(url: str | None, token: str | None) -> Client:
    from ._client import Client  # only a program that sends a request pays for this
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
        everyone = individuals if isinstance(individuals, list) else list(individuals)
        try:
            return ours(everyone, *arguments, **keywords)
        except _NeedsDeap:
            pass
        return getattr(_tools(), ours.__name__)(everyone, *arguments, **keywords)

    return cast(Operator, select)


def _is_quicker(deaps_time: float, individuals: Sequence[Any], columns: int = 1) -> bool:
    upload_time = len(individuals) * (_TIME_FOR_INDIVIDUAL + columns * _TIME_FOR_VALUE)
    return deaps_time < _REQUEST_TIME + upload_time


def _are_finite(individuals: Sequence[Any], fit_attr: str = "fitness") -> bool:
    """DEAP's operators misjudge NaN, and some of them infinities, however quick they are."""
    try:
        for each in individuals:
            for value in getattr(each, fit_attr).wvalues:
                if not math.isfinite(value):
                    return False
    except (AttributeError, OverflowError, TypeError):
        pass  # these are not floats, so they go to DEAP anyway
    return True


def _seem_in_order(individuals: Sequence[Any], fit_attr: str) -> bool:
    """Best first, by a few of them. The last are left out, since newcomers stand there."""
    if (step := len(individuals) // (_PROBES + 1)) < 2:
        return False
    above = None
    for each in individuals[:_PROBES * step:step]:
        row = getattr(getattr(each, fit_attr), "wvalues", ())
        if above is not None and not above >= row:
            return False
        above = row
    return True


def _columns(individuals: Sequence[Any]) -> int:
    return len(getattr(individuals[0].fitness, "wvalues", ())) if individuals else 0


def _deap_sorts_quicker(individuals: Sequence[Any], nd: str, time_for_value: float = 0) -> bool:
    """Into fronts. DEAP sorts only the distinct fitnesses, and may then work on every value."""
    distinct = len({fitness.wvalues for fitness in _fitnesses(individuals, "fitness")})
    columns = _columns(individuals)
    if nd == "standard":
        sorting_time = 0.45 * distinct**2
    else:
        sorting_time = distinct * (2 if columns == 2 else 0.5 * math.log2(distinct + 1) * columns)
    other_time = len(individuals) * (0.3 + time_for_value * columns)
    return _is_quicker(sorting_time + other_time, individuals, columns) and _are_finite(individuals)


@functools.lru_cache(maxsize=64)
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


def _fitnesses(individuals: Sequence[Any], fit_attr: str) -> list[Any]:
    fitnesses = list(map(operator.attrgetter(fit_attr), individuals))
    if not all(map(_compares_as_deap_does, set(map(type, fitnesses)))):
        raise _NeedsDeap
    return fitnesses


def _weighted_values(individuals: Sequence[Any], fit_attr: str) -> Floats:
    """A row for each individual, in which larger is better."""
    fitnesses = _fitnesses(individuals, fit_attr)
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


def _wheel(individuals: Sequence[Any], k: int, fit_attr: str) -> tuple[Floats, Floats]:
    """As _values, unless DEAP is quicker. It sorts, and then walks half the wheel for each spin."""
    count = len(individuals)
    if k > 0 and _is_quicker(count * (0.6 + 0.15 * k), individuals):
        shares = [fitness.wvalues[0] * fitness.weights[0] if fitness.wvalues else math.nan
                  for fitness in _fitnesses(individuals, fit_attr)]
        if 0 < sum(shares) < math.inf and min(shares) >= 0:
            raise _NeedsDeap
    return _values(individuals, fit_attr)


def _lexicase(individuals: Sequence[Individual], k: int, epsilon: float | str,
              time_for_case: float = 0) -> list[Individual]:
    """DEAP passes twice over everyone for a selection's first case, and over fewer for the next."""
    columns = _columns(individuals)
    one_pass = len(individuals) * (0.3 + 0.03 * columns)
    if (_is_quicker(k * 2 * (one_pass + time_for_case), individuals, columns)
            and _are_finite(individuals)):
        raise _NeedsDeap
    values, signs = _values(individuals)
    return _draw(individuals, k, values * signs, scheme="lexicase", epsilon=epsilon)


def _rank(rows: Floats, goal: str | list[str] = "max") -> Sample:
    """Everyone, by front and then by falling crowding."""
    sampler = _client().one_shot(fitness=rows, selection={"scheme": "nsga2", "goal": goal})
    return sampler.best(len(rows))


def _fronts(individuals: Sequence[Individual], k: int, nd: str) -> list[list[Individual]]:
    """The first fronts that hold k individuals together. For "log", each is in DEAP's order."""
    if k <= 0 or _deap_sorts_quicker(individuals, nd):
        raise _NeedsDeap
    rows = _finite(_weighted_values(individuals, "fitness"))
    ranking = _rank(rows)
    front_of = numpy.empty_like(ranking.fronts)
    front_of[ranking.draws] = ranking.fronts
    if nd == "log":
        order = numpy.lexsort((*-rows.T[::-1], front_of))
    else:
        order = numpy.argsort(front_of, kind="stable")
    ends = numpy.bincount(front_of)[:ranking.fronts[:k][-1] + 1].cumsum().tolist()
    ordered = _pick(individuals, order[:ends[-1]])
    return [ordered[start:end] for start, end in itertools.pairwise([0, *ends])]


class _StandIn(NamedTuple):
    fitness: Any
    original: Any


def _nsga2_in_deap(individuals: Sequence[Any], k: int, nd: str) -> list[Any]:
    """DEAP would leave a repeated individual its last distance, so each repeat gets a stand-in."""
    listed, seen, stand_ins = [], set(), []
    for each in individuals:
        if id(each.fitness) in seen:
            each = _StandIn(copy.deepcopy(each.fitness), each)
            stand_ins.append(each)
        seen.add(id(each.fitness))
        listed.append(each)
    chosen = _tools().selNSGA2(listed, k, nd)
    for fitness, original in stand_ins:
        if hasattr(fitness, "crowding_dist"):
            original.fitness.crowding_dist = max(original.fitness.crowding_dist,
                                                 fitness.crowding_dist)
    return [each.original if isinstance(each, _StandIn) else each for each in chosen]


@_or_deap
def selTournament(individuals: Sequence[Individual], k: int, tournsize: int,
                  fit_attr: str = "fitness") -> list[Individual]:
    """k times, the best of `tournsize` individuals that are drawn with replacement."""
    if _is_quicker(k * (0.6 + 0.45 * tournsize), individuals):
        # To look at everyone would take longer than the tournaments do.
        winners: list[Individual] = _tools().selTournament(individuals, k, tournsize, fit_attr)
        if _are_finite(winners, fit_attr):
            return winners
    rows = _finite(_weighted_values(individuals, fit_attr))
    return _draw(individuals, k, rows, scheme="tournament", size=tournsize)


@_or_deap
def selBest(individuals: Sequence[Individual], k: int,
            fit_attr: str = "fitness") -> list[Individual]:
    """The k best, best first. Equal ones keep their order.

    DEAP's way to sort is linear on a list that is nearly in order, as in a steady state. On any
    other it is quickest to sort the tuples here, unless a NaN must be put last.
    """
    if _seem_in_order(individuals, fit_attr):
        return sorted(individuals, key=operator.attrgetter(fit_attr), reverse=True)[:k]
    rows = [fitness.wvalues for fitness in _fitnesses(individuals, fit_attr)]
    if _are_finite(individuals, fit_attr):
        order = sorted(range(len(rows)), key=rows.__getitem__, reverse=True)
        return [individuals[index] for index in order[:k]]
    sampler = _client().one_shot(fitness=_finite(_weighted_values(individuals, fit_attr)))
    return _pick(individuals, sampler.survivors(len(individuals[:k])))


@_or_deap
def selRoulette(individuals: Sequence[Individual], k: int,
                fit_attr: str = "fitness") -> list[Individual]:
    """k independent draws in proportion to the first value of the fitness."""
    values, _ = _wheel(individuals, k, fit_attr)
    return _draw(individuals, k, _shares(values), scheme="roulette")


@_or_deap
def selStochasticUniversalSampling(individuals: Sequence[Individual], k: int,
                                   fit_attr: str = "fitness") -> list[Individual]:
    """k evenly spaced pointers on a wheel that runs from best to worst, in that order."""
    values, signs = _wheel(individuals, k, fit_attr)
    order = numpy.lexsort((values * -signs).T[::-1])
    wheel = _client().one_shot(fitness=_shares(values)[order])
    counts = wheel.counts(max(k, 0), seed=random.getrandbits(64), spread="systematic")
    return _pick(individuals, order.repeat(counts))


@_or_deap
def selNSGA2(individuals: Sequence[Individual], k: int, nd: str = "standard") -> list[Individual]:
    """The k best by front, then by falling crowding distance.

    Sets `fitness.crowding_dist` throughout the fronts that were needed, for selTournamentDCD.
    """
    if k <= 0 or nd not in ("standard", "log"):
        raise _NeedsDeap
    if _deap_sorts_quicker(individuals, nd, time_for_value=0.7):
        return _nsga2_in_deap(individuals, k, nd)
    values, signs = _values(individuals)
    ranking = _rank(values, goal=["max" if sign > 0 else "min" for sign in signs])
    ranked: list[Any] = _pick(individuals, ranking.draws)
    needed = ranking.fronts <= ranking.fronts[:k][-1]
    # Backwards, so that an individual that is listed several times keeps its largest distance.
    for individual, distance in reversed(list(zip(ranked, ranking.crowding[needed].tolist()))):
        individual.fitness.crowding_dist = distance
    return ranked[:k]


@_or_deap
def sortNondominated(individuals: Sequence[Individual], k: int,
                     first_front_only: bool = False) -> list[list[Individual]]:
    """The first fronts that hold k individuals together."""
    return _fronts(individuals, min(k, 1) if first_front_only else k, "standard")


@_or_deap
def sortLogNondominated(individuals: Sequence[Individual], k: int,
                        first_front_only: bool = False) -> list[Any]:
    """The same, with each front by falling weighted values. As in DEAP, `first_front_only` gives
    that front itself, and not a list of it."""
    fronts: list[Any] = _fronts(individuals, min(k, 1) if first_front_only else k, "log")
    return list(fronts[0]) if first_front_only else fronts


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
    return _lexicase(individuals, k, "dynamic", time_for_case=100)
