"""Formulas in mpmath, and C programs that look inside the library."""

import math
import os
import re
import shlex
import subprocess

import mpmath
from mpmath import mp, mpf

from harness.paths import BUILD, REPOSITORY


def real(function):
    """NaN outside the function's real domain."""
    def restricted(*arguments):
        value = function(*arguments)
        return value if isinstance(value, mpf) else mp.nan
    return restricted


def bell(x):
    """Dobinski's formula, for x up to 13."""
    return mp.fsum(mpf(k) ** x / math.factorial(k) for k in range(1, 50)) / mp.e


NAMES = {name: real(getattr(mpmath, name)) for name in """exp expm1 log log1p log10 sqrt sin cos tan
    asin acos atan sinh cosh tanh asinh erf erfc gamma factorial beta floor ceil ln""".split()} | {
    "abs": abs, "min": min, "max": max, "pow": real(mpmath.power), "bell": bell,
    "log2": real(lambda x: mp.log(x, 2)),
    "lgamma": lambda x: mp.re(mp.loggamma(x)),
    "lbeta": lambda a, b: mp.log(abs(mp.beta(a, b))),
    "lpoisson": real(lambda k, m: k * mp.log(m) - m - mp.loggamma(k + 1) if k >= 0 else mp.nan),
    "choose": mp.binomial,
    "choice": lambda condition, then, otherwise: then if condition else otherwise,
}


def floor_at_ties(x):
    """Takes what is an integer but for mpmath's own rounding as that integer."""
    return mp.floor(x + mpf(2) ** (50 - mp.prec))


def in_mpmath(formula, variable):
    """The formula as a function. Each number in it stands for the nearest double."""
    text = re.sub(r"(?<![\w.])\d[\d.]*(e[-+]?\d+)?", r"mpf(\g<0>*1.0)", formula)
    text = text.replace("^", "**").replace("if(", "choice(")
    return eval(f"lambda {variable}: mpf({text})", NAMES | {"mpf": mpf, "floor": floor_at_ties})


def compiled(name, folder):
    """Builds a program of tests/unit/test_intervals in the folder, and returns its path."""
    subprocess.run([*shlex.split(os.environ.get("SAMPLERD_CC", "cc")), "-D_GNU_SOURCE",
                    f"-I{REPOSITORY}", f"-I{REPOSITORY}/lib/include",
                    REPOSITORY / f"tests/unit/test_intervals/{name}.c",
                    BUILD / "libsampler.a", "-lm", "-o", folder / name], check=True)
    return folder / name
