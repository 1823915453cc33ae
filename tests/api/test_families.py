"""Laws by name, against SciPy's."""

import sys
from fractions import Fraction

import numpy
import pytest
from scipy import stats

from harness.laws import assert_cdf, assert_follows, sorted_draws

pytestmark = pytest.mark.one_store

FAMILIES = {
    "norm": [{}], "expon": [{}], "uniform": [{}], "cauchy": [{}], "laplace": [{}],
    "logistic": [{}], "gumbel_r": [{}], "rayleigh": [{}],
    "gamma": [{"a": 0.05}, {"a": 1}, {"a": 2.5}, {"a": 1e6}],
    "beta": [{"a": 0.5, "b": 0.5}, {"a": 0.1, "b": 1e4}, {"a": 2, "b": 5}, {"a": 1e4, "b": 0.4}],
    "lognorm": [{"s": 1e-4}, {"s": 1}, {"s": 50}],
    "t": [{"df": 0.1}, {"df": 3}, {"df": 1e8}],
    "chi2": [{"df": 1}, {"df": 55}],
    "f": [{"dfn": 1, "dfd": 1}, {"dfn": 29, "dfd": 18}, {"dfn": 1e6, "dfd": 3}],
    "weibull_min": [{"c": 0.1}, {"c": 1}, {"c": 300}],
    "pareto": [{"b": 0.1}, {"b": 2.6}],
    "triang": [{"c": 0}, {"c": 0.3}, {"c": 1}],
    "vonmises": [{"kappa": 1e-9}, {"kappa": 4}, {"kappa": 1e6}],
    "invgamma": [{"a": 0.1}, {"a": 4}],
    "bernoulli": [{"p": 0.3}],
    "binom": [{"n": 5, "p": 0.4}, {"n": 10**9, "p": 1e-8}, {"n": 10**6, "p": 0.999}],
    "poisson": [{"mu": 0.6}, {"mu": 1e9}],
    "geom": [{"p": 0.5}, {"p": 1e-12}],
    "nbinom": [{"n": 0.4, "p": 0.4}, {"n": 1e5, "p": 1e-4}],
    "hypergeom": [{"M": 30, "n": 12, "N": 6}, {"M": 21, "n": 18, "N": 11}],
    "zipf": [{"a": 2.5}],
    "randint": [{"low": -7, "high": 31}, {"low": 0, "high": 10**12}],
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_proved_and_agrees_with_scipy(api, family):
    is_discrete = isinstance(getattr(stats, family), stats.rv_discrete)
    placed = FAMILIES[family][len(FAMILIES[family]) // 2] | (
        {"loc": -3} if is_discrete else {"loc": -3, "scale": 2.5})
    for params in *FAMILIES[family], placed:
        distribution = api.create(family=family, params=params)
        assert distribution.description["kind"] == ("discrete" if is_discrete else "continuous")
        assert distribution.description["error_bound"] < 1e-6, params
        assert_follows(distribution, getattr(stats, family)(**params), count=50_000)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_a_tiny_or_huge_scale(api, scale):
    for family, shapes in ("normal", {}), ("gamma", {"a": 0.9}), ("t", {"df": 5}):
        draws = sorted_draws(api.create(family=family, params=shapes | {"scale": scale}), 50_000)
        assert_cdf(draws / scale, getattr(stats, family.removesuffix("al"))(**shapes).cdf)


@pytest.mark.parametrize("family, params", [
    ("norm", {"scale": 1e308}), ("expon", {"loc": 1.7e308, "scale": 1e307}),
    ("cauchy", {"scale": 1e305}), ("t", {"df": 0.1, "scale": 1e300}),
    ("bernoulli", {"p": 0.5, "loc": 2**53}),
    ("randint", {"low": -2**53, "high": 2 - 2**53, "loc": -1}),
])
def test_mass_that_is_placed_out_of_reach_is_refused(api, family, params):
    api.define(family=family, params=params).problem("not_summable", "/params", mentions="nearer")


def test_a_nearer_bound_keeps_a_huge_scale_within_reach(api):
    made = api.create(family="norm", params={"scale": 1e308}, support=[-1e308, 1.5e308])
    assert_cdf(sorted_draws(made, 50_000) / 1e308, stats.truncnorm(-1, 1.5).cdf)


def test_the_bound_counts_what_overflows(api):
    made = api.create(family="cauchy", params={"scale": 1e301})
    assert made.description["error_bound"] >= 2 * stats.cauchy.sf(sys.float_info.max / 1e301)


@pytest.mark.parametrize("family", ["uniform", "norm", "cauchy"])
def test_the_bound_counts_the_rounding_of_a_narrow_support(api, family):
    made = api.create(family=family, params={"loc": -1e10, "scale": 3e10}, support=[0, 1])
    assert made.description["error_bound"] >= abs(Fraction(1 / 3) - Fraction(1, 3)) * 3e10


def test_a_bound_that_underflows_in_the_standard_form_is_refused(api):
    reply = api.define(family="gamma", params={"a": 1e-3, "scale": 1e300}, support=[1e-30, None])
    reply.problem("unsupported", "/params")


def test_a_familys_own_ends_cut_nothing_off(api):
    law = {"family": "beta", "params": {"a": 1, "b": 0.01, "loc": 1e6, "scale": 0.1}}
    assert api.create(**law, support=[1e6, 1e6 + 0.1]).draws(50) == api.create(**law).draws(50)


def test_a_draw_that_is_rounded_to_an_end_has_its_density(api):
    made = api.create(family="uniform", params={"loc": 1e15, "scale": 1.1})
    assert made.draw(count=100, seed=1, densities=True).expect()["densities"] == pytest.approx(
        [1 / 1.1] * 100)


def test_a_subnormal_mean(api):
    made = api.create(family="poisson", params={"mu": 1e-310}, support=[1, None])
    assert set(made.draws(50)) == {1}


@pytest.mark.parametrize("family, params, value", [
    ("bernoulli", {"p": 0}, 0), ("bernoulli", {"p": 1}, 1), ("geom", {"p": 1}, 1),
    ("binom", {"n": 9, "p": 0}, 0), ("binom", {"n": 9, "p": 1}, 9), ("binom", {"n": 0, "p": .5}, 0),
    ("poisson", {"mu": 0}, 0), ("nbinom", {"n": 3, "p": 1}, 0),
    ("hypergeom", {"M": 5, "n": 5, "N": 3}, 3), ("randint", {"low": -4, "high": -3}, -4),
])
def test_edges_with_one_outcome(api, family, params, value):
    assert set(api.create(family=family, params=params).draws(200)) == {value}


@pytest.mark.parametrize("definition, law", [
    ({"family": "uniform", "support": [-2, 10]}, stats.uniform(-2, 12)),
    ({"family": "uniform", "params": {"scale": 5}, "support": [1, 10]}, stats.uniform(1, 4)),
    ({"family": "zipf", "params": {"a": 0.8}, "support": [1, 1000]}, stats.zipfian(0.8, 1000)),
    ({"family": "zipf", "params": {"a": 0}, "support": [None, 9]}, stats.randint(1, 10)),
    ({"family": "poisson", "params": {"mu": 1e12}}, stats.norm(1e12, 1e6)),
    ({"family": "poisson", "params": {"mu": 1e15}}, stats.norm(1e15, 1e15**0.5)),
    ({"family": "binom", "params": {"n": 6 * 10**15, "p": 5e-16}}, stats.poisson(3)),
    ({"family": "binom", "params": {"n": 6 * 10**15, "p": 0.5}}, stats.norm(3e15, 1.5e15**0.5)),
])
def test_a_family_works_in_its_own_terms(api, definition, law):
    distribution = api.create(**definition)
    assert distribution.description["error_bound"] < 1e-6
    assert_follows(distribution, law, count=50_000)


@pytest.mark.parametrize("family, shapes", [("norm", {}), ("uniform", {}), ("gamma", {"a": 0.5})])
def test_a_scale_of_zero_gives_the_location(api, family, shapes):
    made = api.create(family=family, params=shapes | {"loc": 5.5, "scale": 0})
    assert set(made.draws(50)) == {5.5}


@pytest.mark.parametrize("support", [[0, 0], [3, 3]])
def test_a_support_of_one_integer_is_kept(api, support):
    made = api.create(family="poisson", params={"mu": 2}, support=support)
    assert set(made.draws(50)) == {support[0]}


@pytest.mark.parametrize("family, params", [
    ("gamma", {"a": 1e30}), ("poisson", {"mu": 1e17}), ("zipf", {"a": 1.01}), ("t", {"df": 1e-3})])
def test_a_refusal_speaks_of_no_formula(api, family, params):
    reply = api.define(family=family, params=params)
    assert reply.status == 422
    assert family in reply.json["detail"] and "formula" not in reply.json["detail"]


@pytest.mark.parametrize("low, high", [(9, 12), (90, numpy.inf)])
def test_support_truncates(api, low, high):
    distribution = api.create(family="norm", params={"loc": 10, "scale": 2},
                              support=[low, high if high < numpy.inf else None])
    draws = sorted_draws(distribution, 10_000)
    assert low <= draws[0] and draws[-1] <= high
    assert_cdf(draws, stats.truncnorm((low - 10) / 2, (high - 10) / 2, 10, 2).cdf)


@pytest.mark.parametrize("definition, pointer, mention", [
    ({"family": "gama"}, "/family", "gamma"),
    ({"family": "norm\0"}, "/family", "a name"),
    ({"family": 3}, "/family", "a name"),
    ({"family": "gamma"}, "/params", "needs the parameter a"),
    ({"family": "gamma", "params": {"a": 0}}, "/params/a", "above 0"),
    ({"family": "norm", "params": {"sigma": 1}}, "/params/sigma", "loc, scale"),
    ({"family": "expon", "params": {"rate": 2}}, "/params/rate", "scale = 1/rate"),
    ({"family": "norm", "params": {"mean": 2}}, "/params/mean", "send loc"),
    ({"family": "norm", "params": {"sd": 2}}, "/params/sd", "send scale"),
    ({"family": "uniform", "params": {"low": 2}}, "/params/low", "scale = high - low"),
    ({"family": "poisson", "params": {"lambda": 2}}, "/params/lambda", "send mu"),
    ({"family": "zipf", "params": {"a": 0.8}}, "/params/a", "upper bound"),
    ({"family": "norm", "params": {"scale": -1}}, "/params/scale", "0 or more"),
    ({"family": "poisson", "params": {"mu": 1, "scale": 2}}, "/params/scale", "mu, loc"),
    ({"family": "binom", "params": {"n": 2.5, "p": 0.5}}, "/params/n", "integer"),
    ({"family": "binom", "params": {"n": 2, "p": 1.5}}, "/params/p", "from 0 to 1"),
    ({"family": "hypergeom", "params": {"M": 5, "n": 6, "N": 1}}, "/params/n", "n <= M"),
    ({"family": "randint", "params": {"low": 1, "high": 1}}, "/params/high", "high > low"),
    ({"family": "expon", "support": [-2, -1]}, "/support", "leaves nothing"),
    ({"family": "geom", "params": {"p": 0.5}, "log_concave": True}, "/log_concave", "density"),
])
def test_refusals(api, definition, pointer, mention):
    api.define(**definition).problem("bad_field", pointer, mentions=mention)


def test_a_family_replays_after_a_restart(launch):
    definitions = [{"family": "gamma", "params": {"a": 0.5, "scale": 3}, "support": [None, 9]},
                   {"family": "poisson", "params": {"mu": 2, "loc": -5}},
                   {"family": "norm", "log_concave": True}]
    daemon = launch()
    with daemon.client() as api:
        stored = [api.create(**definition) for definition in definitions]
        drawn = [distribution.draws(50) for distribution in stored]
    daemon.stop()
    with launch().client() as api:
        assert [distribution.through(api).draws(50) for distribution in stored] == drawn
