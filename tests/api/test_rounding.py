"""Random formulas that cancel, compare and round are refused, or drawn within their bound.

The law that is really drawn is read from the sampler's tiles or slots, so no statistics are needed
and a distance of 1e-9 shows. mpmath gives the true law.
"""

import math
import os
import random
import re
import subprocess

import pytest
from mpmath import mp, mpf

from harness.formulas import compiled, in_mpmath

pytestmark = pytest.mark.one_store

CASES = int(os.environ.get("SAMPLERD_ROUNDING_CASES", 8))  # for each kind and variable
SEED = os.environ.get("SAMPLERD_ROUNDING_SEED", "1")
POINTS = 110
BITS = 1000

# Each of these falls about as exp(-U), but by a subtraction that loses its digits.
CANCELLING = [
    "(1 - tanh(U/2))", "(1 - 1/(1 + exp(-U)))", "log(1 + exp(-U))", "(exp(exp(-U)) - 1)",
    "(1 - erf(sqrt(U)))", "(sqrt(1 + exp(-U)) - 1)", "(1 - cos(exp(-U/2)))",
    "((1 + exp(-U))^3 - 1)", "(cosh(U) - sinh(U))", "((C + exp(-U)) - C)", "(1 - tanh(U/2)^2)",
    "(2*atan(1) - atan(exp(U)))", "(log(exp(U) + 1) - U)", "abs(1 - (1 - exp(-U))^C)",
    "(exp(-U/3) - sin(exp(-U/3)))", "(1/(1 - exp(-U - 1)) - 1)", "acos(1 - exp(-2*U))",
]

# Each of these is just below 1.
NEAR_ONE = [
    "(1 - 0.5^U)", "tanh(U)", "(1/(1 + exp(-U)))", "erf(sqrt(U))", "exp(-exp(-U))",
    "cos(exp(-U))", "(exp(U)/(exp(U) + C))", "sqrt(1 - exp(-U - 1))", "(1 - (2 + U)^-9)",
]
STEPS = [
    "if(N < 1, 1, 0)", "(1 + 3*(N >= 1))", "(N != 1)", "floor(1 + N)", "ceil(2 - N)",
    "if(N - 1, 2, 5)", "(1 + (C*N == C))", "(max(N, 1) > N)", "(3 - 2*floor(N))",
    "min(1, 1e30*(1 - N))",
]

# These lie on or near their steps at many points.
TIES = [
    "(floor(V/D) + 1)", "ceil(V*0.1 + 1)", "(1 + floor(V*(1/D)))", "(1 + (V/D == floor(V/D)))",
    "(1 + floor(sqrt(V)))", "(1 + floor(log(V + 1)/log(D)))", "(1 + floor(sqrt(V)^2))",
    "(1 + V - D*floor(V/D))", "(1 + floor((V + 1e16) - 1e16))", "(1 + (V*0.1*10 > V))",
    "(1 + floor(log2(V + 1)))", "(1 + (1e15 + V/D > 1e15 + 3))", "(2 + (-1)^floor(V/D))",
]


def cancelling(generator):
    return f"{generator.choice(CANCELLING)}*exp({generator.choice([0, 0.5, 0.9, 0.99, 1])}*U)"


def comparing(generator):
    step = generator.choice(STEPS).replace("N", generator.choice(NEAR_ONE))
    return f"{step}*exp(-{generator.choice([0, 0.01, 0.3, 1])}*U)"


def tying(generator):
    return f"{generator.choice(TIES)}*exp(-{generator.choice([0, 0.01, 0.3])}*U)"


def mixed(generator):
    first, second = (generator.choice([cancelling, comparing, tying])(generator) for _ in range(2))
    return generator.choice(["A + B", "A*B", "max(A, B)", "sqrt(A)*B", "A/(1 + B)"]).replace(
        "A", first).replace("B", second)


