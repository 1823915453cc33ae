"""Every law of SciPy's own test list that a formula can express, against SciPy's CDF."""

import numpy
import pytest
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

from harness.laws import assert_follows

pytestmark = pytest.mark.one_store

# Up to a constant factor, with SciPy's names for the shapes.
FORMULAS = {
    "alpha": "exp(-(a - 1/x)^2/2)/x^2",
    "anglit": "cos(2*x)",
    "arcsine": "1/(pi*sqrt(x*(1-x)))",
    "argus": "x*sqrt(1-x^2)*exp(-chi^2*(1-x^2)/2)",
    "beta": "x^(a-1)*(1-x)^(b-1)/beta(a, b)",
    "betaprime": "x^(a-1)*(1+x)^(-a-b)",
    "bradford": "c/(log(1+c)*(1+c*x))",
    "burr": "x^(-c-1)/(1+x^-c)^(d+1)",
    "burr12": "x^(c-1)/(1+x^c)^(d+1)",
    "cauchy": "1/(pi*(1+x^2))",
    "chi": "x^(df-1)*exp(-x^2/2)",
    "chi2": "x^(df/2-1)*exp(-x/2)",
    "cosine": "1 + cos(x)",
    "crystalball": "if(x > -beta, exp(-x^2/2), (m/beta)^m*exp(-beta^2/2)*(m/beta-beta-x)^-m)",
    "dgamma": "abs(x)^(a-1)*exp(-abs(x))",
    "dweibull": "abs(x)^(c-1)*exp(-abs(x)^c)",
    "erlang": "x^(a-1)*exp(-x)",
    "expon": "exp(-x)",
    "exponnorm": "exp(1/(2*K^2) - x/K)*erfc(-(x - 1/K)/sqrt(2))",
    "exponpow": "x^(b-1)*exp(1 + x^b - exp(x^b))",
    "exponweib": "(1-exp(-x^c))^(a-1)*exp(-x^c)*x^(c-1)",
    "f": "x^(dfn/2-1)/(dfd+dfn*x)^((dfn+dfd)/2)",
    "fatiguelife": "(x+1)/sqrt(x^3)*exp(-(x-1)^2/(2*x*c^2))",
    "fisk": "x^(c-1)/(1+x^c)^2",
    "foldcauchy": "1/(1+(x-c)^2) + 1/(1+(x+c)^2)",
    "foldnorm": "cosh(c*x)*exp(-(x^2+c^2)/2)",
    "gamma": "x^(a-1)*exp(-x)/gamma(a)",
    "gausshyper": "x^(a-1)*(1-x)^(b-1)*(1+z*x)^-c",
    "genexpon": "(a + b*(1-exp(-c*x)))*exp(-a*x - b*x + b/c*(1-exp(-c*x)))",
    "genextreme": "exp(-(1-c*x)^(1/c))*(1-c*x)^(1/c-1)",
    "gengamma": "x^(c*a-1)*exp(-x^c)",
    "genhalflogistic": "(1-c*x)^(1/c-1)/(1+(1-c*x)^(1/c))^2",
    "geninvgauss": "x^(p-1)*exp(-b*(x+1/x)/2)",
    "genlogistic": "exp(-x)/(1+exp(-x))^(c+1)",
    "gennorm": "exp(-abs(x)^beta)",
    "genpareto": "(1+c*x)^(-1-1/c)",
    "gibrat": "exp(-log(x)^2/2)/x",
    "gompertz": "exp(x)*exp(-c*(exp(x)-1))",
    "gumbel_l": "exp(x - exp(x))",
    "gumbel_r": "exp(-(x + exp(-x)))",
    "halfcauchy": "1/(1+x^2)",
    "halfgennorm": "exp(-abs(x)^beta)",
    "halflogistic": "exp(-x)/(1+exp(-x))^2",
    "halfnorm": "exp(-x^2/2)",
    "hypsecant": "1/cosh(x)",
    "invgamma": "x^(-a-1)*exp(-1/x)",
    "invgauss": "exp(-(x-mu)^2/(2*x*mu^2))/sqrt(x^3)",
    "invweibull": "x^(-c-1)*exp(-x^-c)",
    "johnsonsb": "exp(-(a + b*log(x/(1-x)))^2/2)/(x*(1-x))",
    "johnsonsu": "exp(-(a + b*asinh(x))^2/2)/sqrt(x^2+1)",
    "kappa3": "(a + x^a)^(-(a+1)/a)",
    "kappa4": "if(k == 0, exp(-x), (1-k*x)^(1/k-1))*if(h == 0, exp(-U), (1-h*U)^(1/h-1))".replace(
        "U", "if(k == 0, exp(-x), (1-k*x)^(1/k))"),
    "laplace": "exp(-abs(x))",
    "laplace_asymmetric": "if(x >= 0, exp(-x*kappa), exp(x/kappa))",
    "levy": "exp(-1/(2*x))/sqrt(2*pi*x^3)",
    "levy_l": "exp(-1/(2*abs(x)))/(abs(x)*sqrt(2*pi*abs(x)))",
    "loggamma": "exp(c*x - exp(x))",
    "logistic": "exp(-x)/(1+exp(-x))^2",
    "loglaplace": "if(x < 1, x^(c-1), x^(-c-1))",
    "lognorm": "exp(-log(x)^2/(2*s^2))/(s*x*sqrt(2*pi))",
    "loguniform": "1/(x*log(b/a))",
    "lomax": "c/(1+x)^(c+1)",
    "maxwell": "x^2*exp(-x^2/2)",
    "mielke": "x^(k-1)/(1+x^s)^(1+k/s)",
    "moyal": "exp(-(x + exp(-x))/2)",
    "nakagami": "x^(2*nu-1)*exp(-nu*x^2)",
    "norm": "exp(-x^2/2)/sqrt(2*pi)",
    "pareto": "b/x^(b+1)",
    "pearson3": "(2/skew*(x + 2/skew))^(4/skew^2-1)*exp(-2/skew*(x + 2/skew))",
    "powerlaw": "a*x^(a-1)",
    "powerlognorm": "exp(-(log(x)/s)^2/2)*erfc(log(x)/s/sqrt(2))^(c-1)/x",
    "powernorm": "exp(-x^2/2)*erfc(x/sqrt(2))^(c-1)",
    "rayleigh": "x*exp(-x^2/2)",
    "rdist": "(1-x^2)^(c/2-1)",
    "recipinvgauss": "exp(-(1-mu*x)^2/(2*mu^2*x))/sqrt(x)",
    "reciprocal": "1/x",
    "semicircular": "sqrt(1-x^2)",
    "skewcauchy": "1/(x^2/(a*((x > 0) - (x < 0)) + 1)^2 + 1)",
    "skewnorm": "exp(-x^2/2)*erfc(-a*x/sqrt(2))",
    "t": "(1 + x^2/df)^(-(df+1)/2)",
    "trapezoid": "min(x/c, 1, (1-x)/(1-d))",
    "triang": "if(x < c, x/c, (1-x)/(1-c))",
    "truncexpon": "exp(-x)",
    "truncnorm": "exp(-x^2/2)",
    "truncpareto": "x^(-b-1)",
    "truncweibull_min": "x^(c-1)*exp(-x^c)",
    "uniform": "1",
    "vonmises": "exp(kappa*cos(x))",
    "vonmises_line": "exp(kappa*cos(x))",
    "wald": "exp(-(x-1)^2/(2*x))/sqrt(2*pi*x^3)",
    "weibull_max": "(-x)^(c-1)*exp(-(-x)^c)",
    "weibull_min": "x^(c-1)*exp(-x^c)",
    "wrapcauchy": "(1-c^2)/(1 + c^2 - 2*c*cos(x))",

    "bernoulli": "if(k == 1, p, 1-p)",
    "betabinom": "choose(n, k)*beta(k+a, n-k+b)",
    "binom": "choose(n, k)*p^k*(1-p)^(n-k)",
    "boltzmann": "exp(-lambda_*k)",
    "dlaplace": "exp(-a*abs(k))",
    "geom": "(1-p)^(k-1)*p",
    "hypergeom": "choose(n, k)*choose(M-n, N-k)",
    "logser": "-p^k/(k*log(1-p))",
    "nbinom": "choose(k+n-1, n-1)*p^n*(1-p)^k",
    "nchypergeom_fisher": "choose(n, k)*choose(M-n, N-k)*odds^k",
    "nhypergeom": "choose(k+r-1, k)*choose(M-r-k, n-k)",
    "planck": "exp(-lambda_*k)",
    "poisson": "exp(-mu)*mu^k/factorial(k)",
    "randint": "1",
    "yulesimon": "alpha*beta(k, alpha+1)",
    "zipf": "k^-a",
    "zipfian": "1/k^a",
}

