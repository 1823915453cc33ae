"""Narrow humps, dips and windows at random places are drawn with their share, never missed."""

import math
import os
import random
from itertools import pairwise

import numpy
import pytest
from mpmath import mp
from scipy import stats

from harness.formulas import in_mpmath
from harness.laws import assert_counts, assert_follows, sorted_draws

pytestmark = pytest.mark.one_store

CASES = int(os.environ.get("SAMPLERD_PROOF_CASES", 12))  # for each shape
DRAWS = 20_000

DENSITIES = {
    "exp(-x^2/2)/sqrt(2*pi)": stats.norm(),
    "exp(-x)": stats.expon(),
    "x^2*exp(-x)/2": stats.gamma(3),
    "1/(pi*(1 + x^2))": stats.cauchy(),
    "exp(-x)/(1 + exp(-x))^2": stats.logistic(),
    "1": stats.uniform(),
}
MASS_FUNCTIONS = {
    "0.5^k": stats.geom(0.5),
    "exp(-50)*50^k/factorial(k)": stats.poisson(50),
    "6/(pi*k)^2": stats.zipf(2),
    "1e-6*(1 - 1e-6)^(k - 1)": stats.geom(1e-6),
}

# Shapes in U that vanish outside -1 < U < 1, each with its integral.
SHAPES = {
    "exp(-50*U^2)": math.sqrt(math.pi / 50),
    "max(0, 1 - U^2)": 4 / 3,
    "max(0, min(1 + U, 1 - U))": 1,
    "(abs(U) < 1)": 2,
    "if(U > -1, U < 1, 0)": 2,
}

# The last two have the place nowhere in their text, and are as good as linear so near to it.
PLACES = ["((V - c)/w)", "((V^3 - c^3)/(3*c^2*w))", "(log(abs(V)/c)*c/w*(V > 0) + 9*(V <= 0))"]


def assert_share(api, law, base, variable, change, params, share):
    """Asserts that draws fall within `w` of `c` with the given share."""
    support = [float(bound) if numpy.isfinite(bound) else None for bound in law.support()]
    source = {"x": "pdf", "k": "pmf"}[variable]
    formula = base + change.replace("V", variable)
    distribution = api.create(**{source: formula}, params=params, support=support)
    assert distribution.description["error_bound"] < 1e-5, (formula, params)
    inside = (abs(sorted_draws(distribution, DRAWS) - params["c"]) <= params["w"]).sum()
    assert_counts([inside, DRAWS - inside], [share, 1 - share], [(formula, params), "the rest"])


def mass_near(law, centre, width):
    return law.cdf(centre + width) - law.cdf(centre - width)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_hump_on_a_density(api, shape):
    generator = random.Random(shape)
    for _ in range(CASES):
        base, law = generator.choice(list(DENSITIES.items()))
        centre = min(10 ** generator.uniform(-3, 8), law.support()[1] * generator.uniform(0.1, 0.9))
        width, mass = centre * 10 ** generator.uniform(-8, -3), 10 ** generator.uniform(-2, 1)
        params = {"c": centre, "w": width, "h": mass / width / SHAPES[shape]}
        assert_share(api, law, base, "x", " + h*" + shape.replace("U", generator.choice(PLACES)),
                     params, (mass + mass_near(law, centre, width)) / (1 + mass))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_hump_on_a_mass_function(api, shape):
    generator = random.Random(shape)
    for _ in range(CASES):
        base, law = generator.choice(list(MASS_FUNCTIONS.items()))
        centre = round(10 ** generator.uniform(5, 12))
        width = round(centre * 10 ** generator.uniform(-5, -3)) + 100.5
        mass = 10 ** generator.uniform(-2, 1)
        params = {"c": centre, "w": width, "h": mass / width / SHAPES[shape]}
        below = 2 * width * law.pmf(centre)
        assert_share(api, law, base, "k", " + h*" + shape.replace("U", generator.choice(PLACES)),
                     params, (mass + below) / (1 + mass))


@pytest.mark.parametrize("variable, laws", [("x", DENSITIES), ("k", MASS_FUNCTIONS)])
def test_a_dip_to_zero(api, variable, laws):
    """The dip would hold some 20 to 200 of the draws."""
    generator = random.Random(variable)
    for _ in range(CASES):
        base, law = generator.choice(list(laws.items())[-1 if variable == "k" else 0:])
        start = generator.uniform(0.55, 0.95)
        low, high = law.ppf([start, start + generator.uniform(0.001, 0.01)])
        params = {"c": (low + high) / 2, "w": (high - low) / 2}
        dip = "*max(0, min(1, 1e4*(abs(U) - 1.05)))".replace("U", generator.choice(PLACES))
        assert_share(api, law, f"({base})", variable, dip, params, 0)