def random_law(generator, kind, variable):
    """A formula, and the upper bound of a support that begins at 0."""
    high = generator.choice([100, 100, 30_000, 10**9] if variable == "k" else [1, 100, 1e7])
    reach = generator.choice([5, 20, 30, 45, 100, 300])
    formula = kind(generator)
    for name, text in {"U": f"(V*{reach / high!r})", "V": variable,
                       "C": generator.choice(["3", "0.7", "1000"]),
                       "D": generator.choice(["2", "3", "7", "10"])}.items():
        formula = formula.replace(name, text)
    return formula, high


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """build(variable, formula, low, high, points) gives the lines that print_drawn.c prints."""
    program = compiled("print_drawn", tmp_path_factory.mktemp("rounding"))
    return lambda variable, formula, low, high, points=(): subprocess.run(
        [program, variable, formula, str(low), str(high)], text=True, check=True,
        input="".join(f"{point!r}\n" for point in points), stdout=subprocess.PIPE
    ).stdout.splitlines()


def spread_points(generator, variable, low, high):
    """Every integer if there are few, and otherwise a point from each of equal strata."""
    if variable == "k" and high - low < POINTS:
        return list(range(int(low), int(high) + 1))
    points = [low + (high - low) * (i + generator.random()) / POINTS for i in range(POINTS)]
    return [math.floor(point) for point in points] if variable == "k" else points


def distance(true, drawn):
    true_total, drawn_total = mp.fsum(true), mp.fsum(drawn)
    return mp.fsum(abs(p / true_total - q / drawn_total) for p, q in zip(true, drawn)) / 2


def is_drawn_rightly(build, generator, variable, formula, low, high):
    """Returns False for a refusal, after checking the support that it advises."""
    points = spread_points(generator, variable, low, high)
    verdict, *heights = build(variable, formula, low, high, points)
    where = f"{formula} on [{low}, {high}]: {verdict}"
    if verdict.startswith("refused"):
        if advice := re.search(r"the support \[(\S+), (\S+)\] is accepted", verdict):
            assert is_drawn_rightly(build, generator, variable, formula,
                                    *map(float, advice.groups())), where
        else:
            assert re.search("write |as in ", verdict), where
        return False

    with mp.workprec(BITS):
        law = in_mpmath(formula, variable)
        off = distance([law(mpf(point)) for point in points],
                       [mp.exp(mpf(height)) for height in heights])
    # Points only estimate the distance, unless they are the whole support.
    slack = 1 if len(points) < POINTS else 4
    assert off <= slack * float(verdict) + 1e-17, f"{where}, but it is off by {mp.nstr(off, 3)}"
    return True


@pytest.mark.parametrize("variable", "kx")
@pytest.mark.parametrize("kind", [cancelling, comparing, tying, mixed])
def test_a_random_formula_is_right_or_refused(build, kind, variable):
    generator = random.Random(f"{SEED} {kind.__name__} {variable}")
    drawn = 0
    for _ in range(CASES):
        formula, high = random_law(generator, kind, variable)
        drawn += is_drawn_rightly(build, generator, variable, formula, 0, high)
    assert drawn > CASES / 4, "refusing everything proves nothing"


@pytest.mark.parametrize("variable, formula, high", [
    ("x", "(1 - tanh(x))*exp(1.98*x)", 300),
    ("x", "1/(1 + exp(-x)) < 1", 100),
    ("k", "if(1 - 0.5^k < 1, 0.99^k, 0)", 5000),
    ("k", "floor(2 - exp(-k))", 100),
    ("k", "if(tanh(k*3e-7) - 1, 2, 5)*exp(-k*9e-8)", 10**9),
])
def test_known_traps_are_right_or_refused(build, variable, formula, high):
    is_drawn_rightly(build, random.Random(1), variable, formula, 0, high)


@pytest.mark.parametrize("variable, formula, high", [
    ("x", "2/(1 + exp(2*x))*exp(1.98*x)", 300),
    ("x", "floor(x) + 1", 10),
    ("k", "floor(k/3) + 1", 100),
    ("k", "(1 + (k/7 == floor(k/7)))*0.9^k", 100),
    ("k", "ceil(k/10)*0.9999^k", 10**6),
    ("k", "1 + floor(sqrt(k))", 100),
    ("k", "1 + floor(log2(k + 1))", 100),
])
def test_plain_steps_and_advised_spellings_are_drawn(build, variable, formula, high):
    assert is_drawn_rightly(build, random.Random(1), variable, formula, 0, high)
