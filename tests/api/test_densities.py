"""Densities, against SciPy's CDFs."""

import json
import re

import numpy
import pytest
from scipy import special, stats

from harness.laws import assert_cdf, assert_counts, sorted_draws

pytestmark = pytest.mark.one_store

DRAWS = 100_000
SLOW_CDF_DRAWS = 10_000


def draws_of(api, bounds, **definition):
    """The bounds are the support too, unless the definition gives one."""
    low, high = bounds
    support = [float(bound) if numpy.isfinite(bound) else None for bound in (low, high)]
    body = {"support": support, "count": DRAWS, "seed": 1} | definition
    reply = api.post("/v1/draws", body, accept="application/octet-stream")
    draws = numpy.frombuffer(reply.expect(), "<f8")
    assert len(draws) == DRAWS and low <= draws.min() and draws.max() <= high
    return draws


def assert_follows(api, law, **definition):
    assert_cdf(draws_of(api, law.support(), **definition), law.cdf)


@pytest.mark.parametrize("location, scale", [
    (0, 1), (-1e6, 1e5), (1e9, 1e-3), (0, 1e-100), (1e200, 1e195)])
@pytest.mark.parametrize("pdf, family", [
    ("exp(-Z^2/2)", stats.norm),
    ("exp(-abs(Z))", stats.laplace),
    ("exp(-Z)/(1 + exp(-Z))^2", stats.logistic),
    ("exp(-Z - exp(-Z))", stats.gumbel_r),
    ("exp(-Z)", stats.expon),
    ("Z*exp(-Z^2/2)", stats.rayleigh),
    ("1", stats.uniform),
])
def test_any_location_and_scale_is_found_unaided(api, pdf, family, location, scale):
    assert_follows(api, family(location, scale), pdf=pdf.replace("Z", "((x - m)/s)"),
                   params={"m": location, "s": scale})


@pytest.mark.parametrize("shape", [1, 1.0001, 2.5, 300, 1e9])
def test_gamma_and_beta_of_any_shape(api, shape):
    params = {"a": shape}
    assert_follows(api, stats.gamma(shape), pdf="x^(a-1)*exp(-x)/gamma(a)", params=params)
    assert_follows(api, stats.gamma(shape), log_pdf="(a-1)*log(x) - x", params=params)
    assert_follows(api, stats.beta(shape, 3), pdf="x^(a-1)*(1-x)^2", params=params)


@pytest.mark.parametrize("low, high", [
    (-1, 2), (-1e-6, 1e-6), (40, numpy.inf), (-numpy.inf, -8), (1000, 1000.001), (-1e308, 1e308)])
def test_a_truncated_normal(api, low, high):
    draws = draws_of(api, (low, high), pdf="exp(-x^2/2)")
    assert_cdf(draws[:SLOW_CDF_DRAWS], stats.truncnorm(max(low, -1e9), min(high, 1e9)).cdf)


@pytest.mark.parametrize("law, definition", [
    (stats.trapezoid(1 / 3, 2 / 3, 0, 3), {"pdf": "min(x, 1, 3 - x)"}),
    (stats.triang(0.5, 1e6 - 1, 2), {"pdf": "max(0, 1 - abs(x - 1e6))", "support": [None, None]}),
    (stats.uniform(-1, 2), {"log_pdf": "min(0, 1e30*(1 - abs(x)))", "support": [None, None]}),
    (stats.semicircular(), {"pdf": "sqrt(1 - x^2)"}),
    (stats.anglit(), {"pdf": "cos(2*x)"}),
    (stats.gennorm(100), {"log_pdf": "-x^100"}),
    (stats.weibull_min(5), {"pdf": "x^4*exp(-x^5)"}),
    (stats.logistic(), {"pdf": "1 - tanh(x/2)^2", "support": [-1000, 1000]}),
    (stats.skewnorm(4), {"pdf": "exp(-x^2/2)*(1 + erf(4*x/sqrt(2)))"}),
    (stats.norm(1e4), {"log_pdf": "1e4*x - x^2/2"}),
    (stats.norm(), {"log_pdf": "-x^2/2 - 1e9", "start": [1e12, -5e200]}),
], ids=lambda value: next(iter(value.values())) if isinstance(value, dict) else "")
def test_kinks_edges_and_noisy_tails(api, law, definition):
    assert_follows(api, law, **definition)


