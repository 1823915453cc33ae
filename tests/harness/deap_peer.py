"""DEAP's selection operators, as a peer to compare laws with."""

import collections
import types

from deap import base
from scipy import stats

from harness.laws import FALSE_ALARM


def deap_population(rows, goals):
    """Individuals that have an `index` and a `fitness`. `goals` has a word for each column."""
    weights = tuple(1 if goal == "max" else -1 for goal in goals)
    kind = type("Fitness", (base.Fitness,), {"weights": weights})
    return [types.SimpleNamespace(index=i, fitness=kind(row)) for i, row in enumerate(rows)]


def assert_same_law(ours, theirs):
    """Pearson's test that two samples come from one law."""
    tallies = collections.Counter(ours), collections.Counter(theirs)
    assert tallies[0].keys() == tallies[1].keys() and len(tallies[0]) > 1
    table = [[tally[outcome] for outcome in tallies[0]] for tally in tallies]
    assert stats.chi2_contingency(table).pvalue > FALSE_ALARM