def test_a_narrow_negative_dip_is_refused(api):
    generator = random.Random(1)
    for _ in range(CASES):
        centre = generator.uniform(0.1, 2)
        params = {"c": centre, "w": 10 ** generator.uniform(-6, -3)}
        reply = api.define(pdf="exp(-x^2/2) - 2*max(0, 1 - ((x^3 - c^3)/w)^2)", params=params)
        reply.problem("bad_formula", "/pdf", mentions="negative")


@pytest.mark.parametrize("definition", [
    {"pdf": "(x < 1) + (x > 1)*((x + 1e20 + 1) - (x + 1e20))", "support": [0, 2]},
    {"pdf": "if(x + 1 + 1e-20 > x + 1, x > 1, x < 1)", "support": [0, 2]},
    {"pmf": "(k < 5000) + (k >= 5000)*(k + 1 + 1e-20 > k + 1)", "support": [0, 9999]},
])
def test_shifts_that_differ_by_less_than_a_rounding_are_not_taken_as_equal(api, definition):
    api.define(**definition).problem("bad_formula", "/" + next(iter(definition)),
                                     mentions="rounding")


@pytest.mark.parametrize("truth", [
    "1/gamma(exp(k + 800)) > 0", "2^-exp(k + 800) > 0", "1/bell(exp(k + 800)) > 0",
])
def test_a_limit_beyond_the_doubles_is_not_taken_as_exact(api, truth):
    api.define(pmf=f"if({truth}, k < 5, k >= 5)", support=[0, 9]).problem("bad_formula", "/pmf")


@pytest.mark.parametrize("truth", [
    "tanh(1000) < 1", "cos(1e-400) < 1", "(-1)^(2^60 + 1) < 0", "1/gamma(1e400) > 0",
    "2^-1e400 > 0", "lpoisson(1, 1e-400) < log(1e-400)", "0^1e-400 < 1", "erfc(1e200) > 0",
])
def test_a_rounded_constant_is_not_taken_as_exact(api, truth):
    api.define(pdf=f"(x < 1) + (x > 1)*({truth})", support=[0, 2]).problem("bad_formula", "/pdf")


@pytest.mark.parametrize("formula", [
    "(x < 0.5) + (x > 0.5)*(ZERO*exp(-x) > 0)", "if(ZERO*exp(-x), x, 1)",
    "if(ZERO*x > 0, x^-0.9, x^-0.2)",
])
def test_a_factor_that_may_be_zero_is_not_taken_as_positive(api, formula):
    reply = api.define(pdf=formula.replace("ZERO", "abs(sqrt(2)^2 - 2)"), support=[0, 1])
    reply.problem("bad_formula", "/pdf")