@pytest.mark.parametrize("pdf, support, failing", [
    ("1/(1 + x^2)", [None, None], lambda x: abs(x) >= 1),
    ("(1 + x^2/1e4)^-5000.5", [None, None], lambda x: abs(x) > 80),
    ("exp(-log(x)^2/2e-4)/x", [0, None], lambda x: x > 2),
    ("x^-3", [1, None], lambda x: x > 1),
    ("x^-0.001*exp(-x)", [0, None], lambda x: x > 0),
    ("exp(-(x - 1.05)^2/2) + exp(-(x + 1.05)^2/2)", [None, None], lambda x: abs(x) < 1.1),
    ("exp(-x^2/2) + 1e-9*exp(-(x - 1000)^2*1e4)", [None, None], lambda x: abs(x - 1000) < 10),
])
def test_log_concave_refuses_at_a_point(api, pdf, support, failing):
    problem = api.define(pdf=pdf, support=support, log_concave=True).problem(
        "not_log_concave", "/pdf")
    assert failing(float(re.search(r"x = ([-+.\de]+)", problem["detail"])[1]))


@pytest.mark.parametrize("definition, code, pointer, mention", [
    ({"log_pdf": "-x"}, "not_summable", "/log_pdf", "lower bound"),
    *(({"pdf": f"1/(1 + x^2) + {tail}", "support": [2, None]}, "not_summable", "/pdf", "an upper")
      for tail in ("1e-200/x", "1e-20*(1 + sin(x))/x", "1e-12/(x*log(x))", "1e-20*(x > 1e300)",
                   "exp(-800)*(2 + sin(x))")),
    ({"log_pdf": "log(x) - x"}, "bad_formula", "/log_pdf", "NaN"),
    ({"pdf": "1 - x^2"}, "bad_formula", "/pdf", "negative"),
    ({"log_pdf": "-x^2 - 1e16"}, "bad_formula", "/log_pdf", "rounding"),
    ({"pdf": "exp(-k^2)"}, "bad_formula", "/pdf", "column 6"),
    ({"pdf": "0"}, "no_positive_weight", "/pdf", "zero on the whole"),
    ({"log_pdf": "-(x - 1e18)^2"}, "unsupported", "/log_pdf", "too narrow"),
    ({"pdf": "1", "support": [2, 2]}, "bad_field", "/support", "width"),
    ({"pdf": "exp(-x^2)", "params": {"x": 1}}, "bad_field", "/params/x", "variable"),
    ({"pdf": "exp(-x^2)", "start": [0] * 1025}, "over_limit", "/start", "1024"),
])
def test_other_refusals(api, definition, code, pointer, mention):
    api.define(**definition).problem(code, pointer, mentions=mention)


@pytest.mark.parametrize("pdf, support, cdf", [
    ("1/sqrt(x - x^2)", [0, 1], stats.arcsine.cdf),
    ("-log(x)", [0, 1], lambda x: x - x * numpy.log(x)),
    ("abs(3*x - 1)^-0.5", [0, 2 / 3], lambda x: (1 + signed_root(3 * x - 1)) / 2),
    ("if(x > 0, exp(-x)/sqrt(x), 0)", [None, None], stats.gamma(0.5).cdf),
    ("x^5000*(1 - x)^3000", [0, 1], stats.beta(5001, 3001).cdf),
    ("1/x", [1e-300, 1e300], lambda x: (numpy.log10(x) + 300) / 600),
    ("abs(x) < 1e-200", [None, None], stats.uniform(-1e-200, 2e-200).cdf),
    ("x - floor(x)", [0, 100], lambda x: (numpy.floor(x) + (x % 1) ** 2) / 100),
    ("log(1 + x^2)/x^2", [0, None],
     lambda x: (2 * numpy.arctan(x) - numpy.log1p(x**2) / x) / numpy.pi),
    ("(sin(x)/x)^2", [None, None],
     lambda x: 0.5 + (special.sici(2 * x)[0] - numpy.sin(x) ** 2 / x) / numpy.pi),
], ids=lambda value: value if isinstance(value, str) else "")
def test_poles_jumps_and_waves(api, pdf, support, cdf):
    distribution = api.create(pdf=pdf, support=support)
    assert distribution.description["error_bound"] < 1e-6
    assert_cdf(sorted_draws(distribution, DRAWS), cdf)


