"""Laws on the integers, against SciPy's CDFs."""

import numpy
import pytest
from scipy import special, stats

from harness.laws import assert_binned, assert_counts

pytestmark = pytest.mark.one_store

DRAWS = 100_000
POISSON = "exp(-m)*m^k/factorial(k)"
BINOMIAL = "choose(n, k)*p^k*(1-p)^(n-k)"


def draws_of(api, **definition):
    body = {"count": DRAWS, "seed": 1} | definition
    reply = api.post("/v1/draws", body, accept="application/octet-stream")
    return numpy.sort(numpy.frombuffer(reply.expect(), "<i8"))


def assert_follows(api, law, **definition):
    edges = law.ppf([1e-4, 1e-3, *numpy.linspace(0.02, 0.98, 25), 1 - 1e-3, 1 - 1e-4])
    assert_binned(draws_of(api, **definition), [edges[0] - 1, *edges], law.cdf)


def zipf_cdf(power):
    return lambda k: 1 - special.zeta(power, k + 1.0) / special.zeta(power)


@pytest.mark.parametrize("mean", [1e-3, 4.5, 2000, 1e6, 1e10])
def test_poisson_with_any_mean(api, mean):
    assert_follows(api, stats.poisson(mean), pmf=POISSON, params={"m": mean})
    assert_follows(api, stats.poisson(mean), log_pmf="k*log(m) - lgamma(k+1)", params={"m": mean})


@pytest.mark.parametrize("law, pmf, params, support", [
    (stats.binom(10, 0.3), BINOMIAL, {"n": 10, "p": 0.3}, [0, 10]),
    (stats.binom(20, 1), BINOMIAL, {"n": 20, "p": 1}, [0, None]),
    (stats.binom(10**7, 0.3), BINOMIAL, {"n": 10**7, "p": 0.3}, [0, None]),
    (stats.geom(0.5), "(1-p)^k", {"p": 0.5}, [1, None]),
    (stats.geom(1e-5), "(1-p)^k", {"p": 1e-5}, [1, None]),
    (stats.geom(1e-11), "(1-p)^k", {"p": 1e-11}, [1, None]),
    (stats.geom(0.5, 10**12 - 1), "0.5^(k - 1e12)", {}, [10**12, None]),
    (stats.nbinom(2.5, 0.01), "choose(k + r - 1, k)*0.99^k", {"r": 2.5}, [0, None]),
    (stats.nbinom(3, 0.5), "choose(-3, k)*(-0.5)^k", {}, [0, 10**15]),
    (stats.nbinom(2.5, 0.1), "gamma(k + r)/(gamma(r)*factorial(k))*0.9^k", {"r": 2.5}, [0, None]),
    (stats.hypergeom(500, 200, 100), "choose(200, k)*choose(300, 100 - k)", {}, [0, None]),
    (stats.logser(0.9), "0.9^k/k", {}, [1, None]),
    (stats.dlaplace(0.01, -10**9), "exp(-abs(k + 1e9)/100)", {}, [None, None]),
    (stats.randint(-5, 10**12), "1", {}, [-5, 10**12 - 1]),
], ids=lambda value: value if isinstance(value, str) else "")
def test_textbook_laws(api, law, pmf, params, support):
    assert_follows(api, law, pmf=pmf, params=params, support=support)


@pytest.mark.parametrize("size", [1, 15, 1000, 10**5])
def test_dobinski(api, size):
    urns = numpy.arange(1, 20_000)
    chances = special.softmax(size * numpy.log(urns) - special.gammaln(urns + 1))
    draws = draws_of(api, pmf="k^n/(factorial(k)*e*bell(n))", params={"n": size}, support=[1, None])
    assert_counts(numpy.bincount(draws - 1, minlength=len(urns)), chances)