# These need a Bessel function, an infinite series, an integral or an inverse.
INEXPRESSIBLE = {
    "genhyperbolic", "ksone", "kstwo", "kstwobign", "levy_stable", "ncf", "nct", "ncx2",
    "norminvgauss", "rice", "studentized_range", "tukeylambda", "nchypergeom_wallenius", "skellam",
}

# SciPy calls the support of these the whole line.
SUPPORTS = {
    "vonmises": lambda kappa: (-numpy.pi, numpy.pi),
    "pearson3": lambda skew: sorted([-2 / skew, skew * numpy.inf]),
}

LISTED = [(name, shapes) for name, shapes in distcont + distdiscrete if isinstance(name, str)]
CASES = [(name, shapes) for name, shapes in LISTED if name in FORMULAS]


def definition_of(name, shapes):
    family = getattr(stats, name)
    support = SUPPORTS.get(name, family.support)(*shapes)
    return {
        "pmf" if isinstance(family, stats.rv_discrete) else "pdf": FORMULAS[name],
        "params": dict(zip(family.shapes.split(", "), shapes)) if shapes else {},
        "support": [float(bound) if numpy.isfinite(bound) else None for bound in support],
    }


@pytest.mark.skipif(not hasattr(stats, "gibrat") or hasattr(stats, "jf_skew_t"),
                    reason="the table follows the list of SciPy 1.10 and 1.11")
def test_the_table_is_complete():
    assert {name for name, _ in LISTED} == FORMULAS.keys() | INEXPRESSIBLE


@pytest.mark.parametrize("name, shapes", CASES, ids=[name for name, _ in CASES])
def test_it_is_proved_and_agrees_with_scipy(api, name, shapes):
    distribution = api.create(**definition_of(name, shapes))
    assert distribution.description["error_bound"] < 1e-6
    assert_follows(distribution, getattr(stats, name)(*shapes))