def signed_root(x):
    return numpy.sign(x) * numpy.sqrt(abs(x))


def test_mass_within_a_rounding_of_a_pole_goes_to_that_point(api):
    draws = sorted_draws(api.create(pdf="x*(1 - x)^-0.9", support=[0, 1]), DRAWS)
    share = stats.beta(0.1, 2).cdf(2.0**-54)
    assert_counts([(draws == 1).sum(), (draws < 1).sum()], [share, 1 - share])


@pytest.mark.parametrize("definition, law", [
    ({"pdf": "7*exp(-x^2/2)"}, stats.norm()),
    ({"log_pdf": "-x", "support": [0, 3]}, stats.truncexpon(3)),
    ({"log_pdf": "-abs(x - 1)"}, stats.laplace(1)),
    ({"pdf": "1/(1 + x^2)"}, stats.cauchy()),
    ({"family": "gamma", "params": {"a": 0.5, "scale": 3}}, stats.gamma(0.5, scale=3)),
    ({"family": "t", "params": {"df": 3, "loc": 5}}, stats.t(3, loc=5)),
])
def test_densities_are_normalised(api, definition, law):
    drawn = api.create(**definition).draw(count=1000, densities=True, seed=1).expect()
    assert drawn["densities"] == pytest.approx(list(law.pdf(drawn["draws"])), rel=1e-6)


@pytest.mark.parametrize("pdf, cut, share", [
    ("exp(-x) + if(x > 1e300, if(x < 2e300, 1e-300, 0), 0)", 1e100, 1 / 2),
    ("exp(-x) + (x > 1.7e308)*(x < 1.71e308)*1e-306", 1e100, 1 / 2),
    ("abs(x - 1)*exp(-x)", 1, 1 / 2),
    ("2/(1 + exp(2*x))*exp(1.98*x)*(x < 300)", 200, 0.015986),
])
def test_no_tail_is_taken_on_trust(api, pdf, cut, share):
    beyond = (sorted_draws(api.create(pdf=pdf, support=[0, None]), DRAWS) > cut).sum()
    assert_counts([beyond, DRAWS - beyond], [share, 1 - share])


@pytest.mark.parametrize("definition", [
    {"pdf": "1 - erf(x)", "support": [0, None]},
    {"pdf": "1 - tanh(x/2)^2"},
    {"pdf": "(1 - tanh(x))*exp(1.98*x)", "support": [0, 300]},
    {"pdf": "1/x^2 + 1e-300/x", "support": [1, None]},
    {"pmf": "if(1 - 0.5^k < 1, 0.99^k, 0)"},
    {"pmf": "gamma(k)/gamma(k + 3)", "support": [1, None]},
], ids=lambda definition: next(iter(definition.values())))
def test_the_support_that_a_refusal_names_is_accepted(api, definition):
    reply = api.define(**definition)
    assert reply.status == 422
    support = json.loads(re.search(r"the support (\[.*\]) is accepted", reply.json["detail"])[1])
    assert api.create(**definition | {"support": support}).description["error_bound"] < 0.002


def test_a_support_that_only_a_brief_trial_accepts_is_not_named(api):
    formula = "(x == max(x, x)) + log1p(x) - abs(x)"
    assert api.define(log_pdf=formula, support=[-1, 1]).status == 422
    assert "[-1, 1]" not in api.define(log_pdf=formula, support=[-3, 5]).json["detail"]


@pytest.mark.parametrize("definition", [
    {"log_pdf": "3*x - 2*exp(x) - x^2/200"}, {"pdf": "1/(1 + x^2)"}, {"family": "norm"}])
def test_one_shot_replays_a_registered_density(api, definition):
    many = api.create(**definition).draws(100, seed=1)
    for offset, count in (0, 1), (1, 3), (3, 2), (2, 40), (99, 1):
        once = api.post("/v1/draws", definition | {"seed": 1, "offset": offset, "count": count})
        assert (once.expect()["stream"], once.json["draws"]) == (2, many[offset:][:count])