@pytest.mark.parametrize("definition, cdf", [
    ({"pmf": "k^-1.4"}, zipf_cdf(1.4)),
    ({"pmf": "k^-2"}, zipf_cdf(2)),
    ({"pmf": "(1 + (-1)^k)/k^1.5"}, lambda k: zipf_cdf(1.5)(k // 2)),
    ({"pmf": "1/(sqrt(k*(k+1))*(sqrt(k) + sqrt(k+1)))"}, lambda k: 1 - (k + 1.0) ** -0.5),
    ({"log_pmf": "lbeta(k, 1.7)"}, stats.yulesimon(0.7).cdf),
], ids=lambda value: next(iter(value.values())) if isinstance(value, dict) else "")
def test_heavy_tails_are_drawn(api, definition, cdf):
    assert_binned(draws_of(api, **definition, support=[1, None]), 3 ** numpy.arange(24), cdf)


@pytest.mark.parametrize("definition, term", [
    ({"pmf": "exp(-k/2)*(k/2)^(k - 1)/factorial(k)"},
     lambda k: stats.poisson(k / 2).pmf(k - 1) / k),
    ({"pmf": "choose(2*k, k)*0.2^k"}, lambda k: special.binom(2 * k, k) * 0.2**k),
    ({"log_pmf": "lgamma(k + 3) - lgamma(k + 1) - k/4"},
     lambda k: (k + 1) * (k + 2) * numpy.exp(-k / 4)),
])
def test_gamma_functions_may_cancel_in_a_tail(api, definition, term):
    draws = draws_of(api, **definition, support=[1, None])
    assert_counts(numpy.bincount(draws - 1, minlength=400), term(numpy.arange(1, 401)))


def test_humps_far_apart(api):
    """The last hump is narrow, and at no number that the formula holds."""
    draws = draws_of(api, pmf=f"6/(pi*(k+1))^2 + {POISSON} + {BINOMIAL}",
                     params={"m": 1e4, "n": 1e7, "p": 0.3})
    poisson, binomial = stats.poisson(1e4), stats.binom(10**7, 0.3)
    quartiles = [0.25, 0.5, 0.75]
    assert_binned(draws, [0, 9, 5000, *poisson.ppf(quartiles), 10**6, *binomial.ppf(quartiles)],
                  lambda k: (zipf_cdf(2)(k + 1) + poisson.cdf(k) + binomial.cdf(k)) / 3)


@pytest.mark.parametrize("pmf, period, rest", [
    ("(1 + cos(pi*k))*0.9^k", 2, 0),
    ("sin(pi*k/2)^2*0.99999^k", 2, 1),
    ("(1000^k - (-1000)^k)/factorial(k)", 2, 1),
    ("max(0, cos(pi*k/50) - 0.999)*0.999^k", 100, 0),
])
def test_zeros_in_between_are_never_drawn(api, pmf, period, rest):
    draws = draws_of(api, pmf=pmf)
    assert set(draws % period) == {rest} and len(set(draws)) > 30


def test_probabilities_are_normalised(api):
    reply = api.create(pmf="k^-1.5", support=[1, None]).draw(count=2000, probabilities=True, seed=1)
    drawn = reply.expect()
    assert max(drawn["draws"]) > 10**5
    assert drawn["probabilities"] == pytest.approx(stats.zipf(1.5).pmf(drawn["draws"]), rel=1e-10)


def test_the_error_bound_counts_the_far_tail_and_rounding(api):
    def bound(**definition):
        return api.create(**definition).description["error_bound"]

    beyond = 1 - zipf_cdf(1.4)(2**53)
    assert beyond <= bound(pmf="k^-1.4", support=[1, None]) < 1e-6
    assert bound(pmf=POISSON, params={"m": 1e6}) < 1e-13
    assert 1e-7 < bound(log_pmf="k*log(1e9) - lgamma(k+1)") < 1e-4


@pytest.mark.parametrize("mean", [3, 2000])
def test_uniforms_give_quantiles(api, mean):
    uniforms = [1e-12, *numpy.linspace(0.001, 0.999, 200), 1 - 1e-9]
    draws = api.create(pmf=POISSON, params={"m": mean}).draw(uniforms=[0, *uniforms]).expect()
    assert draws["draws"] == [0, *stats.poisson(mean).ppf(uniforms)]


def test_uniforms_reach_only_as_far_as_the_memo(api):
    tail = api.create(pmf="1/(k*(k+1))", support=[1, None])
    assert tail.draw(uniforms=[0.6, 1 - 1 / 5000.5]).expect()["draws"] == [2, 5000]
    tail.draw(uniforms=[0.6, 1 - 1e-9]).problem("unsupported", "/uniforms/1", mentions="seed")
    two_sided = api.create(pmf="2^-abs(k)", support=[None, None])
    two_sided.draw(uniforms=[0.5]).problem("unsupported", "/uniforms", mentions="lower bound")


@pytest.mark.parametrize("pmf, code, mention", [
    ("1/k", "not_summable", "diverge"),
    ("2^k", "not_summable", "diverge"),
    ("k^-1.01", "not_summable", "0.69 of the mass"),
    ("1/(k*log(k+1)^2)", "not_summable", "out of reach"),
    ("1/(k-7)^2", "not_summable", "k = 7 is infinite"),
    ("1/(k^3*sin(k)^2)", "bad_formula", "cannot be bounded"),
    ("0.5^k*(5 - k)", "bad_formula", "negative at k = 6"),
    ("0.5^k*sqrt(3 - k)", "bad_formula", "NaN"),
    ("0.5^x", "bad_formula", "column 5"),
    ("0*k", "no_positive_weight", "zero on the whole"),
    ("max(0, cos(k) - 0.999999)*exp(-k/1e9)", "over_limit", "too slow"),
])
def test_refusals(api, pmf, code, mention):
    api.define(pmf=pmf, support=[1, None]).problem(code, "/pmf", mentions=mention)


@pytest.mark.parametrize("mean", ["1e16", "11e16", "3e17", "7e18", "1e20", "-11e16"])
def test_a_hump_beyond_the_integers_is_refused(api, mean):
    """Within reach, the logarithm of its mass is too large to have a fraction."""
    refused = api.define(log_pmf=f"-(k - {mean})^2/50", support=[None, None])
    refused.problem("not_summable", mentions="2^53")
