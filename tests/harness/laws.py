"""Judges draws against the law that they should follow.

Each assertion wrongly fails a correct sampler for about one seed in 1 / FALSE_ALARM. Tests fix
their seeds, so one that passes passes for good, and one that fails is never to be retried.
"""

import collections
from collections.abc import Mapping

import numpy
from scipy import stats

FALSE_ALARM = 1e-8

# Outcomes are pooled up to this expected count, where the chi-square law holds far into its tail.
POOL = 100


def normalised(weights):
    scaled = numpy.asarray(weights, float) / max(weights)
    return scaled / scaled.sum()


def pooled(counts, expected):
    """Sums runs of neighbouring outcomes until each run expects at least POOL."""
    starts, gathered = [0], 0
    for place, amount in enumerate(expected, 1):
        gathered += amount
        if gathered >= POOL:
            starts.append(place)
            gathered = 0
    starts = starts[:-1] or [0]
    return numpy.add.reduceat(counts, starts), numpy.add.reduceat(expected, starts)


def assert_counts(counts, weights, outcomes=None):
    """Asserts that `counts` is a multinomial sample of `weights`, which need not be normalised.

    Half the false-alarm rate goes to an exact binomial test of each outcome, which sees one that is
    far off, and half to Pearson's test, which sees many that are slightly off.
    """
    assert len(counts) == len(weights)
    counts, chances = numpy.asarray(counts, float), normalised(weights)
    total = counts.sum()
    assert total > 0, "there are no draws"
    tails = numpy.minimum(stats.binom.cdf(counts, total, chances),
                          stats.binom.sf(counts - 1, total, chances))
    worst = int(tails.argmin())
    assert tails[worst] > FALSE_ALARM / (4 * len(counts)), (
        f"{outcomes[worst] if outcomes else worst!r} came {counts[worst]:.0f} times in "
        f"{total:.0f}, not about {total * chances[worst]:.6g}")
    seen, expected = pooled(counts, total * chances)
    if len(seen) > 1:
        pearson = ((seen - expected) ** 2 / expected).sum()
        assert stats.chi2.sf(pearson, len(seen) - 1) > FALSE_ALARM / 2, (
            f"chi-square is {pearson:.1f} over {len(seen)} cells")


def assert_law(draws, weights):
    """The same for draws. `weights` is a sequence by index, or a mapping from any outcomes."""
    law = weights if isinstance(weights, Mapping) else dict(enumerate(weights))
    tally = collections.Counter(draws)
    strangers = tally.keys() - law.keys()
    assert not strangers, f"{strangers.pop()!r} was drawn but is no outcome"
    assert_counts([tally[outcome] for outcome in law], list(law.values()), list(law))


def assert_cdf(draws, cdf):
    """Kolmogorov's test against a continuous CDF that takes arrays, as SciPy's do."""
    result = stats.ks_1samp(draws, cdf, method="asymp")
    assert result.pvalue > FALSE_ALARM, f"the CDF is off by {result.statistic:.5f}"


def assert_probabilities(reported, weights, tolerance=1e-12):
    """Asserts that `reported` is `weights` normalised, within a relative tolerance."""
    assert len(reported) == len(weights)
    numpy.testing.assert_allclose(reported, normalised(weights), rtol=tolerance, atol=0)


def assert_binned(draws, edges, cdf):
    """Tests sorted draws against a CDF. Each bin ends with its edge, and a last takes the rest."""
    edges = numpy.unique(edges)
    counts = numpy.diff(numpy.searchsorted(draws, edges, "right"), prepend=0, append=len(draws))
    assert_counts(counts, numpy.diff(cdf(edges), prepend=0, append=1).clip(0))


def sorted_draws(distribution, count, seed=1):
    """A registered formula's draws, as an array."""
    reply = distribution.draw(count=count, seed=seed, accept="application/octet-stream")
    is_discrete = distribution.description["kind"] == "discrete"
    return numpy.sort(numpy.frombuffer(reply.expect(), "<i8" if is_discrete else "<f8"))


def assert_follows(distribution, law, count=200_000):
    """Tests a registered formula against a frozen SciPy law, in bins that reach into both tails.

    SciPy's quantiles are slow for many laws, so the edges come from draws with another seed.
    """
    shares = numpy.array([2e-4, 2e-3, *numpy.linspace(0.02, 0.98, 33), 1 - 2e-3, 1 - 2e-4])
    edges = sorted_draws(distribution, 20_000, seed=2)[(shares * 20_000).astype(int)]
    assert_binned(sorted_draws(distribution, count), edges, law.cdf)