@pytest.mark.parametrize("formula", [
    "(max(0, sin(x))*exp(-x) == 0)/x^3", "if(max(0, sin(x))/x, 0, 1)/x^3",
])
def test_a_wave_in_a_tail_is_not_taken_as_positive(api, formula):
    draws = sorted_draws(api.create(pdf=formula, support=[1, None]), DRAWS)
    troughs = numpy.arange(1, 2000, 2)
    masses = troughs**-2.0 - (troughs + 1)**-2.0
    assert_counts(numpy.bincount((draws // (2 * math.pi)).astype(int), minlength=1000), masses)


@pytest.mark.parametrize("formula, same, support", [
    ("1/(1 + exp(1/(x - 1)))/sqrt(x)", "1/(1 + exp(-1/(1 - x)))/sqrt(x)", [0, 2]),
    ("exp(1/(x - 1))/sqrt(x)", "exp(-1/(1 - x))/sqrt(x)", [0, 1]),
    ("1/(1 + exp(1/(1 - x)))/x^2", "1/(1 + exp(-1/(x - 1)))/x^2", [1, None]),
    ("exp(1/(1 - x))/x^2", "exp(-1/(x - 1))/x^2", [1, None]),
])
def test_the_sign_of_one_over_zero_decides_no_pole_or_tail(api, formula, same, support):
    law = in_mpmath(formula, "x")
    edges = [support[0] + step for step in (0, 0.1, 0.5, 1)] + [support[1] or math.inf]
    masses = [float(mp.quad(lambda x: law(x) if x != 1 else 0, ends)) for ends in pairwise(edges)]
    for spelling in formula, same:
        draws = sorted_draws(api.create(pdf=spelling, support=support), DRAWS)
        assert_counts(numpy.diff(numpy.searchsorted(draws, edges)), masses)


@pytest.mark.parametrize("definition", [
    {"pmf": "1/(k + 1) > 0", "support": [-9999, 0]},
    {"pmf": "(k/2 + 0.5)^-1 > 0", "support": [-9999, 0]},
    {"pdf": "1/floor(x + 1.5) > 0", "support": [-9999, 0.5]},
])
def test_one_over_zero_is_positive_where_it_has_mass(api, definition):
    at_zero = (sorted_draws(api.create(**definition), DRAWS) < -0.5).sum()
    assert_counts([at_zero, DRAWS - at_zero], [1, 1])


@pytest.mark.parametrize("formula, support, law", [
    ("if(x <= 0, 0, x^-0.5)", [-1, 1], stats.beta(0.5, 1)),
    ("if(x == 0, 0, x^-0.5)", [0, 1], stats.beta(0.5, 1)),
    ("if(x >= 1, exp(-x)/sqrt(x - 1), 0)", [None, None], stats.gamma(0.5, loc=1)),
    ("if(x <= 0, 0, exp(-log(x)^2/2)/x)", [None, None], stats.lognorm(1)),
    ("if(x == 0, 1, sin(x)/x*x/tan(x)/cos(x))", [-1, 1], stats.uniform(-1, 2)),
    ("if(x == 0, 1, tanh(x)/sinh(x))", [None, None], stats.hypsecant()),
])
def test_a_guard_at_a_pole_or_a_gap_is_accepted(api, formula, support, law):
    assert_follows(api.create(pdf=formula, support=support), law, DRAWS)


@pytest.mark.parametrize("definition", [
    {"pdf": "exp(-x)*floor(x)/floor(x)", "support": [0, None]},
    {"pdf": "(x > 5)/max(0, x - 1)", "support": [0, 9]},
    {"pmf": "0.5^k*(k > 5)/(k - 3)^2"},
    {"pmf": "(k > 5)/k^2"},
    {"pdf": "exp(-x) + (-x)^lgamma(0)", "support": [0, 0.5]},
])
def test_the_bounds_find_nan_where_the_evaluator_does(api, definition):
    api.define(**definition).problem("bad_formula", "/" + next(iter(definition)), mentions="NaN")


def test_a_pole_of_gamma_is_positive_where_it_has_mass(api):
    draws = sorted_draws(api.create(pdf="gamma(floor(x)/2) > 0", support=[-9, 0]), DRAWS)
    assert_counts(numpy.histogram(draws, range(-9, 1))[0], [0, 1, 1, 1, 0, 1, 1, 1, 0])


def test_poles_that_cancel_in_choose_leave_its_sign_open(api):
    made = api.create(pdf="(choose(-3, floor(x)/2) >= 0) + (x < 2.5)", support=[2, 2.9])
    assert_follows(made, stats.uniform(2, 0.5), DRAWS)


def test_the_advice_for_counting_digits_is_accepted(api):
    api.define(pmf="0.99^k*floor(log(k + 1)/log(10))").problem("bad_formula", "/pmf",
                                                               mentions="floor(log10(k))")
    api.create(pmf="0.99^k*floor(log10(k + 1))")


def test_the_bound_counts_the_rounding_of_beta_with_a_negative_operand(api):
    made = api.create(pdf="-beta(x, -0.5)", support=[1e8, 2e8])
    assert made.description["error_bound"] > math.ulp(math.lgamma(1e8))


def test_a_pole_between_two_doubles_counts_even_if_it_may_be_undefined(api):
    reply = api.define(pdf="1 + 1e-20/abs(sin(x))*(1 + asin(x/x))", support=[3, 4])
    reply.problem("not_summable", "/pdf", mentions="pole")


@pytest.mark.parametrize("formula, shape", [
    ("lpoisson(3, x)", 4), ("lpoisson(1e9, x)", 1e9 + 1), ("lpoisson(0.05, x) - log(x)", 0.05),
])
def test_lpoisson_as_a_likelihood_of_the_mean(api, formula, shape):
    assert_follows(api.create(log_pdf=formula, support=[0, None]), stats.gamma(shape), DRAWS)
