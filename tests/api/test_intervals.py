"""Each operation's bounds hold its value, slope and curvature, as mpmath gives them."""

import math
import os
import random
import subprocess

import pytest
from mpmath import mp, mpf

from harness.formulas import NAMES, compiled

pytestmark = pytest.mark.one_store

RANGES = int(os.environ.get("SAMPLERD_INTERVAL_RANGES", 60))  # for each formula
BITS = 520
STEP = mpf(2) ** -100  # of the differences, as a share of the distance to the nearer end

# Each with the largest power of ten that x takes.
FORMULAS = {
    **{f"{name}(x)": 300 for name in """log log1p log2 log10 ln sqrt abs atan asinh floor
       ceil""".split()},
    **{f"{name}(x)": 15 for name in "sin cos tan exp expm1 sinh cosh tanh lgamma".split()},
    **{f"{name}(x)": 3 for name in "erf erfc gamma factorial".split()},
    "asin(x)": 0.1, "acos(x)": 0.1, "bell(abs(x))": 0.5,
    "x + 0.1": 300, "0.3 - x": 300, "x*x*x": 300, "x*0.7": 300, "x/3": 300, "1/x": 300,
    "(x - 1)/(x + 2)": 300, "x**2": 300, "pow(x, 3)": 300, "pow(x, -3)": 300, "pow(x, 4)": 300,
    "pow(x, 0.3)": 300, "pow(x, -1.7)": 300, "pow(0.3, x)": 15, "pow(x, x)": 15,
    "min(x, 1 - x)": 3, "max(x*x, x, 0.5)": 3, "max(exp(x), 2)": 3, "min(exp(-x), exp(x - 1))": 3,
    "x < 1": 1, "x <= 1": 1, "x > -1": 1, "x >= -1": 1, "floor(x) == 1": 1, "floor(x) != 1": 1,
    "if(x < 1, x*x, 2 - x)": 1, "if(x > 0, exp(-x), -exp(x))": 3,
    "beta(x, 2.5)": 12, "beta(x, x)": 6, "lbeta(0.125, x)": 12, "lbeta(x, 1000000)": 12,
    "lpoisson(x, 2.5)": 12, "lpoisson(7, x)": 12, "lpoisson(x, 1000000)": 8,
    "lpoisson(2.5, exp(-x*x))": 2, "lpoisson(x, 3*x + 1)": 8,
    "choose(x, 3)": 6, "choose(40.5, x)": 2, "choose(x + 1.5, x)": 12, "choose(2*x, x)": 6,
    "log(exp(x) + exp(-2*x))": 15, "log(exp(x) - exp(x/2))": 15, "exp(x) - 3": 3, "exp(x) + x": 3,
    "log(1 + exp(x))": 15, "log1p(exp(x))": 15, "log(erfc(x))": 8, "log(cosh(x))": 15,
    "log(sin(exp(-x*x)))": 3, "log(-expm1(-exp(x)))": 1, "log(gamma(exp(-x*x)))": 3,
    "log(1 - tanh(x))": 1.5, "log(pow(x, 5000)*exp(-x)/factorial(x))": 15, "sqrt(exp(x))": 3,
    "log(lgamma(exp(x + 700)))": 2,
    "log(asinh(exp(x)))": 4, "exp(x)*(x - 1)": 3, "(x - 1)/exp(x)": 3, "log(x) - exp(-1/x)": 3,
}


@pytest.fixture(scope="module")
def enclose(tmp_path_factory):
    """enclose(formula, ranges) gives for each range what print_bounds.c prints."""
    program = compiled("print_bounds", tmp_path_factory.mktemp("intervals"))

    def run(formula, ranges):
        lines = "".join(f"{low.hex()} {high.hex()}\n" for low, high in ranges)
        printed = subprocess.run([program, formula], input=lines, text=True, check=True,
                                 stdout=subprocess.PIPE).stdout
        return [list(map(float.fromhex, line.split())) for line in printed.splitlines()]

    return run


def random_range(generator, largest):
    exponent = generator.choice([generator.uniform(-1, min(largest, 1.5))] * 2 + [
        generator.uniform(-largest - 5, largest)])
    low = generator.choice([-1, 1, 1]) * 10**exponent
    if generator.random() < 0.2:
        low = float(round(low))
    share = generator.choice([0, 1e-15, 1e-9, 1e-3, 0.1, 1, 3]) * generator.random()
    return low, low + (abs(low) or 1) * share


def reference(formula, x):
    """None at a pole."""
    try:
        return mpf(eval(formula.replace("if(", "choice("), NAMES | {"x": x}))
    except (ZeroDivisionError, ValueError):
        return None


def assert_within(value, low, high, slack, what):
    assert low - slack <= value <= high + slack, f"{what}: {mp.nstr(value, 20)} in {low, high}"


def check_point(formula, x, low, high, bounds):
    """Returns whether the point has a value, and finite bounds on it."""
    undefined, *ends = bounds
    value, where = reference(formula, x), f"at {mp.nstr(x, 20)} of {low!r}, {high!r}"
    if value is None or mp.isinf(value):
        return False
    if mp.isnan(value):
        assert undefined, where
        return False
    assert undefined != 3, where
    noise = (abs(value) + 1) * mpf(2) ** (20 - mp.prec)
    assert_within(value, *ends[:2], noise, f"value {where}")

    step = min(x - low, high - x) * STEP
    if step and not undefined:
        before, after = reference(formula, x - step), reference(formula, x + step)
        for order, difference in enumerate([(after - before) / 2, after - 2 * value + before], 1):
            assert_within(difference / step**order, *ends[2 * order:2 * order + 2],
                          (noise + abs(difference) * STEP) / step**order,
                          f"derivative {order} {where}")
    return math.isfinite(ends[0]) and math.isfinite(ends[1])


@pytest.mark.parametrize("formula", FORMULAS)
def test_bounds_hold_the_value_and_its_derivatives(enclose, formula):
    generator = random.Random(formula)
    ranges = [random_range(generator, FORMULAS[formula]) for _ in range(RANGES)]
    bounded = 0
    for (low, high), bounds in zip(ranges, enclose(formula, ranges), strict=True):
        with mp.workprec(BITS + 3 * abs(math.frexp(low)[1])):
            inner = low + (mpf(high) - low) * generator.random()
            for x in mpf(low), inner, mpf(high):
                bounded += check_point(formula, x, low, high, bounds)
    assert bounded > RANGES / 2, "bounds that are infinite prove nothing"
