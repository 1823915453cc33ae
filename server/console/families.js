/* The families of laws, by SciPy's names, each with an example of its parameters. */

/** @type {Record<string, Record<string, string>>} */
export const FAMILIES = {
  Continuous: {
    norm: "loc = 0, scale = 1",
    beta: "a = 2, b = 5",
    cauchy: "loc = 0, scale = 1",
    chi2: "df = 4",
    expon: "scale = 1",
    f: "dfn = 5, dfd = 10",
    gamma: "a = 2, scale = 1",
    gumbel_r: "loc = 0, scale = 1",
    invgamma: "a = 4, scale = 1",
    laplace: "loc = 0, scale = 1",
    logistic: "loc = 0, scale = 1",
    lognorm: "s = 0.5, scale = 1",
    pareto: "b = 3, scale = 1",
    rayleigh: "scale = 1",
    t: "df = 5",
    triang: "c = 0.25, loc = 0, scale = 1",
    uniform: "loc = 0, scale = 1",
    vonmises: "kappa = 2",
    weibull_min: "c = 1.5, scale = 1",
  },
  Discrete: {
    bernoulli: "p = 0.3",
    binom: "n = 20, p = 0.3",
    geom: "p = 0.3",
    hypergeom: "M = 50, n = 20, N = 10",
    nbinom: "n = 5, p = 0.5",
    poisson: "mu = 4",
    randint: "low = 1, high = 7",
    zipf: "a = 2.5",
  },
};
